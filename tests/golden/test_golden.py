"""Streams of version 1 decode as they always did, and the encoder changes its bytes only on purpose."""

import os
import shutil
import subprocess
import sys

import pytest

from codec._ext.dsp import kernels
from codec.stages import registry
from codec.stream.reader import StreamReader
from tools.goldenlib import folder
from tools.goldenlib.recipes import RECIPES, REPRODUCED

ROOT = folder.GOLDEN.parents[1]
STREAMS = [(each, name) for each in (folder.FROZEN, folder.CURRENT) for name in folder.listed(each)]


def python(*arguments, cwd=ROOT, **environment):
    command = [sys.executable, *arguments]
    return subprocess.run(command, cwd=cwd, env=os.environ | environment, capture_output=True, text=True)


def test_no_stream_is_missing_or_unlisted():
    for each, names in ((folder.FROZEN, RECIPES), (folder.CURRENT, REPRODUCED)):
        assert {path.stem for path in each.glob("*.smv")} == set(folder.listed(each)) == set(names)


def test_every_built_in_coder_and_entropy_stage_is_frozen():
    used = set()
    for path in folder.FROZEN.glob("*.smv"):
        header = next(iter(StreamReader().feed(path.read_bytes())))
        used |= {("coder", header.coder.name), ("entropy", header.entropy.name)}
    stages = [entry for kind in ("coder", "entropy") for entry in registry.entries(kind) if entry.built_in]
    assert used == {(entry.kind, entry.name) for entry in stages}


@pytest.mark.parametrize(("where", "name"), STREAMS, ids=[f"{each.name}/{name}" for each, name in STREAMS])
def test_a_stream_decodes_to_its_checksum(where, name):
    stream, expected = (where / f"{name}.smv").read_bytes(), folder.listed(where)[name]
    assert folder.checksum(stream, threads=1) == folder.checksum(stream, threads=2) == expected


@pytest.mark.parametrize("name", REPRODUCED)
def test_the_encoder_still_makes_a_stream(name):
    same = RECIPES[name].stream(threads=2) == (folder.CURRENT / f"{name}.smv").read_bytes()
    assert same, (
        "the encoder's bytes have changed. If that is meant, run `python tools/golden.py` and commit "
        "tests/golden/current. Its choices use floats, so another maths library can also cause this."
    )


@pytest.mark.skipif(
    kernels.addresses(True) == kernels.addresses(False), reason="the tests above ran without SIMD"
)
def test_the_plain_kernels_decode_and_encode_alike():
    script = """if True:
        from tools.goldenlib import folder, recipes
        for name in folder.listed(folder.FROZEN):
            stream = (folder.FROZEN / f"{name}.smv").read_bytes()
            print(folder.checksum(stream, 1), folder.checksum(stream, 2))
        for name in recipes.REPRODUCED:
            print(recipes.RECIPES[name].stream().hex())
    """
    done = python("-c", script, CODEC_SIMD="0")
    assert done.returncode == 0, done.stderr
    expected = {name: f"{digest} {digest}" for name, digest in folder.listed(folder.FROZEN).items()}
    expected |= {f"encoding {name}": RECIPES[name].stream().hex() for name in REPRODUCED}
    lines = zip(expected.items(), done.stdout.splitlines(), strict=True)
    assert [name for (name, wanted), line in lines if line != wanted] == []


def test_the_tool_leaves_frozen_streams_alone(tmp_path):
    shutil.copytree(ROOT / "tools", tmp_path / "tools")
    frozen = shutil.copytree(folder.FROZEN, tmp_path / "tests/golden/v1")
    (frozen / "noise-420.smv").write_bytes(b"changed")
    (frozen / "noise-422.smv").unlink()
    before = {path: path.read_bytes() for path in frozen.iterdir()}
    for name in ("noise-420", "noise-422"):
        done = python("tools/golden.py", name, cwd=tmp_path, PYTHONPATH=str(ROOT))
        assert done.returncode == 1 and "never replaced" in done.stderr and "Traceback" not in done.stderr
    assert {path: path.read_bytes() for path in frozen.iterdir()} == before
