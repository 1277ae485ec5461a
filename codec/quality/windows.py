"""The error of small parts of a picture, which the standard's means over the whole picture hide.

A window is 8 by 8 samples of one plane, and one starts at every fourth row and column. Where that grid stops
short of the right or the bottom edge, one more window lies against the edge. In a plane of under 8 rows or
columns, the window is as high or as wide as the plane.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from codec._ext.quality.metrics import window_sums
from codec.media.frame import Plane
from codec.quality.classes import LIMITS, GostClass
from codec.quality.psnr import check_planes, decibels

WINDOW = 8
STEP = 4
FLOOR_MARGIN = 10.0
"""How far, in dB, a window may lie below the PSNR limit of a class."""


@dataclass(frozen=True, slots=True)
class Window:
    """A window's PSNR in dB, and its place in samples of its own plane."""

    psnr: float
    x: int
    y: int
    width: int
    height: int


def class_floor(gost_class: GostClass) -> float:
    """The PSNR that every window should keep in a clip of this class."""
    return LIMITS["psnr"][gost_class] - FLOOR_MARGIN


@lru_cache(maxsize=16)
def window_starts(length: int) -> NDArray[np.int64]:
    """The first row, or column, of each window along a side of this length."""
    last = max(0, length - WINDOW)
    starts = np.append(np.arange(0, last, STEP, dtype=np.int64), last)
    starts.flags.writeable = False
    return starts


def window_errors(source: Plane, decoded: Plane) -> NDArray[np.float64]:
    """The mean squared error of every window. `window_starts` gives the place of each row and column."""
    sums, samples = _window_sums(source, decoded)
    return sums / samples


def largest_window_error(source: Plane, decoded: Plane) -> float:
    sums, samples = _window_sums(source, decoded)
    return int(sums.max()) / samples


def _window_sums(source: Plane, decoded: Plane) -> tuple[NDArray[np.int64], int]:
    check_planes(source, decoded)
    tops, lefts = map(window_starts, source.shape)
    height, width = (min(WINDOW, side) for side in source.shape)
    planes = np.ascontiguousarray(source), np.ascontiguousarray(decoded)
    return window_sums(*planes, tops, lefts, height, width), height * width


def worst_window(source: Plane, decoded: Plane, peak: int = 255) -> Window:
    """The window with the most error; of equals, the first in reading order."""
    errors = window_errors(source, decoded)
    row, column = divmod(int(errors.argmax()), errors.shape[1])
    tops, lefts = map(window_starts, source.shape)
    height, width = (min(WINDOW, side) for side in source.shape)
    return Window(
        decibels(float(errors[row, column]), peak), int(lefts[column]), int(tops[row]), width, height
    )
