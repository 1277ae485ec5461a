"""Squared error in ten wavelet bands (GOST R 58245, annex B)."""

import numpy as np

from codec.errors import SettingsError, require
from codec.quality.base import Rgb, check_pair

LEVELS = 3
BANDS = 1 + 3 * LEVELS
DEFAULT_WAVELET = "bior4.4"
"""The 9/7 pair."""
_BORDER = "periodization"  # the one mode whose bands tile the picture, as in figure B.1


def check_wavelet(name: str) -> None:
    if name not in require("pywt", "lab").wavelist(kind="discrete"):
        raise SettingsError(f"PyWavelets has no discrete wavelet {name!r}: try bior4.4, haar or db4")


def band_errors(sent: Rgb, received: Rgb, wavelet: str = DEFAULT_WAVELET) -> tuple[float, ...]:
    """Formula B.1, in the order of figure B.1.

    First comes the approximation; then, from the coarsest level to the finest, the detail across the rows,
    down the columns, and both ways. The transform is linear, so only the difference goes through it.
    """
    check_pair(sent, received)
    dwt = require("pywt", "lab").dwt
    errors = np.zeros(BANDS)
    for first, second in zip(sent, received, strict=True):
        rest = np.subtract(second, first, dtype=np.float32)
        for level in range(LEVELS):
            # PyWavelets is quickest along rows. So each level leaves its output transposed.
            low, high = (np.ascontiguousarray(half.T) for half in dwt(rest, wavelet, _BORDER))
            rest, second_way = dwt(low, wavelet, _BORDER)
            first_way, both = dwt(high, wavelet, _BORDER)
            across, down = (second_way, first_way) if level % 2 else (first_way, second_way)
            place = BANDS - 3 * (level + 1)
            errors[place : place + 3] += [_energy(band) for band in (across, down, both)]
        errors[0] += _energy(rest)
    return tuple(errors.tolist())


def _energy(band: np.ndarray) -> float:
    return float(np.einsum("ij,ij->i", band, band).sum(dtype=np.float64))
