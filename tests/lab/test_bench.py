import contextlib
import importlib
import json
from pathlib import Path
from types import SimpleNamespace

import pytest

from codec import Settings


@pytest.fixture
def bench(monkeypatch, small_clip, tmp_path):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "tools")
    common = [str(small_clip.parent), "--profile", "barannik", "--cache", str(tmp_path / "cache")]
    return lambda *flags: importlib.import_module("bench").main([*common, *map(str, flags)])


def test_variants_are_measured_against_peers_and_an_earlier_run(bench, tmp_path, capsys):
    assert bench("--peers", "mpeg2", "--try", "keyint=1", "--json", tmp_path / "a.json") == 0
    saved = json.loads((tmp_path / "a.json").read_text(encoding="utf-8"))
    means = {(each["codec"], each["anchor"]): each["mean"]["percent"] for each in saved["bd_rates"]}
    line, luma = map(str.split, capsys.readouterr().out.splitlines()[-2:])
    assert luma[:2] == ["psnr_y", f"{saved['luma_bd_rates'][-2]['mean']['percent']:+.2f}"]
    assert line[:3] == ["keyint=1", f"{means['keyint=1', 'ours']:+.2f}", f"{means['keyint=1', 'mpeg2']:+.2f}"]
    assert bench("--peers", "none", "--against", tmp_path / "a.json", "--markdown") == 0
    assert "| `ours` | +0.0% |" in capsys.readouterr().out
    assert bench("--peers", "none", "--against", tmp_path / "a.json", "--frames", 3) == 1


def test_a_live_run_times_all_but_the_cached_peers(bench, tmp_path, capsys):
    flags = ["--peers", "mpeg2,x264", "--live", "--cached", "x264", "--common-keyint", 1, "--frames", 2]
    assert bench(*flags) == bench(*flags, "--json", tmp_path / "a.json") == 0
    saved = json.loads((tmp_path / "a.json").read_text(encoding="utf-8"))
    assert {point["codec"] for point in saved["points"] if point["cached"]} == {"x264"}
    assert "keyint=1 " in saved["variants"]["ours"]
    assert "ours against x264 (cached): encodes at" in capsys.readouterr().out


@pytest.mark.usefixtures("bench")
def test_live_codecs_take_turns_at_each_level():
    codecs = [SimpleNamespace(levels=(1, 2)), SimpleNamespace(levels=(7,)), SimpleNamespace(levels=(3, 4))]
    jobs = importlib.import_module("benchlib.commands.curves").jobs_in_turns(codecs, ["a", "b"])
    assert [f"{job.clip}{job.level}" for job in jobs] == [c + level for c in "ab" for level in "17324"]


@pytest.mark.usefixtures("bench")
def test_every_subcommand_has_its_help(capsys):
    command = importlib.import_module("bench")
    for name in command.MODULES:
        assert f" {name}" in command.__doc__.replace("[", "")
        with contextlib.suppress(SystemExit):
            command.main([name, "--help"])
        assert f"usage: tools/bench.py {name}" in capsys.readouterr().out


def test_two_threads_are_checked_against_one(bench, capsys):
    assert bench("--scaling", "--qp", 30) == 0
    found = dict(pair.split("=") for pair in capsys.readouterr().out.split()[1:])
    assert found.pop("identical_bytes") == "True"
    assert set(found) == {"encode_gain", "decode_gain", "file_decode_gain", "machine_gain"}


@pytest.mark.usefixtures("bench")
def test_the_tools_table_switches_each_option_alone():
    base = Settings(profile="semich")
    (_, first), *others = importlib.import_module("benchlib.lineups").tools(base)
    assert first == base and others
    assert all([name] == [f"{key}={value}" for key, value in each.options.items()] for name, each in others)
