"""Finding which source frame each decoded frame shows (GOST R 54830, 6.1.2).

Frames are compared as thumbnails, which average coding noise away. The cheapest path through the table of
their differences (Viterbi's algorithm) gives the offset, and every dropped or repeated frame.
"""

import math
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from codec._ext.quality.rgb import cell_means
from codec.quality.base import Rgb

THUMBNAIL_CELLS = 1200
# Costs are natural logarithms of squared error, so that they mean the same at any quality.
ERROR_FLOOR = 0.02
"""Thumbnails that differ by less than this, in squared levels, are alike."""
EVENT_COST = 0.4
"""A drop or a repeat must take a third off a frame's error to be believed."""
UNPAIRED_COST = 0.3
"""For a frame outside the source, above that of its best match."""
_CHUNK = 256
_LARGEST_CELL = 256  # a column of a cell is summed in 16 bits
_STEP, _REPEAT, _DROP, _MOVE_BITS, _LOWEST_SO_FAR = 0, 1, 2, 3, 4


@dataclass(frozen=True)
class Alignment:
    """How the frames of a decoded clip stand to those of its source. Frames count from 0."""

    method: str
    """index, content or stamps."""
    sources: list[int | None]
    """For each decoded frame, the source frame that it shows; None if it shows none. They never go back."""
    source_frames: int

    @property
    def pairs(self) -> list[tuple[int, int]]:
        """(source frame, decoded frame)."""
        return [(source, frame) for frame, source in enumerate(self.sources) if source is not None]

    @property
    def offset(self) -> int:
        """Source frame minus decoded frame in the first pair: positive if the start is missing."""
        return next((source - frame for source, frame in self.pairs), 0)

    @property
    def dropped(self) -> list[int]:
        """Source frames, between the first pair and the last, that no decoded frame shows."""
        return [lost for (before, _), (after, _) in pairwise(self.pairs) for lost in range(before + 1, after)]

    @property
    def repeated(self) -> list[int]:
        """Decoded frames that show the same source frame as the one before."""
        return [frame for (before, _), (after, frame) in pairwise(self.pairs) if before == after]

    @property
    def unpaired(self) -> list[int]:
        """Decoded frames that show no source frame."""
        return [frame for frame, source in enumerate(self.sources) if source is None]

    @property
    def unseen(self) -> int:
        """The number of source frames before the first pair and after the last."""
        pairs = self.pairs
        return self.source_frames - (pairs[-1][0] - pairs[0][0] + 1 if pairs else 0)

    @property
    def is_identity(self) -> bool:
        return self.sources == list(range(self.source_frames))

    def to_dict(self) -> dict[str, Any]:
        names = ("method", "offset", "dropped", "repeated", "unpaired", "unseen")
        return {name: getattr(self, name) for name in names}


