"""What the encoder checks before it believes a format or a frame."""

import operator
from dataclasses import replace
from fractions import Fraction
from typing import Any, Literal, get_args, get_origin, get_type_hints

import numpy as np

from codec.errors import InputError
from codec.media.frame import Frame, Plane, VideoFormat
from codec.stream import limits

_WORDS = {
    name: get_args(hint) for name, hint in get_type_hints(VideoFormat).items() if get_origin(hint) is Literal
}
_INTEGERS = ("width", "height", "depth", "matrix", "primaries", "transfer", "rotation")
_RATIOS = ("frame_rate", "time_base", "aspect")


def checked_format(format: VideoFormat) -> VideoFormat:
    """The format with exact types, so that a frame rate of 30 or 29.97 is taken as meant."""
    for name, words in _WORDS.items():
        if getattr(format, name) not in words:
            raise InputError(f"{name} must be one of {', '.join(words)}, not {getattr(format, name)!r}")
    values: dict[str, Any] = {}
    for name in _INTEGERS + _RATIOS:
        value = getattr(format, name)
        try:
            if name in _INTEGERS:
                values[name] = operator.index(value)
            elif value is not None or name == "frame_rate":
                values[name] = Fraction(str(value))
        except (TypeError, ValueError):
            raise InputError(f"{name} cannot be {value!r}") from None
    format = replace(format, **values)
    if reason := limits.breach(format):
        raise InputError(reason)
    return format


def copied_frame(frame: Frame, format: VideoFormat, index: int, usual_pts: int) -> Frame:
    """A checked copy with a time stamp, so that the caller may reuse its arrays."""
    if not isinstance(frame, Frame):
        raise InputError(f"push takes a Frame, not {type(frame).__name__}: write Frame((y, cb, cr))")
    shapes = format.plane_shapes
    if len(frame.planes) != len(shapes):
        raise InputError(f"frame {index} has {len(frame.planes)} planes, and the format has {len(shapes)}")
    planes = tuple(
        _copied_plane(plane, shape, format, f"plane {number} of frame {index}")
        for number, (plane, shape) in enumerate(zip(frame.planes, shapes, strict=True))
    )
    pts = usual_pts if frame.pts is None else frame.pts
    if not isinstance(pts, int | np.integer) or abs(int(pts)) >= limits.MAX_TIME:
        raise InputError(f"the time stamp of frame {index} must be a whole number within ±2^62, not {pts!r}")
    return replace(frame, planes=planes, pts=int(pts))


def _copied_plane(plane: Plane, shape: tuple[int, int], format: VideoFormat, name: str) -> Plane:
    plane = np.array(plane, order="C")
    if plane.shape != shape or plane.dtype != format.dtype:
        raise InputError(
            f"{name} is {plane.dtype} {plane.shape}, and the format needs {format.dtype} {shape}"
        )
    if format.depth > 8 and (most := int(plane.max())) > format.peak:
        raise InputError(f"{name} holds the value {most}, which does not fit {format.depth} bits")
    return plane
