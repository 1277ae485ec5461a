"""VQM (GOST R 54830, 6.4): as this project reads it, and as it is printed."""

import numpy as np

from codec._ext.quality import metrics as kernels
from codec.quality.base import YCC_FROM_RGB, Rgb

QM = np.array(
    [
        [8, 16, 19, 22, 26, 27, 29, 34],
        [16, 16, 22, 24, 27, 29, 34, 37],
        [19, 22, 26, 27, 29, 34, 34, 38],
        [22, 22, 26, 27, 29, 34, 37, 40],
        [22, 26, 27, 29, 32, 35, 40, 48],
        [26, 27, 29, 32, 35, 40, 48, 58],
        [26, 27, 29, 34, 38, 46, 56, 69],
        [27, 29, 35, 38, 46, 56, 69, 83],
    ]
)
_MEAN_WEIGHT, _MAX_WEIGHT = 1000, 5


class Blocks:
    """A picture with its edges repeated to whole 8×8 blocks, and each block's gain by formula 16."""

    def __init__(self, rgb: Rgb) -> None:
        self.rgb = whole_blocks(rgb)
        self.gains = kernels.block_gains(self.rgb)


def vqm(source: Blocks, decoded: Blocks) -> float:
    """Formula 18, with no level shift and no rounding."""
    totals, largest = kernels.differences(source.rgb, source.gains, decoded.rgb, decoded.gains)
    return float(_MEAN_WEIGHT * (totals / QM).sum() / source.rgb.size + _MAX_WEIGHT * (largest / QM).max())


def vqm_as_printed(source: Rgb, decoded: Rgb) -> float:
    """Formula 18 with the level shift, |DC| in formula 16, and the rounding down of formula 17."""
    difference = np.abs(_printed_levels(source) - _printed_levels(decoded))
    return float(_MEAN_WEIGHT * difference.mean() + _MAX_WEIGHT * difference.max())


def _printed_levels(rgb: Rgb) -> np.ndarray:
    ycc = np.tensordot(YCC_FROM_RGB, whole_blocks(rgb), 1)
    ycc[0] -= 128  # the shift takes away the offsets of Cb and Cr, which were never added
    blocks = ycc.reshape(3, -1, 8, ycc.shape[2] // 8, 8).swapaxes(2, 3)
    basis = np.cos(np.outer(range(8), range(1, 16, 2)) * np.pi / 16) / 2
    basis[0] /= np.sqrt(2)
    # A true zero must not come out as -1e-14, which would round down to -1.
    coefficients = (basis @ blocks @ basis.T).round(9)
    dc = np.maximum(np.abs(coefficients[..., :1, :1]), 1)
    return np.floor(coefficients / dc * (dc / 1024) ** 0.65 / QM)


def whole_blocks(rgb: Rgb) -> Rgb:
    below, right = -rgb.shape[1] % 8, -rgb.shape[2] % 8
    return np.pad(rgb, ((0, 0), (0, below), (0, right)), "edge") if below or right else rgb
