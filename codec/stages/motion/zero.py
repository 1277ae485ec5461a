"""No motion search."""

import numpy as np

from codec.stages.model import MotionField, Picture
from codec.stages.protocols import Stage
from codec.stages.registry import register

BLOCK = 16


@register("motion", "zero", source="Barannik 2014")
class Zero(Stage):
    """Predict each block from the same place in the reference."""

    def search(self, current: Picture, reference: Picture) -> MotionField:
        rows, columns = (-(-side // BLOCK) for side in current.luma.shape)
        return MotionField(np.zeros((rows, columns, 2), np.int16), BLOCK)
