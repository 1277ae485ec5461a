from pathlib import Path

import numpy as np
import pytest

from codec import Decoder, Encoder, Frame, Settings, VideoFormat
from codec.stages import registry


@pytest.fixture(autouse=True)
def forget_plugins(monkeypatch):
    monkeypatch.setattr(registry, "_plugin_files", set())
    before = set(registry._entries)
    yield
    for key in set(registry._entries) - before:
        if not registry._entries[key].built_in:
            del registry._entries[key]


class Kit:
    """Clips, settings and round trips for the tests of this folder."""

    format = VideoFormat(32, 24)
    plugin = Path(__file__).with_name("toy_stages.py")

    def frames(self, count, format=format, noise=()):
        """A smooth pan; the frames in `noise` are random."""
        rng, frames = np.random.default_rng(3), []
        for index in range(count):
            planes = []
            for number, shape in enumerate(format.plane_shapes):
                y, x = np.indices(shape)
                wave = 0.5 + 0.3 * np.sin((x + index / 2) / 5 + number) * np.cos(y / 4)
                samples = rng.random(shape) if index in noise else wave + rng.normal(0, 0.01, shape)
                planes.append((samples * format.peak).astype(format.dtype))
            frames.append(Frame(tuple(planes)))
        return frames

    def settings(self, options=None, **more):
        stages = {"prefilter": "none", "typing": "pyramid", "motion": "zero", "coder": "toy"}
        return Settings(**{"threads": 1, **more}, options=stages | (options or {}), plugins=[self.plugin])

    def encode(self, frames, settings=None, format=format):
        encoder = Encoder(format, settings or self.settings())
        return [packet for frame in frames for packet in encoder.push(frame)] + encoder.flush()

    def join(self, packets):
        return b"".join(packet.data for packet in packets)

    def decode(self, data, **more):
        decoder = Decoder(**{"threads": 1, **more})
        return decoder.push(data) + decoder.flush()

    def reconstruction(self, packets):
        return [packet.reconstruction for packet in sorted(packets[:-1], key=lambda packet: packet.frame)]

    def differing(self, first, second):
        """The places at which two clips of one length differ."""
        pairs = enumerate(zip(first, second, strict=True))
        return [place for place, (a, b) in pairs if not all(map(np.array_equal, a.planes, b.planes))]


@pytest.fixture
def kit():
    return Kit()
