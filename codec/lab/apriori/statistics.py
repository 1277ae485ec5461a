"""The contrast μ and the correlation S of a picture's luma."""

import math
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from codec._ext.apriori import Samples
from codec.errors import CodecWarning, InputError
from codec.lab.apriori.checks import whole
from codec.lab.apriori.pictures import Still

WINDOW = 8
"""The side of JPEG's transform: the longest lag in S, and the pitch of the impulse chart."""
MAX_WINDOW = 32


@dataclass(frozen=True)
class Statistics:
    """What the method knows of a picture before it is coded."""

    name: str
    mu: float
    """The rate of the exponential law of the relative gradient. A busier picture has a lower one."""
    S: float
    """From 0, for white noise, to the window's side, for a very smooth picture."""
    gradient: float
    """The mean gradient, in 8-bit levels."""


@dataclass(frozen=True)
class Skipped:
    """A picture that gets no number."""

    name: str
    reason: str


@dataclass(frozen=True)
class Survey:
    """The statistics of many pictures."""

    window: int
    pictures: list[Statistics]
    skipped: list[Skipped]


def statistics(picture: Still, window: int = WINDOW) -> Statistics:
    """Measure one picture. A flat or tiny one raises InputError."""
    whole("the window", window, 2, MAX_WINDOW)
    height, width = picture.luma.shape
    if min(height, width) < window + 2:
        raise InputError(f"it is {width}×{height}, and lags up to {window} need {window + 2} samples a side")
    plane = np.ascontiguousarray(picture.luma, np.int16)
    samples = Samples(plane)
    plain, relative = samples.gradients()
    if plain == 0:
        raise InputError("it is flat, so it has no contrast and no correlation")
    total, energy = int(plane.sum(axis=1, dtype=np.int32).sum(dtype=np.int64)), samples.products(0, 0)
    lags = range(1, window + 1)
    along_rows = _correlations(plane.T, total, energy, [samples.products(0, lag) for lag in lags])
    along_columns = _correlations(plane, total, energy, [samples.products(lag, 0) for lag in lags])
    count = (height - 1) * (width - 1)
    return Statistics(
        picture.name,
        mu=count / relative,
        S=math.sqrt(max(along_rows, 0) * max(along_columns, 0)),
        gradient=plain / count / picture.level,
    )


def _correlations(lines: NDArray[np.int16], total: int, energy: int, products: list[int]) -> float:
    """The sum over lags of Pearson's coefficient between `lines[:-lag]` and `lines[lag:]`.

    The moments of each part are the whole picture's less those of a few edge lines, in exact integers.
    """
    window = len(products)
    edges = np.stack([lines[:window], lines[: -window - 1 : -1]]).astype(np.int64)
    sums = (total - edges.sum(axis=2).cumsum(axis=1)).T.tolist()
    squares = (energy - (edges * edges).sum(axis=2).cumsum(axis=1)).T.tolist()
    result = 0.0
    for lag, (product, (a, b), (aa, bb)) in enumerate(zip(products, sums, squares, strict=True), 1):
        count = (len(lines) - lag) * lines.shape[1]
        variances = (count * aa - a * a) * (count * bb - b * b)
        if variances:
            result += (count * product - a * b) / math.sqrt(variances)
    return result


def measurable(
    pictures: Iterable[Still], window: int, skipped: list[Skipped], *, correlated: bool = False
) -> Iterator[tuple[Still, Statistics]]:
    """Give each picture with its statistics. Those that have none go to `skipped`, with a warning.

    With `correlated`, a picture whose S is zero counts as one of those.
    """
    whole("the window", window, 2, MAX_WINDOW)
    kept = 0
    for picture in pictures:
        try:
            found = statistics(picture, window)
            if correlated and found.S == 0:
                raise InputError("its samples are uncorrelated (S = 0), so a power law in S has no value")
        except InputError as error:
            skipped.append(Skipped(picture.name, str(error)))
        else:
            kept += 1
            yield picture, found
    if not skipped:
        if not kept:
            raise InputError("there are no pictures")
        return
    others = f" (and {len(skipped) - 1} more)" if len(skipped) > 1 else ""
    first = f"{skipped[0].name}{others}: {skipped[0].reason}"
    if not kept:
        raise InputError(f"cannot use {first}")
    warnings.warn(f"left out {first}", CodecWarning, stacklevel=2)


def stats(pictures: Iterable[Still], window: int = WINDOW) -> Survey:
    """Measure μ and S of each picture. It is an error if none has them."""
    skipped: list[Skipped] = []
    return Survey(window, [found for _, found in measurable(pictures, window, skipped)], skipped)
