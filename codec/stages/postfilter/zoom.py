"""Doubling a picture's size, and the halving that goes with it."""

import itertools

import numpy as np

from codec.media.frame import Plane, Planes
from codec.stages.options import option
from codec.stages.protocols import Stage
from codec.stages.registry import register


def shrink(planes: Planes) -> Planes:
    """Halve each side, rounding up. A sample is the mean of its 2x2 block, which is what zoom assumes."""
    return tuple(_shrink_plane(plane) for plane in planes)


def _shrink_plane(plane: Plane) -> Plane:
    even = np.pad(plane.astype(np.uint16), [(0, side % 2) for side in plane.shape], mode="edge")
    pairs = even[0::2] + even[1::2]
    return ((pairs[:, 0::2] + pairs[:, 1::2] + 2) >> 2).astype(plane.dtype)


@register("postfilter", "zoom", source="Semich 4.13")
class Zoom(Stage):
    """Doubles the width and height: each sample becomes four, sloping as its neighbours do.

    The printed smoothing form doubles only the horizontal difference; here both are doubled, or the
    picture would be sharper one way than the other. Edge samples repeat, and results are clipped.
    """

    form: str = option(
        "full",
        "simplified leaves out the diagonal neighbours; smoothing also blurs a little",
        choices=("full", "simplified", "smoothing"),
    )

    def apply(self, planes: Planes) -> Planes:
        return tuple(self._zoom(plane) for plane in planes)

    def _zoom(self, plane: Plane) -> Plane:
        """All three forms are written over 64, which leaves their results as printed."""
        padded = np.pad(plane.astype(np.int32), 1, mode="edge")
        left, right, top, bottom = padded[1:-1, :-2], padded[1:-1, 2:], padded[:-2, 1:-1], padded[2:, 1:-1]
        centre = padded[1:-1, 1:-1]
        base = 32 + (
            48 * centre + 4 * (left + right + top + bottom) if self.form == "smoothing" else 64 * centre
        )
        across, down = 8 * (left - right), 8 * (top - bottom)
        twist = (
            padded[:-2, :-2] + padded[2:, 2:] - padded[:-2, 2:] - padded[2:, :-2]
            if self.form == "full"
            else 0
        )
        zoomed = np.empty((2 * plane.shape[0], 2 * plane.shape[1]), plane.dtype)
        for (y, y_sign), (x, x_sign) in itertools.product(enumerate((1, -1)), repeat=2):
            total = base + x_sign * across + y_sign * down + x_sign * y_sign * twist
            zoomed[y::2, x::2] = np.clip(total >> 6, 0, self.setup.format.peak)
        return zoomed
