"""Tiny clips that call on many coding tools, and their streams."""

from collections.abc import Sequence

import numpy as np

from codec import Encoder, Frame, Packet, Settings, VideoFormat

SCENES = ("pan", "fade", "zoom", "parting", "screen", "noise", "extremes", "still")


def clip(format: VideoFormat, scene: str, count: int, seed: int = 0) -> list[Frame]:
    random = np.random.default_rng(seed)
    frames = []
    for time in range(count):
        planes = []
        for rows, columns in format.plane_shapes:
            y, x = np.mgrid[:rows, :columns] * (format.width / columns)
            shade = _shade(scene, x, y, time, random.random((rows, columns)))
            planes.append(np.rint(shade.clip(0, 1) * format.peak).astype(format.dtype))
        frames.append(Frame(tuple(planes)))
    return frames


def _shade(scene: str, x: np.ndarray, y: np.ndarray, time: int, noise: np.ndarray) -> np.ndarray:
    if scene in ("noise", "extremes"):
        return noise if scene == "noise" else noise.round()
    if scene == "screen":
        return ((x + 2 * time) // 3 * (y // 5) % 7 < 2) * 0.8
    if scene == "zoom":
        x, y = x + (x + y) * time / 50, y + (y - x) * time / 50
    elif scene != "still":
        x = x + 1.3 * time * (np.sign(x - 0.7 * y - 9) if scene == "parting" else 1)
    shade = 0.5 + 0.25 * np.sin(x / 3 + np.sin(y / 4) * 2) + 0.2 * np.sign(np.sin(x / 7 - y / 5))
    return shade * (1 - time / 7 if scene == "fade" else 1) + (noise - 0.5) / 60 * (scene != "still")


def encode(format: VideoFormat, frames: Sequence[Frame], settings: Settings) -> list[Packet]:
    with Encoder(format, settings) as encoder:
        return [packet for frame in frames for packet in encoder.push(frame)] + encoder.flush()


def stream(format: VideoFormat, frames: Sequence[Frame], settings: Settings) -> bytes:
    return b"".join(packet.data for packet in encode(format, frames, settings))
