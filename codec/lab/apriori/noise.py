"""The shape of a noise: its histogram, its spectrum, and how it follows the picture's gradient."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from codec.lab.apriori.probability import Floats

TILE = 32
"""The side of the tiles whose power spectra are averaged."""
GRADIENT_STEPS = (0, 1, 2, 4, 8, 16, 32, 64, 128, math.inf)
HISTOGRAM_REACH = 5
"""Deviations on each side of zero."""


@dataclass(frozen=True)
class Band:
    """The samples whose gradient is at least `start`, and below the next band's."""

    start: float
    share: float
    rms: float


@dataclass(frozen=True, eq=False)
class Noise:
    """All in 8-bit levels."""

    mean: float
    rms: float
    levels: Floats
    histogram: Floats
    """The share of samples that round to each of `levels`."""
    spectrum: Floats
    """Power by vertical and horizontal frequency, zero at [TILE / 2, TILE / 2]. Its mean is about rms²."""
    frequencies: Floats
    """In cycles per sample."""
    radial_spectrum: Floats
    by_gradient: list[Band]
    gradient_correlation: float | None
    """Between the noise's magnitude and the gradient; None if either is constant."""


def describe(noises: Sequence[Floats], sources: Sequence[Floats]) -> Noise:
    """Pool the noise of several pictures, each at least `TILE` a side, beside their sources."""
    values = np.concatenate([noise.ravel() for noise in noises])
    deviation = rms(values)
    reach = max(3, math.ceil(HISTOGRAM_REACH * deviation))
    counts, _ = np.histogram(values, 2 * reach + 1, (-reach - 0.5, reach + 0.5))
    spectrum = np.average([_spectrum(noise) for noise in noises], axis=0, weights=[n.size for n in noises])
    gradient = np.concatenate([_gradient(source).ravel() for source in sources])
    size = np.concatenate([np.abs(noise[:-1, :-1]).ravel() for noise in noises])
    bands = ((low, size[(gradient >= low) & (gradient < high)]) for low, high in pairwise(GRADIENT_STEPS))
    return Noise(
        float(values.mean()),
        deviation,
        np.arange(-reach, reach + 1.0),
        counts / values.size,
        spectrum,
        np.fft.rfftfreq(TILE).astype(np.float64),
        radial_mean(spectrum),
        [Band(low, band.size / size.size, rms(band)) for low, band in bands if band.size],
        float(np.corrcoef(size, gradient)[0, 1]) if np.ptp(size) and np.ptp(gradient) else None,
    )


def rms(values: Floats) -> float:
    return math.sqrt(np.mean(np.square(values)))


def radial_mean(spectrum: Floats) -> Floats:
    """Average a centred square spectrum over rings, from zero frequency to half a cycle per sample."""
    middle = len(spectrum) // 2
    rings = np.rint(np.hypot(*(np.indices(spectrum.shape) - middle))).astype(int).ravel()
    return (np.bincount(rings, spectrum.ravel()) / np.bincount(rings))[: middle + 1]


def _gradient(plane: Floats) -> Floats:
    corner = plane[:-1, :-1]
    return np.hypot(plane[:-1, 1:] - corner, plane[1:, :-1] - corner)


def _spectrum(noise: Floats) -> Floats:
    """The mean periodogram of tiles. Their pitch is odd, so that they do not lock onto a codec's blocks."""
    taper = np.sin(np.pi * (np.arange(TILE) + 0.5) / TILE)
    window = np.outer(taper, taper)
    tiles = sliding_window_view(noise, (TILE, TILE))[:: TILE - 1, :: TILE - 1]
    power = np.mean(np.abs(np.fft.fft2(tiles * window)) ** 2, axis=(0, 1))
    return np.fft.fftshift(power / np.sum(window**2))
