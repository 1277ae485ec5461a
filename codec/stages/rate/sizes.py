"""How many bits a picture will take: a fixed curve, and a factor for each kind of picture that is learnt."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codec.stages.model import MAX_QP, Slot

KEY = 8
"""The kind of key frames. The kind of any other picture is its layer."""

_KINDS = KEY + 1
_STEEPNESS = np.array([1.3] * KEY + [1.1])
"""Where the step is far above the prediction error, bits fall as this power of it."""
_PRIOR = np.array([0.5, 0.4, 0.35, 0.3, 0.25, 0.2, 0.2, 0.2, 0.8])
_USUAL_COMPLEXITY = {True: 8.0, False: 3.0}
_LEAST_COMPLEXITY = 0.2
_MEMORY = 16
"""The pictures over which a factor is forgotten."""
_MOST_CHANGE = 16.0


class Outline(NamedTuple):
    """What the model needs to know of a slot."""

    kind: int
    complexity: float
    qp_offset: float
    floor: int
    interval: float

    @staticmethod
    def of(slot: Slot) -> "Outline":
        plan, is_key = slot.plan, slot.plan.type == "I"
        complexity = _USUAL_COMPLEXITY[is_key] if plan.complexity is None else plan.complexity
        kind = KEY if is_key else plan.layer
        return Outline(kind, complexity + _LEAST_COMPLEXITY, plan.qp_offset, slot.floor, slot.interval)


class SizeModel(NamedTuple):
    """Bits per sample are factor * log2(1 + (error / step) ^ steepness). Learning returns a new model."""

    samples: int
    factors: NDArray[np.float64] = _PRIOR
    seen: tuple[int | None, ...] = (None,) * _KINDS
    """The order of the latest picture of each kind."""

    def table(self, outlines: Sequence[Outline], bases: NDArray[np.float64]) -> NDArray[np.float64]:
        """The bits of each picture (rows) at each quantiser of the clip (columns)."""
        kinds, complexity, offsets, floors, _ = np.array(outlines).T[:, :, None]
        kinds = kinds.astype(int)
        qp = np.clip(bases + offsets, 0, MAX_QP)
        curve = np.log2(1 + np.exp2(_STEEPNESS[kinds] * (np.log2(complexity) - (qp - 4) / 6)))
        table: NDArray[np.float64] = floors + self.samples * self.factors[kinds] * curve
        return table

    def payload(self, outline: Outline, qp: float) -> float:
        """One picture's bits above its floor, at its own quantiser."""
        ratio = (outline.complexity / 2 ** ((qp - 4) / 6)) ** _STEEPNESS[outline.kind]
        return float(self.samples * self.factors[outline.kind] * math.log2(1 + ratio))

    def error(self, outline: Outline, qp: float, bits: int) -> float:
        """How many times larger than foreseen a payload was."""
        return max(bits - outline.floor, 8) / self.payload(outline, qp)

    def learnt(self, outline: Outline, order: int, qp: float, bits: int, share: float) -> "SizeModel":
        """Take in an outcome. A miss that is large against `share`, the mean bits, counts for more."""
        error, before = self.error(outline, qp, bits), self.seen[outline.kind]
        factors = self.factors.copy()
        if before is None:
            unseen = [kind for kind, seen in enumerate(self.seen) if seen is None and kind != outline.kind]
            factors[unseen] *= np.clip(error, 1 / _MOST_CHANGE, _MOST_CHANGE) ** 0.7
            factors[outline.kind] *= error
        else:
            miss = abs(error - 1) * self.payload(outline, qp) / share
            weight = max(1 - math.exp((before - order) / _MEMORY), min(miss / 4, 0.7), 0.15)
            factors[outline.kind] *= 1 + weight * (min(error, _MOST_CHANGE) - 1)
        seen = (*self.seen[: outline.kind], order, *self.seen[outline.kind + 1 :])
        return SizeModel(self.samples, factors, seen)
