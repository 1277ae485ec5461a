"""Motion-compensated averaging of the pictures that many others depend on."""

from collections.abc import Sequence

from codec._ext.analysis.temporal import Averaging
from codec._ext.block.picture import Layout
from codec.media.frame import Planes
from codec.stages.lookahead.measures import vectors_to
from codec.stages.model import OFFSET_BLOCK, Picture, Plan
from codec.stages.options import option
from codec.stages.protocols import Stage
from codec.stages.registry import register


@register("prefilter", "temporal")
class Temporal(Stage):
    """Takes the noise out of reference pictures: it is dear to code, and predicts nothing."""

    reach = 6

    frames: int = option(4, "neighbours to use on each side", low=1, high=reach, fast=2, slow=6)
    layers: int = option(3, "how many layers of the hierarchy to filter", low=1, high=8, fast=2)
    strength: float = option(0.7, "the weight of a neighbour that matches perfectly", low=0, high=4)
    tol: float = option(1.0, "")
    fall: float = option(0.75, "")
    lfall: float = option(0.7, "")
    part: int = option(0, "")
    qs: float = option(1.0, "")

    def start(self) -> None:
        format = self.setup.format
        self._layout = Layout(format.plane_shapes, format.chroma_shift, format.depth)

    def apply(self, picture: Picture, neighbours: Sequence[Picture], plan: Plan, qp: float) -> Planes:
        near = [each for each in neighbours if 0 < abs(each.index - picture.index) <= self.frames]
        if plan.layer >= self.layers or not plan.is_reference or not near:
            return picture.planes
        step = 4 * 2 ** ((27 + self.qs * (qp - plan.qp_offset - 27) - 4) / 6)
        averaging = Averaging(self._layout, picture.planes, self.tol * step * step / 4, self.part)
        fields = self.setup.workers.map(lambda each: vectors_to(self.setup, picture, each), near)
        for each, vectors in zip(near, fields, strict=True):
            trust = self.strength * self.fall ** (abs(each.index - picture.index) - 1) * self.lfall**plan.layer
            averaging.add(each.planes, vectors, trust)
        self.setup.workers.map(averaging.work, range(-(-len(picture.luma) // OFFSET_BLOCK)))
        return averaging.result()
