"""A frame, and the format that all frames of a clip share."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Plane = NDArray[Any]
"""Rows by columns: uint8 at 8 bits, uint16 at 10."""
Planes = tuple[Plane, ...]
"""Y, Cb and Cr, or Y alone for grey."""
Chroma = Literal["420", "422", "444", "grey"]

UNSPECIFIED = 2
"""The code of ITU-T H.273 for a matrix, primaries or transfer that the clip does not state."""

_CHROMA_SHIFTS = {"420": (1, 1), "422": (1, 0), "444": (0, 0), "grey": (0, 0)}


@dataclass(frozen=True)
class VideoFormat:
    """The size, sampling, timing and tags of a clip. Colour tags are the codes of ITU-T H.273."""

    width: int
    height: int
    chroma: Chroma = "420"
    depth: int = 8
    frame_rate: Fraction = Fraction(25)
    time_base: Fraction | None = None
    """Seconds per unit of `Frame.pts`; None means one unit per frame."""
    aspect: Fraction | None = None
    """Width over height of one sample; None if not stated."""
    matrix: int = UNSPECIFIED
    primaries: int = UNSPECIFIED
    transfer: int = UNSPECIFIED
    range: Literal["unspecified", "limited", "full"] = "unspecified"
    chroma_location: Literal["unspecified", "left", "center", "topleft"] = "unspecified"
    field_order: Literal["unspecified", "progressive", "top", "bottom", "mixed"] = "unspecified"
    rotation: int = 0
    """Degrees counter-clockwise by which a player turns the picture."""

    @property
    def chroma_shift(self) -> tuple[int, int]:
        """Log2 of the horizontal and the vertical subsampling."""
        return _CHROMA_SHIFTS[self.chroma]

    @property
    def plane_shapes(self) -> tuple[tuple[int, int], ...]:
        """Rows and columns of each plane; chroma rounds up."""
        luma = (self.height, self.width)
        if self.chroma == "grey":
            return (luma,)
        x, y = self.chroma_shift
        chroma = (-(-self.height >> y), -(-self.width >> x))
        return (luma, chroma, chroma)

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(np.uint8 if self.depth == 8 else np.uint16)

    @property
    def peak(self) -> int:
        """The largest sample value."""
        return (1 << self.depth) - 1

    @property
    def tick(self) -> Fraction:
        """Seconds per unit of `Frame.pts`."""
        return self.time_base or 1 / self.frame_rate


@dataclass(frozen=True, eq=False)
class Frame:
    """The samples of one picture, and when to show it."""

    planes: Planes
    pts: int | None = None
    """In units of `VideoFormat.tick`; None means one frame period after the frame before."""
