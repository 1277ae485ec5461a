"""Measurements of source pictures, per block of 16x16. Each is made once and dropped with its picture."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from codec._ext.lookahead.analysis import Pyramid, inter_costs, intra_costs
from codec.stages.block.taps import usual_interpolation
from codec.stages.model import OFFSET_BLOCK, Picture
from codec.stages.protocols import Setup

Grid = NDArray[np.float32]

COST_PER_ERROR = 64 * 4 * 2
"""A block's cost for each unit of mean error on the 8-bit scale. The cost adds up 64 samples at 10 bits, and
is twice the sum of their orthonormal Hadamard magnitudes."""
FLOOR = COST_PER_ERROR / 8
"""Added to a cost that divides, so that a flat block is no special case."""


@dataclass(frozen=True)
class Prediction:
    """How well one or two references predict a picture."""

    cost: Grid
    """Never more than the intra cost."""
    shares: tuple[Grid, ...]
    """Each reference's part in each block's best prediction."""
    vectors: tuple[NDArray[np.int16], ...]


def pyramid(setup: Setup, picture: Picture) -> Pyramid:
    return picture.derived(pyramid, lambda: Pyramid(setup._pool, picture.luma, setup.format.depth))


def intra_cost(setup: Setup, picture: Picture) -> Grid:
    return picture.derived(intra_cost, lambda: intra_costs(pyramid(setup, picture)))


def vectors_to(setup: Setup, picture: Picture, reference: Picture) -> NDArray[np.int16]:
    return setup.motion(picture, reference).per_block(OFFSET_BLOCK, picture.luma.shape)


def prediction(setup: Setup, picture: Picture, references: Sequence[Picture]) -> Prediction:
    def measure() -> Prediction:
        vectors = [vectors_to(setup, picture, each) for each in references]
        pyramids, intra = [pyramid(setup, each) for each in references], intra_cost(setup, picture)
        cost, shares = inter_costs(pyramid(setup, picture), pyramids, vectors, intra, usual_interpolation())
        return Prediction(cost, shares, tuple(vectors))

    return picture.derived((prediction, *(each.index for each in references)), measure)


def novelty(setup: Setup, picture: Picture, previous: Picture) -> float:
    """The part of a picture's intra cost that the picture before does not save: 1 at a clean cut."""
    intra = intra_cost(setup, picture)
    left = prediction(setup, picture, [previous]).cost
    return float(left.sum(dtype=np.float64) / (intra.sum(dtype=np.float64) + FLOOR * intra.size))
