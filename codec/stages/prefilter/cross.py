"""The cross filter, before coding."""

from collections.abc import Sequence
from typing import ClassVar

from codec.media.frame import Planes
from codec.stages.model import Picture, Plan
from codec.stages.postfilter.cross import cross_filter
from codec.stages.protocols import Stage
from codec.stages.registry import register


@register("prefilter", "cross", source="Semich 4.12")
class CrossPrefilter(Stage):
    """Smooths each source picture with the cross filter, giving up detail and noise to save bits."""

    reach: ClassVar[int] = 0

    def apply(self, picture: Picture, neighbours: Sequence[Picture], plan: Plan, qp: float) -> Planes:
        return tuple(cross_filter(plane) for plane in picture.planes)
