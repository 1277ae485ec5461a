"""The transform, interpolation and intra stages: tables that the native kernels run."""

import numpy as np
import pytest
import scipy.fft
import scipy.linalg

from codec import Encoder, Frame, Settings, SettingsError, StageError, StreamError, VideoFormat, check_stage
from codec.stages import Stage, option, register, registry
from codec.stages.transform.haar import Haar
from codec.stages.transform.hadamard import Hadamard
from tools.goldenlib import footage

from .tool_helpers import FORMAT, decisions_of, decode, encode, pictures, stream_of


def add(kind, **members):
    registry._entries.pop((kind, "mine"), None)
    register(kind, "mine")(type("Mine", (Stage,), {"__module__": __name__, **members}))


def dct(self, size):
    return scipy.fft.dct(np.eye(size), norm="ortho", axis=0)


def hann_sinc(self, phase, count):
    x = np.arange(count) - (count // 2 - 1) - phase
    weights = np.sinc(x) * (1 + np.cos(np.pi * x / (count / 2 + 1)))
    return weights / weights.sum()


def copy_above(width, height, shift=0):
    matrix = np.zeros((height, width, 1 + width + height))
    matrix[:, np.arange(width), 1 + (np.arange(width) + shift) % width] = 1
    return matrix.reshape(width * height, -1)


@pytest.mark.parametrize(
    ("kind", "members"),
    [
        ("transform", {"matrix": dct}),
        ("transform", {"matrix": lambda self, size: None}),
        ("interpolation", {"taps": hann_sinc}),
        ("intra", {"matrices": lambda self, width, height: []}),
    ],
)
def test_restating_a_default_gives_the_same_pictures(kind, members):
    add(kind, **members)
    assert np.array_equal(pictures(encode({kind: "mine"})), pictures(encode()))
    check_stage(kind, "mine")


@pytest.mark.parametrize("choice", ["transform=haar", "transform=hadamard", "interpolation=bilinear"])
def test_a_cruder_tool_is_used_and_costs_bits(choice):
    def cost(options):
        packets = encode({"coder.mts": False, **options}, VideoFormat(160, 120), footage.close)
        pictures(packets)
        error = np.mean([packet.psnr[0] for packet in packets[:-1]])
        return sum(len(packet.data) for packet in packets[:-1]) * 2 ** (-error / 3)  # 3 dB double the bits

    assert cost(dict([choice.split("=")])) > 1.02 * cost({})


def test_the_built_in_bases_are_the_textbooks():
    walsh = Hadamard().matrix(16) * 4
    assert sorted(walsh.tolist()) == sorted(scipy.linalg.hadamard(16).tolist())
    assert (np.diff(walsh) != 0).sum(axis=1).tolist() == list(range(16))
    r = 2**0.5
    assert np.allclose(Haar().matrix(4) * 2, [[1, 1, 1, 1], [1, 1, -1, -1], [r, -r, 0, 0], [0, 0, r, -r]])


def test_taps_at_a_whole_position_count_too(tmp_path):
    add("interpolation", taps=lambda self, phase, count: np.full(count, 1 / count))
    packets = encode({"interpolation": "mine"}, scene=footage.still, count=2)
    pictures(packets)
    assert len(packets[1].data) > 5 * len(encode(scene=footage.still, count=2)[1].data)


@pytest.mark.parametrize("entropy", ["arithmetic", "huffman"])
def test_an_intra_mode_predicts_as_its_matrix_says_and_wins_where_it_fits(entropy, tmp_path):
    """Each band of 8 rows is the one above with each block's halves swapped, which no direction gives."""
    add(
        "intra", matrices=lambda self, w, h: [copy_above(w, h, 1), copy_above(w, h, 4)] if w == h == 8 else []
    )
    row = np.random.default_rng(0).integers(30, 220, (8, 8), np.uint8)
    luma = np.vstack([np.tile(np.roll(row, 4 * band, axis=1).ravel(), (8, 1)) for band in range(8)])

    def coded(options):
        encoder = Encoder(VideoFormat(64, 64, "grey"), Settings(qp=20, preset="slow", options=options))
        return encoder.push(Frame((luma,))) + encoder.flush()

    add("partition", sizes=lambda self, job: (np.full((8, 8), 8),) * 2)
    usual = {"entropy": entropy, "partition": "mine"}
    packets = coded({"intra": "mine", **usual})
    pictures(packets)
    (decisions,) = decisions_of(packets, tmp_path)
    assert (decisions.mode[1:] == 68).all() and len(stream_of(packets)) < 0.7 * len(stream_of(coded(usual)))
    above = (decisions.prediction[0] + decisions.residual[0])[7, 8:16]
    assert (decisions.prediction[0][8:16, 8:16] == np.roll(above, -4)).all()


def test_modes_of_every_shape_round_trip(tmp_path):
    def matrices(self, width, height):
        mean = np.full((width * height, 1 + width + height), 1 / (1 + width + height))
        return [mean, (mean + copy_above(width, height)) / 2, copy_above(width, height, 1)]

    add("intra", matrices=matrices)
    packets = encode({"intra": "mine"}, preset="slow", count=3, qp=36)
    pictures(packets)
    key = decisions_of(packets, tmp_path)[0]
    assert len(set(zip(key.width[key.mode > 66], key.height[key.mode > 66], strict=True))) > 1


@pytest.mark.parametrize(
    ("kind", "method", "message"),
    [
        (
            "transform",
            lambda self, n: 2 * np.eye(n),
            r"matrix\(4\) that is not orthonormal.*itself is 4, not 1",
        ),
        ("transform", lambda self, n: np.full((n, n), n**-0.5), "row 0 and row 1 is 1, not 0"),
        ("transform", lambda self, n: np.eye(n) * 1e200, "not orthonormal"),
        ("transform", lambda self, n: np.full((n, n), np.nan), "not finite"),
        ("transform", lambda self, n: np.eye(8), r"shape \(8, 8\) in place of \(4, 4\)"),
        ("transform", lambda self, n: np.fft.fft(np.eye(n)), "complex128 in place of real numbers"),
        ("transform", lambda self, n: 1 / 0, "failed: ZeroDivisionError"),
        ("interpolation", lambda self, p, n: [3, -2] + [0] * (n - 2), "could overflow.*add up to 5"),
        ("interpolation", lambda self, p, n: [0.1] * n, "add up to 0.8, not 1"),
        ("interpolation", lambda self, p, n: [np.inf] * n, "not finite"),
        ("interpolation", lambda self, p, n: None, "NoneType in place of real numbers"),
        ("intra", lambda self, w, h: [np.zeros((w * h, w + h))], r"in place of \(1, 16, 9\).*the corner"),
        ("intra", lambda self, w, h: [9 * copy_above(w, h)], "could overflow"),
        ("intra", lambda self, w, h: [np.full((w * h, 1 + w + h), 7)], "could overflow"),
        ("intra", lambda self, w, h: [copy_above(w, h)] * 33, "33 modes"),
        ("intra", lambda self, w, h: [np.nan * copy_above(w, h)], "not finite"),
    ],
)
def test_a_bad_table_is_refused_with_the_reason(kind, method, message):
    add(kind, **{registry.METHODS[kind][0]: method})
    with pytest.raises(StageError, match=f"{kind}=mine .*{message}"):
        Encoder(FORMAT, Settings(options={kind: "mine"}))


def test_tables_that_change_fail_the_check():
    add(
        "transform",
        matrix=lambda self, size: np.linalg.qr(np.random.default_rng().normal(size=(size, size)))[0],
    )
    with pytest.raises(StageError, match="different tables each time"):
        check_stage("transform", "mine")


@pytest.mark.parametrize("choice", ["transform=haar", "loopfilter=deblock", "regions=rectangles"])
@pytest.mark.parametrize("settings", [{"profile": "semich"}, {"lossless": True}])
def test_another_coder_refuses_these_kinds(choice, settings):
    with pytest.raises(SettingsError, match=f"cannot use {choice}"):
        Settings(**settings, options=dict([choice.split("=")])).stages()


def test_a_missing_or_changed_plug_in_is_an_error():
    add("transform", matrix=dct)
    stream = stream_of(encode({"transform": "mine"}, count=1))
    add("transform", matrix=lambda self, size: -dct(self, size) if size == 32 else None)
    with pytest.raises(StreamError, match="transform=mine gives other tables here"):
        decode(stream)
    del registry._entries["transform", "mine"]
    with pytest.raises(StreamError, match="needs the transform plug-in 'mine'"):
        decode(stream)


def test_options_travel_in_the_stream_but_free_text_does_not():
    def taps(self, phase, count):
        weights = np.exp(-np.abs(np.arange(count) - (count // 2 - 1) - phase) / self.width)
        return weights / weights.sum()

    add("interpolation", taps=taps, width=option(0.1, "", fast=0.2), file=option("a.npy", ""))
    given = pictures(encode({"interpolation": "mine", "interpolation.width": 1 / 3}))
    assert not np.array_equal(given, pictures(encode({"interpolation": "mine"})))
    pictures(encode({"interpolation": "mine"}, preset="fast"))
    with pytest.raises(SettingsError, match=r"interpolation\.file is free text"):
        encode({"interpolation": "mine", "interpolation.file": "b.npy"})
