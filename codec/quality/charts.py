"""The tone and colour charts of GOST R 58245 (5.2 and 5.3): drawing them, and reading their patches."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

from codec.errors import SettingsError
from codec.quality.base import Rgb
from codec.quality.stamps import HEIGHT_SHARE

Colour = tuple[int, int, int]
BACKGROUND = 118
"""18% grey in sRGB."""
SMALLEST = (64, 48)
MARGIN = 1 / 24
TOP = HEIGHT_SHARE + MARGIN
"""The patches leave room for a stamp."""
DRAWN_INSET, READ_INSET = 0.04, 0.25
"""Shares of a cell's side. Only the middle of a patch is read, away from ringing and blurred chroma."""
TOLERANCE = 12
"""A picture is the chart if its patches are within so many levels of the chart's, in root mean square."""
LIKENESS = 0.8
"""The correlation with the chart's levels that a received picture keeps under any sane tone curve."""


@dataclass(frozen=True)
class Chart:
    """A grid of patches, in reading order. Its places are shares of the picture, so it survives scaling."""

    name: str
    columns: int
    colours: tuple[Colour, ...]

    def _patches(self, height: int, width: int, inset: float) -> list[tuple[slice, slice]]:
        def spans(start: float, count: int, size: int) -> list[slice]:
            cell = (1 - MARGIN - start) / count
            ends = [((start + (n + inset) * cell), (start + (n + 1 - inset) * cell)) for n in range(count)]
            return [slice(round(a * size), max(round(b * size), round(a * size) + 1)) for a, b in ends]

        rows = len(self.colours) // self.columns
        return list(product(spans(TOP, rows, height), spans(MARGIN, self.columns, width)))

    def draw(self, width: int, height: int) -> Rgb:
        if width < SMALLEST[0] or height < SMALLEST[1]:
            raise SettingsError(f"a chart needs at least {SMALLEST[0]}x{SMALLEST[1]}, not {width}x{height}")
        rgb = np.full((3, height, width), BACKGROUND, np.uint8)
        for (rows, columns), colour in zip(
            self._patches(height, width, DRAWN_INSET), self.colours, strict=True
        ):
            rgb[:, rows, columns] = np.reshape(colour, (3, 1, 1))
        return rgb

    def read(self, rgb: Rgb) -> NDArray[np.float64]:
        """The mean R, G and B of each patch."""
        return np.array([patch.mean(axis=(1, 2)) for patch in self._middles(rgb)])

    def is_in(self, rgb: Rgb) -> bool:
        if not can_be_read(rgb):
            return False
        patches = zip(self._middles(rgb), self.colours, strict=True)
        errors = [((patch - np.reshape(colour, (3, 1, 1))) ** 2).mean() for patch, colour in patches]
        return bool(np.mean(errors) <= TOLERANCE**2)

    def shown_in(self, readings: NDArray[np.float64]) -> NDArray[np.bool_]:
        """Which frames show the chart, by their `read`: those near the median of the ones shaped like it."""
        levels = readings.reshape(len(readings), -1)
        expected = np.ravel(self.colours) - np.mean(self.colours)
        likeness = levels @ expected / (len(expected) * expected.std() * levels.std(axis=1).clip(min=1))
        alike = levels[likeness >= LIKENESS] if likeness.max() >= LIKENESS else levels
        errors = ((levels - np.median(alike, axis=0)) ** 2).mean(axis=1)
        return errors <= errors.min() + TOLERANCE**2

    def _middles(self, rgb: Rgb) -> list[Rgb]:
        return [
            rgb[:, rows, columns] for rows, columns in self._patches(rgb.shape[1], rgb.shape[2], READ_INSET)
        ]


def can_be_read(rgb: Rgb) -> bool:
    """Whether a picture is large enough for a chart's patches to have pixels of their own."""
    return rgb.shape[2] >= SMALLEST[0] // 2 and rgb.shape[1] >= SMALLEST[1] // 2


# fmt: off
TONE = Chart("tone", 11, (  # the input values of table 1
    (44, 43, 44), (63, 63, 62), (82, 81, 82), (102, 102, 101), (123, 122, 123), (144, 144, 144),
    (165, 164, 165), (184, 184, 186), (207, 206, 208), (226, 227, 228), (243, 243, 235),
))
COLOUR = Chart("colour", 5, (  # the input values of table 2
    (222, 205, 222), (184, 134, 132), (163, 141, 99), (138, 154, 69), (98, 158, 121),
    (109, 156, 171), (117, 146, 204), (164, 130, 190), (188, 130, 178), (174, 52, 65),
    (236, 197, 65), (47, 138, 104), (54, 77, 118), (233, 184, 163), (91, 101, 63),
))
# fmt: on
CHARTS = {chart.name: chart for chart in (TONE, COLOUR)}


def recognise(rgb: Rgb) -> Chart | None:
    return next((chart for chart in CHARTS.values() if chart.is_in(rgb)), None)
