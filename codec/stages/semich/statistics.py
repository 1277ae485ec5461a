"""Measures of a picture (Semich 3, step 1) and of a residual (step 2), all on the 8-bit scale.

The preprint names the six measures and defines none, so the definitions are ours.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from codec._ext.papers.semich.loops import moments
from codec.stages.model import Picture
from codec.stages.semich.planes import BLOCK, Samples, extended

AREA = BLOCK * BLOCK
NOISE_FLOOR = 2
"""Levels added to each block's deviation, so that a flat or faintly noisy picture is not new every time."""


@dataclass(frozen=True)
class PictureMeasures:
    brightness: float
    """The mean of the luma."""
    contrast: float
    """Its standard deviation."""
    detail: float
    """The standard deviation inside an 8x8 block, averaged over the blocks."""


@dataclass(frozen=True)
class ResidualMeasures:
    smoothness: float
    """The root mean square of the means of 4x4 blocks: light and shapes that the vectors did not follow."""
    graininess: float
    """The root mean square of what those means leave: noise and fine texture."""
    heterogeneity: float
    """The deviation of the 8x8 blocks' errors over their mean: 0 if they are even, large if patchy."""
    novelty: float
    """The blocks' errors, each cut to the block's own deviation (4.8), over those deviations: 0 to 1."""
    mean_error: float


def block_energies(picture: Picture) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """The sum of each 8x8 luma block, and its energy E(B) about its own mean."""

    def compute() -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        sums, squares = moments(extended(picture), BLOCK, BLOCK)
        return sums, (squares - np.square(sums, dtype=np.int64) // AREA).astype(np.int32)

    return picture.derived(block_energies, compute)


def measure_picture(picture: Picture, depth: int) -> PictureMeasures:
    """Partial blocks at the edges count as if the edge were repeated."""

    def compute() -> PictureMeasures:
        scale = 1 << (depth - 8)
        sums, energies = block_energies(picture)
        means, variances = sums / AREA, energies / AREA
        return PictureMeasures(
            brightness=float(means.mean()) / scale,
            contrast=float(np.sqrt(means.var() + variances.mean())) / scale,
            detail=float(np.sqrt(variances).mean()) / scale,
        )

    return picture.derived(measure_picture, compute)


def measure_residual(picture: Picture, prediction: Samples, depth: int) -> ResidualMeasures:
    """`prediction` is of the luma, in whole blocks."""
    scale = 1 << (depth - 8)
    residual = extended(picture) - prediction
    sums, squares = moments(residual, BLOCK // 2, BLOCK // 2)
    power = float(squares.mean()) / (AREA // 4)
    smooth_power = float(np.square(sums / (AREA // 4)).mean())
    errors = np.sqrt(moments(residual, BLOCK, BLOCK)[1] / AREA)
    deviations = np.sqrt(block_energies(picture)[1] / AREA) + NOISE_FLOOR * scale
    return ResidualMeasures(
        smoothness=smooth_power**0.5 / scale,
        graininess=max(power - smooth_power, 0) ** 0.5 / scale,
        heterogeneity=float(errors.std() / errors.mean()) if power else 0.0,
        novelty=float(np.minimum(errors, deviations).sum() / deviations.sum()),
        mean_error=float(np.abs(residual).mean()) / scale,
    )
