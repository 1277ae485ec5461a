"""No prefilter."""

from collections.abc import Sequence
from typing import ClassVar

from codec.media.frame import Planes
from codec.stages.model import Picture, Plan
from codec.stages.protocols import Stage
from codec.stages.registry import register


@register("prefilter", "none")
class Unfiltered(Stage):
    """Code the source as it is."""

    reach: ClassVar[int] = 0

    def apply(self, picture: Picture, neighbours: Sequence[Picture], plan: Plan, qp: float) -> Planes:
        return picture.planes
