import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.fft

import codec
from codec.stages import Picture, Setup, load_plugin, registry

from .tool_helpers import decisions_of, encode, pictures

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
FORMAT = codec.VideoFormat(64, 48, "grey")


def example(kind, name):
    load_plugin(EXAMPLES / f"{name}.py")
    return registry.create(kind, name, Setup(FORMAT))


@pytest.mark.parametrize(
    ("kind", "name"),
    [
        ("motion", "exhaustive"),
        ("entropy", "gamma"),
        ("transform", "learned"),
        ("regions", "moving"),
        ("loopfilter", "network"),
    ],
)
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


def python_blocks(name):
    return re.findall(r"```python\n(.*?)```", (ROOT / name).read_text(encoding="utf-8"), re.DOTALL)


def test_the_intra_mode_of_the_docs_keeps_its_contract_and_is_used(tmp_path):
    (tmp_path / "mix.py").write_text(*python_blocks("docs/tools.md"))
    load_plugin(tmp_path / "mix.py")
    assert (decisions_of(encode({"intra": "mix"}, count=1, preset="slow"), tmp_path)[0].mode == 67).any()


def run_example(*words):
    environment = {**os.environ, "PYTHONPATH": str(ROOT), "OPENBLAS_NUM_THREADS": "1"}
    subprocess.run([sys.executable, *words], check=True, env=environment, capture_output=True)


def test_the_learned_transform_finds_the_axes_of_its_residuals(tmp_path):
    """Those of natural residuals are close to the DCT's."""
    script = shutil.copy(EXAMPLES / "learned.py", tmp_path)
    run_example(script, ROOT / "samples/realshort.mp4")
    load_plugin(script)
    basis = registry.create("transform", "learned", Setup(FORMAT)).matrix(8)
    likeness = np.abs(basis @ scipy.fft.dct(np.eye(8), norm="ortho", axis=0).T)
    assert likeness.diagonal().min() > 0.8 and not np.allclose(likeness, np.eye(8), atol=0.01)
    pictures(encode({"transform": "learned"}, count=2))


def test_the_motion_mask_covers_what_moved_and_the_blocks_around_it():
    stage, luma = example("regions", "moving"), np.zeros((48, 64), np.uint8)
    assert stage.offsets(Picture(0, (luma.copy(),))) is None
    luma[2:12, 50:60] = luma[40, 5] = 200
    assert stage.offsets(Picture(1, (luma,))).tolist() == [[3, 3, -6, -6], [3, 3, -6, -6], [3, 3, 3, 3]]


def luma_gain(plugin):
    load_plugin(plugin)
    format = codec.VideoFormat(160, 120)
    plain, filtered = (encode(each, format, count=1, qp=34) for each in ({}, {"loopfilter": "network"}))
    pictures(filtered)
    return filtered[0].psnr[0] - plain[0].psnr[0]


def test_the_network_improves_a_picture():
    assert luma_gain(EXAMPLES / "network.py") > 0.05


def test_the_networks_floats_give_what_integers_do():
    stage = example("loopfilter", "network")
    module = sys.modules[type(stage).__module__]
    assert max(np.abs(layer).sum(axis=0).max() for layer in stage.layers) * module.LARGEST < 2**24
    rows = np.random.default_rng(0).integers(-module.LARGEST, module.LARGEST + 1, (500, 106))
    assert np.array_equal(stage.forward(rows.astype(np.float32)), stage.forward(rows.astype(np.float64)))


def test_the_networks_training_learns(tmp_path):
    flags = "--crops", "8", "--steps", "800", "-o", tmp_path / "network.npz"
    run_example(EXAMPLES / "train_network.py", ROOT / "samples/realshort.mp4", *flags)
    assert luma_gain(shutil.copy(EXAMPLES / "network.py", tmp_path)) > 0
