"""The cross-shaped smoothing filter."""

import numpy as np

from codec.media.frame import Plane, Planes
from codec.stages.protocols import Stage
from codec.stages.registry import register

ARM = 3
CENTRE_WEIGHT = 4


def cross_filter(plane: Plane) -> Plane:
    """Weigh the centre by 4 and three samples on each arm by 1, over 16, rounding to nearest.

    The preprint is silent on borders: edge samples are repeated.
    """
    rows, columns = plane.shape
    padded = np.pad(plane.astype(np.uint16), ARM, mode="edge")
    total = padded[ARM:-ARM, ARM:-ARM] * CENTRE_WEIGHT + 8
    for offset in (*range(ARM), *range(ARM + 1, 2 * ARM + 1)):
        total += padded[ARM:-ARM, offset : offset + columns]
        total += padded[offset : offset + rows, ARM:-ARM]
    return (total >> 4).astype(plane.dtype)


@register("postfilter", "cross", source="Semich 4.12")
class Cross(Stage):
    """Smooths every plane with the cross filter."""

    def apply(self, planes: Planes) -> Planes:
        return tuple(cross_filter(plane) for plane in planes)
