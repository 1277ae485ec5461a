"""For each block, in how many pictures its error will be seen, its own included."""

from collections.abc import Mapping, Sequence

import numpy as np

from codec._ext.lookahead.analysis import scatter
from codec.stages.lookahead import measures
from codec.stages.lookahead.groups import Node
from codec.stages.lookahead.measures import Grid
from codec.stages.model import OFFSET_BLOCK, Picture, grid_shape
from codec.stages.protocols import Setup

NOISE = 0.1
"""The mean error that coding leaves, in steps of 2^(qp / 6). A smaller prediction error goes uncoded."""
NOISE_BY_LAYER = 1.2
"""Each layer is coded more coarsely than the one below. `NOISE` is that of layer 2."""
SOFTENING = np.float32(0.7)
"""The coder predicts better than the look-ahead does, so the inherited part is raised to this power."""
HALF_CODED = 4
"""In units of that error: at this prediction error, about half of what a block inherits is coded away."""
SIZE_SHARE = 0.6
"""How much the size of the prediction error counts, against its ratio to the intra cost."""
HEIRS = (5, 2, 0)
KEY_IMPORTANCE = 8
"""With low delay: how many pictures are expected to draw on one of each layer, and on a key frame."""


def inherited(setup: Setup, node: Node, pictures: Mapping[int, Picture]) -> Grid:
    """The part of its parents' error that each block takes over: all, unless it needs a residual anyway."""

    def measure() -> Grid:
        step = 2 ** (setup.target.qp / 6) * NOISE_BY_LAYER ** (node.layer - 2)
        noise = np.float32(NOISE * measures.COST_PER_ERROR * step)
        intra = measures.intra_cost(setup, pictures[node.index]) + np.float32(measures.FLOOR)
        cost = prediction_of(setup, node, pictures).cost
        part: Grid = (1 - cost * cost / (cost + noise) * (intra + noise) / (intra * intra)).clip(0, 1)
        by_size: Grid = 1 / (1 + (cost / (HALF_CODED * noise)) ** 2)
        return np.float32(1 - SIZE_SHARE) * part**SOFTENING + np.float32(SIZE_SHARE) * by_size

    return pictures[node.index].derived((inherited, node.layer, *node.parents), measure)


def prediction_of(setup: Setup, node: Node, pictures: Mapping[int, Picture]) -> measures.Prediction:
    return measures.prediction(setup, pictures[node.index], [pictures[each] for each in node.parents])


def propagated(
    setup: Setup,
    nodes: Sequence[Node],
    pictures: Mapping[int, Picture],
    open_ended: bool,
    stand_ins: Mapping[int, Node],
) -> dict[int, Grid]:
    """Hand each picture's importance to its parents, from the last coded to the first.

    If the scene is `open_ended`, its last picture will be referred to by pictures not yet seen. A picture
    that has a stand-in is not measured: it inherits as much as that one, from both parents alike.
    """
    inter = [node for node in nodes if node.parents and node.index not in stand_ins]
    parts = setup.workers.map(lambda node: inherited(setup, node, pictures), inter)
    shape = measures.intra_cost(setup, pictures[nodes[0].index]).shape
    importance = {node.index: np.ones(shape, np.float32) for node in nodes}
    for node in nodes:
        if node.index in stand_ins:
            half = inherited(setup, stand_ins[node.index], pictures) / 2
            for parent in importance.keys() & node.parents:
                importance[parent] += half
    for node, part in zip(reversed(inter), reversed(parts), strict=True):
        if open_ended and node.index == max(importance):
            importance[node.index] *= 1 + part
        prediction = prediction_of(setup, node, pictures)
        for parent, share, vectors in zip(node.parents, prediction.shares, prediction.vectors, strict=True):
            if parent in importance:
                importance[parent] += scatter(importance[node.index] * part * share, vectors)
    return importance


def expected(setup: Setup, node: Node, pictures: Mapping[int, Picture]) -> Grid:
    """For low delay: assume that later pictures reuse each block as much as it reused the picture before."""
    shape = grid_shape(pictures[node.index].luma.shape, OFFSET_BLOCK)
    if not node.parents or not HEIRS[node.layer]:
        return np.full(shape, 1 if node.parents else KEY_IMPORTANCE, np.float32)
    part, heirs = inherited(setup, node, pictures), HEIRS[node.layer]
    return np.asarray(1 + heirs * part / (1 + heirs * (1 - part)))
