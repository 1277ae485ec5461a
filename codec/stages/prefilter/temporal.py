"""Averaging the pictures that many others depend on: along motion, and far in time where nothing moves."""

from collections.abc import Sequence

import numpy as np

from codec._ext.dsp.planes import Layout
from codec._ext.lookahead.analysis import Averaging
from codec.media.frame import Planes
from codec.stages.block.taps import usual_interpolation
from codec.stages.lookahead.measures import vectors_to
from codec.stages.model import Picture, Plan
from codec.stages.options import option
from codec.stages.protocols import Stage
from codec.stages.registry import register

FALL_BY_FRAME = 0.8
FALL_BY_QP = 0.83
"""The factors by which a neighbour's weight falls: for each further frame of distance, and for each qp of the
picture's offset, as the less depends on a picture, the more its own noise counts."""
LEAST_QP_OFFSET = -3
"""A lower offset adds no more weight."""
FURTHER_FROM_ANCHOR = (5, 8)
"""The distances of the option `further`."""
UNCHANGED = 0.01
"""In steps: a picture that its references predict this well on average has next to nothing coded."""
TOLERANCES = (4.0, 0.3)
"""A neighbour has a quarter of its weight at a mean squared error of so many squared steps, at 10 bits; or if
the square of its mean error is the second figure."""
FAR_TOLERANCES = (0.25, 0.04)
FAR_STRENGTH = 2.5
"""The weight of a far picture that matches perfectly, against the mean of the near ones."""
MOVEMENT_TOLERANCE = 0.0015
"""In squared steps: where vectors save this much error in a near neighbour, far ones count a quarter."""
MOSTLY_MOVING = 0.97
"""With this share of its blocks beyond that tolerance, a picture is not worth adding far ones to."""
FAR_FROM_KEY = (5, 11, 16, 21, 27, 32, 37, 43)
FAR_FROM_ANCHOR = (6, 11, 16, 24)
"""Distances in frames. They halve with each layer."""


@register("prefilter", "temporal")
class Temporal(Stage):
    """Takes the noise out of reference pictures: noise is costly to code, and predicts nothing."""

    reach = 6

    frames: int = option(2, "neighbours to use on each side", low=1, high=reach, realtime=1)
    layers: int = option(3, "how many layers of the hierarchy to filter", low=1, high=8, realtime=1, fast=2)
    further: bool = option(True, "give anchors and key frames neighbours 5 and 8 frames off too", fast=False)
    strength: float = option(0.5, "the weight of a neighbour that matches perfectly", low=0, high=4)
    background_layers: int = option(
        2,
        "layers in which what stands still is averaged with far pictures",
        low=0,
        high=3,
        realtime=0,
        fast=1,
    )

    @property
    def far_reach(self) -> int:
        """A subclass with an `apply` of its own gets no more neighbours than its `reach`."""
        looks_far = self.background_layers or self.further
        return max(FAR_FROM_KEY) if looks_far and type(self).apply is Temporal.apply else 0

    def start(self) -> None:
        format = self.setup.format
        self._layout = Layout(format.plane_shapes, format.chroma_shift, format.depth, self.setup._pool)

    def apply(self, picture: Picture, neighbours: Sequence[Picture], plan: Plan, qp: float) -> Planes:
        """With low delay it does nothing: a mean of the past alone lags behind, and costs more bits."""
        distances = [*range(1, self.frames + 1)]
        if self.further and plan.layer == 0:
            distances += FURTHER_FROM_ANCHOR
        near = [each for each in neighbours if abs(each.index - picture.index) in distances]
        if plan.layer >= self.layers or not plan.is_reference or not near or self.setup.low_delay:
            return picture.planes
        step = 2 ** ((qp - plan.qp_offset) / 6)
        has_background = plan.layer < self.background_layers and self.strength > 0
        is_unchanged = plan.references and plan.complexity is not None and plan.complexity < UNCHANGED * step
        if is_unchanged and not has_background:
            return picture.planes
        averaging = self._along_motion(picture, near, plan, step)
        planes, movement = averaging.result(), averaging.movement
        del averaging  # its memory can serve the next one
        if not (has_background and (far := _far_pictures(neighbours, plan))):
            return planes
        doubts = movement / np.float32(len(near) * MOVEMENT_TOLERANCE * step * step)
        if np.mean(doubts > 1) > MOSTLY_MOVING:
            return planes
        averaging = self._averaging(planes, FAR_TOLERANCES, step)
        for each in far:
            averaging.add_still(each.planes, doubts, FAR_STRENGTH, self.setup.workers.together)
        return averaging.result()

    def _along_motion(self, picture: Picture, near: Sequence[Picture], plan: Plan, step: float) -> Averaging:
        fields = self.setup.workers.map(lambda each: vectors_to(self.setup, picture, each), near)
        averaging = self._averaging(picture.planes, TOLERANCES, step)
        strength = self.strength * FALL_BY_QP ** max(plan.qp_offset, LEAST_QP_OFFSET)
        for each, vectors in zip(near, fields, strict=True):
            trust = strength * FALL_BY_FRAME ** (abs(each.index - picture.index) - 1)
            averaging.add(each.planes, vectors, trust, self.setup.workers.together)
        return averaging

    def _averaging(self, planes: Planes, tolerances: tuple[float, float], step: float) -> Averaging:
        of_error, of_brightness = (tolerance * step * step for tolerance in tolerances)
        return Averaging(self._layout, planes, of_error, of_brightness, usual_interpolation())


def _far_pictures(neighbours: Sequence[Picture], plan: Plan) -> list[Picture]:
    """A sample of those that will draw on the picture: their mean serves them better than it does itself.

    After a key frame they all lie ahead. Others come in pairs, as a mean of one side would lag a slow change.
    """
    by_distance = {each.index - plan.index: each for each in neighbours}
    if not plan.references:
        return [by_distance[distance] for distance in FAR_FROM_KEY if distance in by_distance]
    pairs = [(-(distance >> plan.layer), distance >> plan.layer) for distance in FAR_FROM_ANCHOR]
    return [by_distance[distance] for pair in pairs if by_distance.keys() >= set(pair) for distance in pair]
