"""A fixed quantiser."""

from codec.stages.model import Plan, Trial
from codec.stages.protocols import Stage, Turn
from codec.stages.registry import register


@register("rate", "qp")
class FixedQuantiser(Stage):
    """One quantiser for the clip, plus the offset that the typing stage gave each picture."""

    def quantiser(self, plan: Plan) -> float:
        return self.setup.target.qp + plan.qp_offset

    def choose(self, turn: Turn) -> Trial:
        return turn.attempt(self.quantiser(turn.slot.plan))
