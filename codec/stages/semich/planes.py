"""Planes as the inner loops want them: int16, in whole blocks, with a border. Each is made once."""

import numpy as np
from numpy.typing import NDArray

from codec.media.frame import Plane
from codec.stages.model import Picture, grid_shape
from codec.stages.postfilter.cross import cross_filter

Samples = NDArray[np.int16]

BLOCK = 8
BORDER = 16
"""Repeated samples around a reference, as `ext/papers/semich/table.pxi` expects."""


def extend(plane: Plane, block: int = BLOCK, border: int = 0) -> Samples:
    """Repeat the edges up to whole blocks, and then by `border` on every side."""
    rows, columns = grid_shape(plane.shape, block)
    out = np.empty((rows * block + 2 * border, columns * block + 2 * border), np.int16)
    bottom, right = border + plane.shape[0], border + plane.shape[1]
    out[border:bottom, border:right] = plane
    out[border:bottom, :border] = plane[:, :1]
    out[border:bottom, right:] = plane[:, -1:]
    out[:border] = out[border]
    out[bottom:] = out[bottom - 1]
    return out


def extended(picture: Picture, plane: int = 0, border: int = 0) -> Samples:
    return picture.derived((extended, plane, border), lambda: extend(picture.planes[plane], BLOCK, border))


def filtered_luma(picture: Picture, border: int) -> Samples:
    """The other version of a reference (4.7): its luma through the cross filter (4.12)."""
    return picture.derived((filtered_luma, border), lambda: extend(cross_filter(picture.luma), BLOCK, border))
