"""The preprint's deblocking filter."""

import numpy as np

from codec.media.frame import Plane, Planes
from codec.stages.options import option
from codec.stages.protocols import Stage
from codec.stages.registry import register

BLOCK = 8


@register("postfilter", "deblock", source="Semich 4.11")
class Deblock(Stage):
    """Softens small steps at the edges of 8x8 blocks, and leaves large ones, which are real.

    Where the preprint is silent: the division truncates toward zero, vertical edges go first, every plane
    is filtered on its own grid, a missing sample D repeats C, and results are clipped.
    """

    qp: int = option(
        16, "the preprint's QP, usually 10 to 25: a step whose d reaches it stays", low=0, high=255
    )

    def apply(self, planes: Planes) -> Planes:
        return tuple(self._deblock(plane) for plane in planes)

    def _deblock(self, plane: Plane) -> Plane:
        result = plane.copy()
        self._soften_row_edges(result.T)
        self._soften_row_edges(result)
        return result

    def _soften_row_edges(self, plane: Plane) -> None:
        """Filter the rows A B | C D around each edge, in place."""
        format = self.setup.format
        edges = np.arange(BLOCK, len(plane), BLOCK)
        a, b, c, d = (plane[np.minimum(edges + k, len(plane) - 1)].astype(np.int16) for k in (-2, -1, 0, 1))
        step = 3 * a - 8 * b + 8 * c - 3 * d
        size = np.abs(step) >> 4
        excess = np.maximum(0, 2 * size - (self.qp << (format.depth - 8)))
        correction = np.sign(step) * np.maximum(0, size - excess)
        plane[edges - 1] = np.clip(b + correction, 0, format.peak)
        plane[edges] = np.clip(c - correction, 0, format.peak)
