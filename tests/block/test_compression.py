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
    ("realtime", False): (21014, (35.0, 43.09, 41.32)),
    ("fast", False): (21654, (35.73, 43.52, 41.67)),
    ("medium", False): (22389, (36.67, 44.65, 42.51)),
    ("slow", False): (21648, (37.03, 44.64, 42.57)),
    ("best", False): (21317, (37.23, 44.74, 42.63)),
    ("medium", True): (15631, (34.51, 42.34, 40.25)),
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
