"""A sound track as the measurements take it: mono or stereo at 48 kHz, read front to back."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from codec.media.audio import AudioTrack, Samples, resample

from .peaq.hearing import RATE

HALF_POWER = 0.5**0.5


class Tape:
    """Slices of a long signal, which is zero outside its ends. Reads may go back by `keep` samples."""

    def __init__(self, blocks: Iterable[Samples], channels: int, keep: int = 0) -> None:
        self._blocks = iter(blocks)
        self._channels = channels
        self._keep = keep
        self._held: list[tuple[int, Samples]] = []
        self._end = 0

    def read(self, start: int, count: int) -> Samples:
        while self._end < start + count and (block := next(self._blocks, None)) is not None:
            self._held.append((self._end, block))
            self._end += block.shape[1]
            self._held = [(at, held) for at, held in self._held if at + held.shape[1] > start - self._keep]
        out = np.zeros((self._channels, count))
        for at, block in self._held:
            low, high = max(start, at), min(start + count, at + block.shape[1])
            if low < high:
                out[:, low - start : high - start] = block[:, low - at : high - at]
        return out


@dataclass(frozen=True)
class Source:
    """A track, and the number of channels that it is mixed down to."""

    track: AudioTrack
    channels: int

    def mix(self, block: Samples) -> Samples:
        if len(block) == self.channels:
            return block
        return np.einsum("oc,cn->on", downmix(self.track.channels, self.channels), block)

    def tape(self, keep: int = 0, *, quick: bool = False) -> Tape:
        blocks = resample(map(self.mix, self.track.read()), self.track.rate, RATE, quick=quick)
        return Tape(blocks, self.channels, keep)


def downmix(names: tuple[str, ...], channels: int) -> Samples:
    """The gains from the named channels to stereo or mono; each row sums to 1, so nothing clips."""
    gains = np.array([_sides(name, index) for index, name in enumerate(names)]).T
    if channels == 1:
        gains = gains.sum(0, keepdims=True)
    return gains / np.maximum(gains.sum(1, keepdims=True), HALF_POWER)


def _sides(name: str, index: int) -> tuple[float, float]:
    """A channel's gains to left and right: centre and surrounds at -3 dB, low-frequency effects left out."""
    if name.startswith("LFE"):
        return 0, 0
    side = name[1] if name in ("FLC", "FRC") else name[-1]
    if side == "C":
        return HALF_POWER, HALF_POWER
    if side not in "LR":  # no layout is stated: take the channels as pairs
        return (0, 1) if index % 2 else (1, 0)
    gain = 1 if name.startswith("F") else HALF_POWER
    return (gain, 0) if side == "L" else (0, gain)
