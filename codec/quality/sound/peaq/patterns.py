"""From excitation to what the ear compares: adapted patterns, modulation and loudness."""

from dataclasses import dataclass

import numpy as np

from .hearing import RATE, REFERENCE, TEST, Array, Bands, History

AUDIBLE_SONES = 0.1


@dataclass(frozen=True)
class Patterns:
    """Some frames of both signals, ready to compare."""

    adapted: Array
    """Excitation with slow differences of level and of spectral shape taken out."""
    modulation: Array
    envelope: Array
    """The smoothed excitation to the power 0.3."""


class PatternProcessor:
    """Adapts over `below` and `above` neighbouring bands, and follows the modulation of each band."""

    def __init__(self, bands: Bands, below: int, above: int) -> None:
        self._frame_rate = RATE / bands.hop
        self._neighbours = below, above
        self._level, self._product, self._square, self._correction, self._envelope, self._change = (
            bands.smoother(0.008, 0.050) for _ in range(6)
        )
        self._with_previous = History(1)

    def __call__(self, unsmeared: Array, excitation: Array) -> Patterns:
        compressed = unsmeared**0.3
        envelope = self._envelope(compressed)
        change = self._change(self._frame_rate * np.abs(np.diff(self._with_previous(compressed), axis=0)))
        return Patterns(self._adapt(self._equalise(excitation)), change / (1 + envelope / 0.3), envelope)

    def _equalise(self, excitation: Array) -> Array:
        """Turn the louder signal down to the level of the other."""
        level = self._level(excitation)
        common = np.sqrt(level[:, REFERENCE] * level[:, TEST]).sum(-1, keepdims=True)
        return excitation * _attenuations((level[:, TEST].sum(-1, keepdims=True) / common) ** 2)

    def _adapt(self, levelled: Array) -> Array:
        """Do the same band by band."""
        reference, test = levelled[:, REFERENCE], levelled[:, TEST]
        gains = _attenuations(self._product(test * reference) / self._square(reference**2))
        local = self._sum_neighbours(gains) / self._sum_neighbours(np.ones(gains.shape[-1]))
        return levelled * self._correction(local)

    def _sum_neighbours(self, values: Array) -> Array:
        below, above = self._neighbours
        sums = values.copy()
        for distance in range(1, below + 1):
            sums[..., distance:] += values[..., :-distance]
        for distance in range(1, above + 1):
            sums[..., :-distance] += values[..., distance:]
        return sums


def _attenuations(test_over_reference: Array) -> Array:
    return np.minimum(np.stack([test_over_reference, 1 / test_over_reference], axis=1), 1)


def loudness(excitation: Array, bands: Bands, scale: float) -> Array:
    """The loudness of each pattern in sones."""
    centres = bands.centres
    threshold = 10 ** (0.364 * (centres / 1000) ** -0.8)
    index = 10 ** (0.1 * (-2 - 2.05 * np.arctan(centres / 4000) - 0.75 * np.arctan((centres / 1600) ** 2)))
    growth = (1 - index + index * excitation / threshold) ** 0.23 - 1
    return 24 * np.maximum(scale * (threshold / (1e4 * index)) ** 0.23 * growth, 0).mean(-1)
