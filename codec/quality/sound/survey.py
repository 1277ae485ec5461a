"""The first pass over a track: its length, bandwidth and envelope (GOST R 58245-2018, 6.2)."""

from dataclasses import dataclass

import numpy as np

from codec.media.audio import Faults, Samples

from .peaq.hearing import RATE, Array
from .source import Source

ENVELOPE_RATE = 200
ENVELOPE_STEP = RATE // ENVELOPE_RATE
"""Samples at 48 kHz to one value of an envelope."""
SILENCE = 4 / 32768
"""A signal that strays no further than this from a constant is silent, or dither."""
SPECTRUM = 2048
# The band ends where the mean spectrum falls for good below one of these:
BELOW_PEAK = 1e-8  # 80 dB under its peak
NOISE_FLOOR = 10 * 0.25 / 32768**2  # 10 dB over the noise of dithered 16-bit samples
CLIFF = 1e-4  # 40 dB under the median of the octave below, as behind a low-pass filter
LOWEST_CLIFF = 64
"""In fewer bins than this, the window's own flank would pass for a cliff."""


@dataclass(frozen=True)
class Survey:
    """What a track holds."""

    source: Source
    seconds: float
    bandwidth: float | None
    """In hertz; None for silence."""
    silent_channels: tuple[bool, ...]
    offsets: Array
    """The mean of each channel."""
    power: Array
    """The mean square of each 5 ms, without the track's constant offset: 0.5 MB for ten minutes."""
    faults: Faults

    @property
    def silent(self) -> bool:
        return all(self.silent_channels)

    @property
    def samples(self) -> int:
        """The length at 48 kHz."""
        return round(self.seconds * RATE)

    def mean_power(self, start: int, count: int) -> float:
        """Over `count` samples at 48 kHz."""
        power = self.power[max(0, start) // ENVELOPE_STEP : -(-(start + count) // ENVELOPE_STEP)]
        return float(power.sum(dtype=float)) * ENVELOPE_STEP / max(count, 1)


class _Spectrum:
    """The mean power spectrum, scaled so that white noise reads its variance."""

    def __init__(self, channels: int) -> None:
        window = np.kaiser(SPECTRUM, 14)  # leaks less than the 80 dB that the bandwidth looks down
        self._window = window / np.sqrt((window**2).sum())
        self._rest = np.zeros((channels, 0))
        self._sum = np.zeros(SPECTRUM // 2 + 1)
        self._count = 0

    def add(self, block: Samples) -> None:
        block = np.concatenate([self._rest, block], axis=1)
        whole = block.shape[1] // SPECTRUM * SPECTRUM
        frames, self._rest = block[:, :whole].reshape(-1, SPECTRUM), block[:, whole:]
        spectra = np.fft.rfft((frames - frames.mean(1, keepdims=True)) * self._window)
        self._sum += (spectra.real**2 + spectra.imag**2).sum(0)
        self._count += len(frames)

    def bandwidth(self, rate: int) -> float | None:
        """The frequency above which the spectrum stays low, by any of the three limits."""
        highest_above = np.maximum.accumulate(self._sum[::-1])[::-1]
        floor = max(self._sum.max() * BELOW_PEAK, self._count * NOISE_FLOOR)
        if highest_above[0] <= floor:
            return None
        for edge in range(1, len(self._sum)):
            octave_below = np.sort(self._sum[edge // 2 : edge])
            is_cliff = edge > LOWEST_CLIFF and highest_above[edge] <= octave_below[edge // 4] * CLIFF
            if is_cliff or highest_above[edge] <= floor:
                return (edge - 1) * rate / SPECTRUM
        return rate / 2


def survey(source: Source) -> Survey:
    rate = source.track.rate
    faults = Faults()
    spectrum = _Spectrum(len(source.track.channels))
    low, high = np.full(source.channels, np.inf), np.full(source.channels, -np.inf)
    total = np.zeros(source.channels)
    energies = [np.zeros(0, np.float32)]
    count, unfinished = 0, 0.0
    for block in source.track.read(faults):
        spectrum.add(block)
        mixed = source.mix(block)
        low, high = np.minimum(low, mixed.min(1)), np.maximum(high, mixed.max(1))
        total += mixed.sum(1)
        # 5 ms need not be a whole number of samples, nor end with a block.
        steps = np.arange(count, count + mixed.shape[1] + 1) * ENVELOPE_RATE // rate
        sums = np.bincount(steps - steps[0], np.append((mixed**2).mean(0), 0))
        sums[0] += unfinished
        energies.append(sums[:-1].astype(np.float32))
        count, unfinished = count + mixed.shape[1], sums[-1]
    power = np.concatenate([*energies, np.full(1, unfinished, np.float32)]) * (ENVELOPE_RATE / rate)
    offsets = total / max(count, 1)
    power -= (offsets**2).mean()
    silent = tuple(bool(span <= 2 * SILENCE) for span in high - low)
    return Survey(source, count / rate, spectrum.bandwidth(rate), silent, offsets, power, faults)
