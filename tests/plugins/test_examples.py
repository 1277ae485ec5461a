import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import codec
from codec.stages import Picture, Setup, load_plugin, registry

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
FORMAT = codec.VideoFormat(64, 48, "grey")


def example(kind, name):
    load_plugin(EXAMPLES / f"{name}.py")
    return registry.create(kind, name, Setup(FORMAT))


@pytest.mark.parametrize(("kind", "name"), [("motion", "exhaustive"), ("entropy", "gamma")])
def test_examples_keep_their_contracts(kind, name):
    example(kind, name)
    codec.check_stage(kind, name, {"range": 2} if kind == "motion" else None)


def test_the_search_finds_a_known_shift():
    scene = np.random.default_rng(0).integers(0, 256, (60, 80), np.uint8)
    field = example("motion", "exhaustive").search(
        Picture(1, (scene[3:51, 9:73],)), Picture(0, (scene[5:53, 4:68],))
    )
    assert (field.vectors == (4 * 5, 4 * -2)).all()


def test_gamma_code_worked_by_hand():
    # A gap of 3, and -2 as 4: the lengths 01 and 001, then the bits 1 and 00.
    assert example("entropy", "gamma").encode(np.array([0, 0, -2], np.int32)) == bytes(
        [0, 0, 0, 1, 0b01001100]
    )


def test_a_stream_names_its_plug_in_which_a_file_or_an_entry_point_supplies(tmp_path):
    def decode(*flags, path=""):
        command = [sys.executable, "-m", "codec.decode", stream, "-y", "-o", output, *flags]
        environment = {**os.environ, "PYTHONPATH": path}
        return subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)

    stream, output = tmp_path / "clip.smv", tmp_path / "clip.y4m"
    settings = codec.Settings(
        profile="barannik", options={"entropy": "gamma"}, plugins=[EXAMPLES / "gamma.py"]
    )
    encoder = codec.Encoder(FORMAT, settings)
    packets = encoder.push(codec.Frame((np.tri(48, 64, dtype=np.uint8) * 200,))) + encoder.flush()
    stream.write_bytes(b"".join(packet.data for packet in packets))
    expected = packets[0].reconstruction.planes[0].tobytes()

    missing = decode()
    assert missing.returncode != 0
    assert "gamma" in missing.stderr
    assert "--plugin" in missing.stderr
    assert len(missing.stderr.splitlines()) == 1

    installed = tmp_path / "gamma-1.0.dist-info"
    installed.mkdir()
    (installed / "METADATA").write_text("Metadata-Version: 2.1\nName: gamma\nVersion: 1.0\n")
    (installed / "entry_points.txt").write_text("[semich_codec.stages]\ngamma = gamma\n")
    for flags, path in (["--plugin", EXAMPLES / "gamma.py"], ""), ([], f"{tmp_path}{os.pathsep}{EXAMPLES}"):
        assert decode(*flags, path=path).returncode == 0
        assert output.read_bytes().endswith(expected)
        output.unlink()


def test_the_tutorial_fails_its_check_and_then_passes(tmp_path):
    page = (ROOT / "docs/tutorial.md").read_text()
    first, method = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    (tmp_path / "first.py").write_text(first)
    (tmp_path / "second.py").write_text(first[: first.index("    def search")] + method)
    load_plugin(tmp_path / "first.py")
    with pytest.raises(codec.StageError) as breach:
        codec.check_stage("motion", "mine")
    assert str(breach.value) in page
    del registry._entries["motion", "mine"]
    load_plugin(tmp_path / "second.py")
    codec.check_stage("motion", "mine", {"range": 1})
