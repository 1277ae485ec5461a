"""A motion search as a plug-in: --plugin examples/exhaustive.py --set motion=exhaustive"""

import itertools

import numpy as np

from codec.stages import MotionField, Picture, option, register

BLOCK = 16


@register("motion", "exhaustive")
class Exhaustive:
    """Tries every whole-sample shift, for all blocks at once."""

    range: int = option(8, "the longest shift each way, in samples", low=0, high=64)

    def search(self, current: Picture, reference: Picture) -> MotionField:
        reach, (height, width) = self.range, current.luma.shape
        padded = np.pad(reference.luma.astype(np.int32), reach, mode="edge")
        tops, lefts = np.arange(0, height, BLOCK), np.arange(0, width, BLOCK)
        best = np.full((len(tops), len(lefts)), np.inf)
        vectors = np.zeros((*best.shape, 2), np.int16)
        for dy, dx in itertools.product(range(-reach, reach + 1), repeat=2):
            error = np.abs(padded[reach + dy :, reach + dx :][:height, :width] - current.luma)
            cost = np.add.reduceat(np.add.reduceat(error, lefts, axis=1), tops, axis=0)
            cost += 4 * (abs(dx) + abs(dy))  # long vectors cost bits
            vectors[cost < best] = 4 * dx, 4 * dy  # in quarter samples
            best = np.minimum(best, cost)
        return MotionField(vectors, BLOCK)
