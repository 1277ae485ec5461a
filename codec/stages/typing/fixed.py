"""Picture types in a fixed pattern, as in MPEG's M and N."""

from collections.abc import Sequence

from codec.stages.model import Picture, Plan
from codec.stages.options import option
from codec.stages.protocols import Stage
from codec.stages.registry import register


@register("typing", "fixed", source="Semich 2.1")
class Fixed(Stage):
    """An I picture every N frames, a P picture every M, and B pictures between them."""

    m: int = option(3, "the distance between I or P pictures; 1 gives no B pictures", low=1, high=32)
    n: int = option(0, "the distance between I pictures; 0 takes it from keyint", low=0)
    references: int = option(1, "the references of a P picture", low=1, high=4)
    key_offset: float = option(-3.0, "added to the quantiser of I pictures", low=-24, high=24)
    b_offset: float = option(2.0, "added to the quantiser of B pictures", low=-24, high=24)

    def start(self) -> None:
        self._period = min(self.n or self.setup.keyint, self.setup.keyint)
        self._anchors: list[int] = []  # the latest I and P pictures, newest first

    def window(self) -> int:
        return 1 if self.setup.low_delay else self.m

    def plan(self, window: Sequence[Picture]) -> list[Plan]:
        first = window[0].index
        if first % self._period == 0:
            self._anchors = [first]
            return [Plan(first, "I", qp_offset=self.key_offset)]
        anchor = first + min(len(window), self.window(), -first % self._period) - 1
        plans = [Plan(anchor, "P", tuple(self._anchors))]
        plans += [
            Plan(index, "B", (self._anchors[0], anchor), layer=1, is_reference=False, qp_offset=self.b_offset)
            for index in range(first, anchor)
        ]
        self._anchors = [anchor, *self._anchors][: self.references]
        return plans
