"""Outputs never cost the user a file."""

import os

import pytest

from codec.errors import InputError
from codec.media.output import Output, check_outputs, write_file


@pytest.fixture
def old(tmp_path):
    (tmp_path / "a.smv").write_bytes(b"old")
    return tmp_path / "a.smv"


def test_a_new_file_is_on_disk_as_it_is_written(tmp_path):
    with Output(tmp_path / "a.smv") as output:
        output.write(b"x")
        assert (tmp_path / "a.smv").read_bytes() == b"x"


def test_an_old_file_stays_until_success_and_keeps_its_mode_and_links(tmp_path, old):
    old.chmod(0o640)
    (tmp_path / "link").symlink_to(old)
    with Output(tmp_path / "link") as output:
        output.write(b"new")
        assert old.read_bytes() == b"old"
    assert old.read_bytes() == b"new" and old.stat().st_mode & 0o777 == 0o640
    assert (tmp_path / "link").is_symlink() and sorted(os.listdir(tmp_path)) == ["a.smv", "link"]


def test_each_failure_keeps_the_old_file_and_says_where_the_new_bytes_are(tmp_path, old):
    for name in ("a.partial.smv", "a.partial1.smv"):
        with pytest.raises(OSError) as caught, Output(old) as output:
            output.write(name.encode())
            raise OSError
        assert caught.value.__notes__[0].endswith(name) and (tmp_path / name).read_text() == name
    assert old.read_bytes() == b"old"


def test_a_failure_before_the_first_byte_leaves_no_litter(tmp_path, old):
    for path in (old, tmp_path / "b.smv"):
        with pytest.raises(OSError), Output(path):
            raise OSError
    assert os.listdir(tmp_path) == ["a.smv"]


def test_devices_are_written_to_and_not_replaced():
    check_outputs([os.devnull, os.devnull])
    write_file(os.devnull, "")
    write_file(os.devnull, "text")
    assert not os.path.isfile(os.devnull)


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_the_input_is_refused_through_links(tmp_path, old, link):
    link(old, tmp_path / "other")
    with pytest.raises(InputError, match="also an input"):
        check_outputs([tmp_path / "other"], [old], overwrite=True)


def test_other_refusals(tmp_path, old):
    (tmp_path / "0007.png").touch()
    for outputs, message in [
        ([old], "pass -y"),
        ([tmp_path / "%04d.png"], r"0007\.png exists"),
        ([tmp_path / "new", tmp_path / "." / "new"], "same place"),
        (["-", "-"], "same place"),
        ([tmp_path], "is a directory"),
        ([tmp_path / "no" / "a"], "no directory"),
    ]:
        with pytest.raises(InputError, match=message):
            check_outputs(outputs)
    with pytest.raises(InputError, match="also an input"):
        check_outputs([tmp_path / "%d.png", tmp_path / "0007.png"], [tmp_path / "%04d.png"], overwrite=True)