class Spool:
    """Rows of one length and type, kept in a temporary file so that memory stays flat."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        self._like: NDArray[Any] = np.empty(0)
        self.count = 0

    def append(self, row: NDArray[Any]) -> None:
        """All rows come before the first `read`."""
        self._file.write(row.tobytes())
        self._like = row
        self.count += 1

    def read(self, start: int, stop: int) -> NDArray[Any]:
        self._file.seek(start * self._like.nbytes)
        data = self._file.read((stop - start) * self._like.nbytes)
        return np.frombuffer(data, self._like.dtype).reshape(-1, self._like.size)

    def __getitem__(self, row: int) -> NDArray[Any]:
        return self.read(row, row + 1)[0]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()


def thumbnail(rgb: Rgb) -> NDArray[np.float32]:
    """The means of square cells of the green plane, which carries most of the brightness."""
    green = rgb[1]
    side = min(max(1, math.isqrt(green.size // THUMBNAIL_CELLS)), _LARGEST_CELL, *green.shape)
    means = np.empty((green.shape[0] // side, green.shape[1] // side), np.float32)
    cell_means(green, side, means)
    return means.ravel()


def align(source: Spool, decoded: Spool, reach: int) -> Alignment:
    """Match two clips' thumbnails. Offsets go `reach` frames beyond the difference in length.

    Another recorder has other levels, and a fixed camera's coding error stands still. Both would hide the
    differences between neighbouring frames, so a first match finds them, and a second goes without them.
    """
    rough = match(source, decoded, reach)[0]
    gain, bias = _levels(source, decoded, rough.pairs)
    with Spool() as levelled:
        for frame in range(source.count):
            levelled.append((gain * source[frame] + bias).astype(np.float32))
        return match(levelled, decoded, reach)[0]


def _levels(source: Spool, decoded: Spool, pairs: list[tuple[int, int]]) -> tuple[float, Any]:
    """One gain, and a bias for each cell, that bring the source closest to the decoded clip."""
    sums: Any = 0
    for first, second in pairs:
        x, y = source[first].astype(np.float64), decoded[second]
        sums += np.array([x, y, x * x, x * y]) / len(pairs)
    x, y, xx, xy = sums
    # The 1 keeps the gain of a flat picture at 1.
    gain = (xy.mean() - x.mean() * y.mean() + 1) / (xx.mean() - x.mean() ** 2 + 1)
    return gain, y - gain * x


def match(source: Spool, decoded: Spool, reach: int) -> tuple[Alignment, float]:
    """One pass of `align`, and how much cheaper its path is than pairing by index."""
    surplus = source.count - decoded.count
    offsets = np.arange(
        max(min(0, surplus) - reach, 1 - decoded.count), min(max(0, surplus) + reach, source.count - 1) + 1
    )
    # Of paths that fit equally well, as in a still scene, the one with the least offset wins.
    totals = UNPAIRED_COST * np.abs(offsets) / (np.abs(offsets) + 1)
    by_index = 0.0
    with Spool() as moves:
        for costs in _costs(source, decoded, offsets):
            totals, move = _advance(totals)
            totals += costs
            by_index += costs[-offsets[0]]
            moves.append(move)
        path = _trace(moves, int(totals.argmin()))
    shown = (frame + int(offsets[state]) for frame, state in enumerate(path))
    sources = [frame if 0 <= frame < source.count else None for frame in shown]
    return Alignment("content", sources, source.count), float(by_index - totals.min())


def _costs(source: Spool, decoded: Spool, offsets: NDArray[Any]) -> Iterator[NDArray[np.float64]]:
    """For each decoded frame, the cost of pairing it at each offset."""
    for start in range(0, decoded.count, _CHUNK):
        frames = decoded.read(start, start + _CHUNK).astype(np.float64)
        first, end = start + offsets[0], start + len(frames) + offsets[-1]
        table = np.full((len(frames), end - first), np.nan)
        for at in range(max(first, 0), min(end, source.count), _CHUNK):
            others = source.read(at, min(at + _CHUNK, end)).astype(np.float64)
            errors = (frames**2).sum(1)[:, None] + (others**2).sum(1) - 2 * frames @ others.T
            table[:, at - first : at - first + len(others)] = np.log(errors / frames.shape[1] + ERROR_FLOOR)
        for row, line in enumerate(table):
            costs = line[row : row + len(offsets)]
            yield np.where(np.isnan(costs), np.fmin.reduce(costs) + UNPAIRED_COST, costs)


def _advance(totals: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.uint8]]:
    """The cheapest way into each offset: stay, fall by one (a repeat), or rise by any number (a drop)."""
    lowest = np.minimum.accumulate(totals)
    ways = np.full((3, len(totals)), np.inf)
    ways[_STEP] = totals
    ways[_REPEAT, :-1] = totals[1:] + EVENT_COST
    ways[_DROP, 1:] = lowest[:-1] + EVENT_COST
    return ways.min(axis=0), (ways.argmin(axis=0) | (totals == lowest) * _LOWEST_SO_FAR).astype(np.uint8)


def _trace(moves: Spool, state: int) -> list[int]:
    path = []
    for frame in reversed(range(moves.count)):
        path.append(state)
        row = moves[frame]
        if row[state] & _MOVE_BITS == _REPEAT:
            state += 1
        elif row[state] & _MOVE_BITS == _DROP:
            state = int(np.flatnonzero(row[:state] & _LOWEST_SO_FAR)[-1])
    return path[::-1]
