"""Motion-compensated averaging of the pictures that many others depend on."""

from collections.abc import Sequence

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
FALL_BY_LAYER = 0.7
"""The factors by which a neighbour's weight falls: for each further frame of distance, and for each layer."""
UNCHANGED = 0.01
"""In steps: a picture that its references predict this well on average has next to nothing coded."""
TOLERANCE = 3.0
"""A neighbour whose mean squared error, at 10 bits, is so many squared steps has a quarter of its weight."""


@register("prefilter", "temporal")
class Temporal(Stage):
    """Takes the noise out of reference pictures: noise is costly to code, and predicts nothing."""

    reach = 6

    frames: int = option(4, "neighbours to use on each side", low=1, high=reach, realtime=1, fast=2, slow=6)
    layers: int = option(
        3, "how many layers of the hierarchy to filter", low=1, high=8, realtime=1, fast=2, slow=5
    )
    strength: float = option(0.7, "the weight of a neighbour that matches perfectly", low=0, high=4)

    def start(self) -> None:
        format = self.setup.format
        self._layout = Layout(format.plane_shapes, format.chroma_shift, format.depth, self.setup._pool)

    def apply(self, picture: Picture, neighbours: Sequence[Picture], plan: Plan, qp: float) -> Planes:
        """With low delay it does nothing: a mean of the past alone lags behind, and costs more bits."""
        near = [each for each in neighbours if 0 < abs(each.index - picture.index) <= self.frames]
        if plan.layer >= self.layers or not plan.is_reference or not near or self.setup.low_delay:
            return picture.planes
        step = 2 ** ((qp - plan.qp_offset) / 6)
        if plan.complexity is not None and plan.complexity < UNCHANGED * step and plan.references:
            return picture.planes
        fields = self.setup.workers.map(lambda each: vectors_to(self.setup, picture, each), near)
        averaging = Averaging(self._layout, picture.planes, TOLERANCE * step * step, usual_interpolation())
        for each, vectors in zip(near, fields, strict=True):
            trust = self.strength * FALL_BY_FRAME ** (abs(each.index - picture.index) - 1)
            averaging.add(
                each.planes, vectors, trust * FALL_BY_LAYER**plan.layer, self.setup.workers.together
            )
        return averaging.result()
