"""The base format that both standards measure in: 8-bit RGB (GOST R 54830, 6.1)."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from codec._ext.dsp.planes import Pool
from codec._ext.quality import metrics as kernels
from codec.errors import InputError
from codec.media.colour import rgb_transform
from codec.media.frame import UNSPECIFIED, Planes, VideoFormat

Rgb = NDArray[np.uint8]
"""A picture in the base format: R, G and B planes, so 3 by rows by columns. Grey has three equal planes."""

_ROUNDING = 0.5 + 1e-9  # an exact half rounds up, whichever way the arithmetic errs

YCC_FROM_RGB = np.array([[0.299, 0.587, 0.114], [-0.168736, -0.331264, 0.5], [0.5, -0.418688, -0.081312]])
"""Formulas 12 to 14 without their offsets. sYCC has the same matrix."""


def to_rgb(planes: Planes, format: VideoFormat, pool: Pool | None = None) -> Rgb:
    """A frame by its format's matrix and range: chroma repeated, values rounded to nearest and clipped."""
    found = [(plane.shape, plane.dtype) for plane in planes]
    if found != [(shape, format.dtype) for shape in format.plane_shapes]:
        given = ", ".join(f"{shape} {dtype}" for shape, dtype in found)
        raise InputError(f"the format needs {format.dtype} planes of {format.plane_shapes}, not {given}")
    three = [np.ascontiguousarray(plane) for plane in planes] * (3 // len(planes))
    rgb: Rgb = (pool.array if pool else np.empty)((3, format.height, format.width), np.uint8)
    kernels.convert(three, *format.chroma_shift, _conversion(format), rgb)
    return rgb


def to_ycbcr(rgb: Rgb, format: VideoFormat) -> NDArray[np.uint8]:
    """The way back, to 8-bit 4:4:4 planes in the matrix and range of a format that is not RGB or grey."""
    gains, zero = rgb_transform(replace(format, depth=8))
    planes = np.empty_like(rgb)
    kernels.convert(
        list(rgb), 0, 0, np.ascontiguousarray(np.c_[np.linalg.inv(gains), zero + _ROUNDING]), planes
    )
    return planes


def with_tags_of(reference: VideoFormat, format: VideoFormat) -> VideoFormat:
    """`format`, with a matrix or range that it does not state taken from the reference clip."""
    if reference.is_rgb or format.is_rgb:
        return format
    same_kind = (reference.chroma == "grey") == (format.chroma == "grey")
    return replace(
        format,
        matrix=reference.matrix if format.matrix == UNSPECIFIED else format.matrix,
        range=reference.range if format.range == "unspecified" and same_kind else format.range,
    )


@lru_cache(maxsize=16)
def _conversion(format: VideoFormat) -> NDArray[np.float64]:
    """The 3 by 4 matrix from (samples, 1) to R, G and B, with the half that rounds them."""
    gains, zero = rgb_transform(format)
    matrix = np.zeros((3, 4))
    matrix[:, : len(zero)] = gains
    matrix[:, 3] = _ROUNDING - (gains * zero).sum(axis=1)
    return matrix


def squared_errors(source: Rgb, decoded: Rgb) -> tuple[float, float, float, float]:
    """The mean squared errors of R, G and B together, and of Y, Cb and Cr. Nothing is rounded."""
    check_pair(source, decoded)
    rr, gg, bb, rg, gb, br = kernels.error_products(source, decoded)
    pixels = source.size // 3
    y, cb, cr = (
        (r * r * rr + g * g * gg + b * b * bb + 2 * (r * g * rg + g * b * gb + b * r * br)) / pixels
        for r, g, b in YCC_FROM_RGB.tolist()
    )
    return (rr + gg + bb) / source.size, y, cb, cr


def check_pair(source: Rgb, decoded: Rgb) -> None:
    if source.shape != decoded.shape:
        sizes = " and ".join(f"{rgb.shape[2]}x{rgb.shape[1]}" for rgb in (source, decoded))
        raise InputError(f"the frames differ in size: {sizes}")
