"""Defaults that follow the footage or the other settings."""

import numpy as np

from codec import Encoder, Frame, Settings, VideoFormat
from tools.goldenlib import footage

FORMAT = VideoFormat(128, 96)


def encode(frames, **settings):
    with Encoder(FORMAT, Settings(threads=1, **settings)) as encoder:
        return [packet for frame in frames for packet in encoder.push(frame)] + encoder.flush()


def stream(frames, **settings):
    return b"".join(packet.data for packet in encode(frames, **settings))


def test_realtime_searches_less_with_low_delay_unless_it_is_told_otherwise():
    def options(**settings):
        return Settings(preset="realtime", **settings).stages()["coder"].options

    assert options() == {}
    assert options(low_delay=True) == {"thrift": 12, "temporal": False}
    given = {"coder.min_gain": 3, "coder.candidates": 4}
    assert options(low_delay=True, options=given) == {"min_gain": 3, "candidates": 4, "temporal": False}


def test_a_faint_tint_in_a_grey_picture_is_kept():
    (luma, *_), (rows, columns) = footage.frames(footage.close, FORMAT, 1)[0].planes, FORMAT.plane_shapes[1]
    tint = np.full((rows, columns), 128, np.uint8)
    tint[8:24, 16:32], tint[24:40, 32:48] = 129, 127
    frames = [Frame((luma, tint, tint))]
    usual, plain = (encode(frames, qp=16, options=each)[0] for each in ({}, {"coder.tint_weight": 1}))
    assert usual.psnr[1] > plain.psnr[1] + 5


def test_the_weight_of_tints_leaves_a_colour_picture_alone():
    frames = footage.frames(footage.close, FORMAT, 2)
    assert stream(frames) == stream(frames, options={"coder.tint_weight": 1})


def test_with_low_delay_a_cut_is_found_at_any_place_in_the_pattern_of_layers():
    before = footage.frames(footage.close, FORMAT, 8)
    after = [Frame(tuple(255 - plane[::-1] for plane in frame.planes)) for frame in before[:2]]
    for cut in range(2, 8):
        packets = encode(before[:cut] + after, low_delay=True, preset="realtime")
        assert [packet.frame for packet in packets if packet.type == "I"] == [0, cut]
