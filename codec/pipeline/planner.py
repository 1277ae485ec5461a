"""The look-ahead window: asks the typing stage for plans, and holds them to what a stream can say."""

import math
import operator
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from codec.errors import StageError
from codec.stages.model import MAX_QP, OFFSET_BLOCK, Picture, Plan, grid_shape
from codec.stages.protocols import Setup, Typing
from codec.stream import limits
from codec.stream.held import Held

MAX_WINDOW = 256


class Planner:
    def __init__(self, typing: Typing, name: str, setup: Setup, open_gop: bool) -> None:
        self._typing = typing
        self._name = name
        self._low_delay = setup.low_delay
        self._grid = grid_shape(setup.format.plane_shapes[0], OFFSET_BLOCK)
        self._window: list[Picture] = []
        self._held: Held[bool] = Held(open_gop)
        self._newest = 0

    def push(self, picture: Picture) -> list[Plan]:
        self._window.append(picture)
        plans = []
        while len(self._window) >= (size := self._size()):
            plans += self._plan(size)
        return plans

    def flush(self) -> list[Plan]:
        plans = []
        while self._window:
            plans += self._plan(self._size())
        return plans

    def close(self) -> None:
        """Let go of the pictures, those that the typing stage holds too."""
        self._window.clear()
        vars(self).pop("_typing", None)

    def _size(self) -> int:
        size = 1 if self._low_delay else self._typing.window()
        if not isinstance(size, int) or not 1 <= size <= MAX_WINDOW:
            raise self._breach(f"wants a window of {size!r}, not of 1 to {MAX_WINDOW} pictures")
        return size

    def _breach(self, what: str) -> StageError:
        return StageError(f"typing={self._name} {what}")

    def _plan(self, size: int) -> list[Plan]:
        window = self._window[:size]
        given: Any = self._typing.plan(tuple(window))
        if not isinstance(given, Sequence) or not given or not all(isinstance(each, Plan) for each in given):
            raise self._breach("must return a list of one or more Plan")
        try:
            plans = [self._normalised(plan) for plan in given]
        except (TypeError, ValueError) as error:
            raise self._breach(f"gave a plan with a bad value: {error}") from None
        uncoded = [picture.index for picture in window[: len(plans)]]
        if (frames := sorted(plan.index for plan in plans)) != uncoded:
            raise self._breach(f"planned frames {frames}, which are not the leading ones of its window")
        for plan in plans:
            if reason := self._fault(plan, uncoded[0]):
                raise self._breach(f"gave a bad plan for frame {plan.index}: {reason}")
            uncoded.remove(plan.index)
            self._newest = max(self._newest, plan.index)
            if plan.is_reference:
                self._held.add(plan.index, plan.layer, plan.type == "I", True)
        del self._window[: len(plans)]
        return plans

    @staticmethod
    def _normalised(plan: Plan) -> Plan:
        offsets = plan.block_offsets
        return replace(
            plan,
            index=operator.index(plan.index),
            references=tuple(map(operator.index, plan.references)),
            layer=operator.index(plan.layer),
            is_reference=bool(plan.is_reference) or plan.type == "I",
            qp_offset=float(plan.qp_offset),
            block_offsets=None if offsets is None else np.ascontiguousarray(offsets, np.float32),
            complexity=None if plan.complexity is None else float(plan.complexity),
        )

    def _fault(self, plan: Plan, first_uncoded: int) -> str | None:
        if plan.type not in ("I", "P", "B"):
            return f"its type is {plan.type!r}, not I, P or B"
        if (plan.type == "I") == bool(plan.references) or len(plan.references) > limits.MAX_REFERENCES:
            return f"an I picture has no references, and a P or B picture 1 to {limits.MAX_REFERENCES}"
        if missing := [frame for frame in plan.references if frame not in self._held.pictures]:
            return f"the decoder holds frames {sorted(self._held.pictures)}, and not {missing[0]}"
        if reason := self._fault_at_key(plan, first_uncoded):
            return reason
        if plan.index - first_uncoded >= limits.MAX_REORDER:
            return f"it is coded {limits.MAX_REORDER} or more frames ahead of its turn"
        if not 0 <= plan.layer < limits.LAYERS:
            return f"its layer is {plan.layer}, not 0 to {limits.LAYERS - 1}"
        if not abs(plan.qp_offset) <= MAX_QP or not 0 <= (plan.complexity or 0) < math.inf:
            return "its quantiser offset or complexity is out of range"
        offsets = plan.block_offsets
        if offsets is not None and (offsets.shape != self._grid or not np.abs(offsets).max() <= MAX_QP):
            return f"its block offsets must have the shape {self._grid} and lie within ±{MAX_QP}"
        return None

    def _fault_at_key(self, plan: Plan, first_uncoded: int) -> str | None:
        """Decoding must be able to start at each key frame."""
        is_key, key = plan.type == "I", self._held.key
        may_lead = self._held.open_gop and first_uncoded > 0  # a stream begins with frame 0
        if is_key and not may_lead and (plan.index != first_uncoded or self._newest > plan.index):
            return "an I picture is coded after all earlier frames, and before all later ones"
        if is_key and self._newest > plan.index:
            return "an I picture is coded before all later frames"
        if plan.index > key > first_uncoded:
            return f"the leading pictures of key frame {key} come before all later frames"
        if plan.index > key > min(plan.references, default=key):
            return f"a frame after key frame {key} refers to none before it"
        return None
