"""Compression cannot slip unnoticed. No tool writes these figures: a deliberate change edits them by hand."""

import numpy as np
import pytest

import codec
from tools.goldenlib.footage import SAMPLE

QP = 30
SIZE_TOLERANCE = 0.01
PSNR_TOLERANCE = 0.05
"""In decibels. Both are wide enough for another platform's floats, and are worth about the same."""
EXPECTED = {
    # (preset, low delay): bytes, and the PSNR of Y, Cb and Cr over the whole sample
    ("realtime", False): (21398, (35.12, 43.31, 41.32)),
    ("fast", False): (22464, (35.92, 43.55, 41.79)),
    ("medium", False): (21919, (36.65, 44.55, 42.46)),
    ("slow", False): (19972, (36.77, 44.44, 42.43)),
    ("best", False): (19516, (37.0, 44.49, 42.47)),
    ("medium", True): (17294, (34.82, 42.85, 40.38)),
}


def measure(preset, low_delay):
    with codec.open_clip(SAMPLE) as clip:
        format, frames = clip.format, list(clip)
    encoder = codec.Encoder(format, codec.Settings(qp=QP, preset=preset, low_delay=low_delay, threads=1))
    packets = [packet for frame in frames for packet in encoder.push(frame)] + encoder.flush()
    stream, decoder = b"".join(packet.data for packet in packets), codec.Decoder(threads=1)
    squared_errors = [
        [np.mean((a.astype(float) - b) ** 2) for a, b in zip(source.planes, decoded.planes, strict=True)]
        for source, decoded in zip(frames, decoder.push(stream) + decoder.flush(), strict=True)
    ]
    return len(stream), (10 * np.log10(255**2 / np.mean(squared_errors, axis=0))).round(2).tolist()


@pytest.mark.parametrize(("preset", "low_delay"), EXPECTED)
def test_size_and_psnr_on_the_sample(preset, low_delay):
    """A gain fails too, so that the figures follow it and a later loss cannot hide behind it."""
    size, psnr = EXPECTED[preset, low_delay]
    assert measure(preset, low_delay) == (
        pytest.approx(size, rel=SIZE_TOLERANCE),
        pytest.approx(psnr, abs=PSNR_TOLERANCE),
    )
