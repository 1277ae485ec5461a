"""The search for a cheap trial of one picture that is in the class."""

import math
from dataclasses import dataclass, field

from codec.stages.model import FLOOR_QP, MAX_QP, Trial, clipped_qp
from codec.stages.protocols import Turn
from codec.stages.rate.gauge import Gauge, Reading

USUAL_SLOPE = 0.45
"""Decibels lost per step of the quantiser."""

_FLATTEST, _STEEPEST = 0.04, 1.0
_LONGEST_STEP, _SHORTEST_STEP = 10.0, 0.1
_SAVING_PER_QP = {False: 0.28, True: 0.14}
"""The part of a picture that a step saves. Of a reference's saving, its dependants take back about half."""
_LEAST_CUSHION, _MOST_CUSHION = 0.03, 0.25
"""A trial aims so many decibels above the limit, since a near miss costs another."""
_MOST_SLACK = 0.6
_FILTERED_FAILURES = 3
"""After this many trials without a pass, the prefilter may be what is in the way."""
_EXTRA_TRIALS, _GROSS_STEPS = 4, 2.0
"""Patience stretches by this many trials while the best is so many steps of the quantiser too fine."""

_TELLING_STEP, _LEAST_CHANGE = 1.0, 0.06
"""If so many steps of the quantiser change the size by less than this part, more will not help either."""


@dataclass
class Landing:
    """Closes in on a margin of `aim` decibels by the secant method. Only a passing trial can win."""

    turn: Turn
    gauge: Gauge
    chroma_weight: float
    aim: float
    slope: float
    trifle: float
    """A saving of less than this part of a mean picture is not worth another trial."""
    mean_bits: float | None
    patience: int
    """Once there have been this many trials, any that passes will do."""
    thorough: bool
    """Measure every trial in full, because PSNR is not the limit."""
    coarsest_qp: float = MAX_QP
    trials: int = 0
    _readings: list[Reading] = field(default_factory=list)

    def run(self, limit_qp: float, bits: int) -> Reading:
        """The best trial, sure of every metric, given guesses of the quantiser at the limit and of the size.

        It fails only if even the finest quantiser does.
        """
        qp = min(clipped_qp(limit_qp - self._target(bits) / self.slope), self.coarsest_qp)
        best = self._search(qp, prefilter=True)
        if not best.passes and self.turn.prefiltered:
            self._readings, self.slope = [], USUAL_SLOPE
            best = self._search(qp, prefilter=False)
        return best

    def quantiser_for(self, margin: float) -> float:
        """By the slope, from the trial that came nearest to that margin."""
        nearest = self._nearest(margin)
        step = (nearest.margin - margin) / self.slope
        qp = nearest.trial.qp + min(max(step, -_LONGEST_STEP), _LONGEST_STEP)
        return min(clipped_qp(qp), self.coarsest_qp)

    def _search(self, qp: float, prefilter: bool) -> Reading:
        while True:
            self._try(qp, prefilter)
            best = self._best()
            if best and self._will_do(best):
                if best.is_sure or (best := self.gauge.confirm(best.trial)).passes:
                    return best
                self.thorough = True
                self._readings = [self.gauge.measure(reading.trial) for reading in self._readings]
                best = self._best()
            suspect = prefilter and self.turn.prefiltered and len(self._readings) >= _FILTERED_FAILURES
            if not best and (qp <= 0 or suspect):
                return self.gauge.measure(self._readings[-1].trial)
            qp = self._between(best) if best else self._finer()

    def _try(self, qp: float, prefilter: bool) -> None:
        trial = self.turn.attempt(qp, chroma_weight=self.chroma_weight, prefilter=prefilter)
        reading = self.gauge.measure(trial) if self.thorough else self.gauge.glance(trial)
        if self._readings:
            other = self._nearest(self.aim)
            step, loss = trial.qp - other.trial.qp, other.margin - reading.margin
            # Over a short step the loss is mostly chance, so the slope so far counts as a step of one.
            self.slope = min(max((self.slope + loss * step) / (1 + step * step), _FLATTEST), _STEEPEST)
        self._readings.append(reading)
        self.trials += 1

    def _nearest(self, margin: float) -> Reading:
        return min(self._readings, key=lambda reading: abs(reading.margin - margin))

    def _slack(self, bits: int) -> float:
        """The decibels by which a picture of this size may miss. Large ones also take longer to try again."""
        waste = min(self.trifle * math.sqrt((self.mean_bits or bits) / bits), _MOST_SLACK)
        return self.slope * waste / _SAVING_PER_QP[self.turn.slot.plan.is_reference]

    def _target(self, bits: int) -> float:
        return max(self.aim, min(max(self._slack(bits) * 0.6, _LEAST_CUSHION), _MOST_CUSHION))

    def _miss(self, reading: Reading) -> float:
        """How far a trial is from the aim, beyond what is allowed. A bonus is only a rough figure."""
        return abs(reading.margin - self.aim) - self.aim / 2 - self._slack(reading.trial.bits)

    def _best(self) -> Reading | None:
        """Of the trials that pass, the smallest that is not short of the aim, or else the nearest to it."""
        passing = [reading for reading in self._readings if reading.passes]
        if enough := [each for each in passing if each.margin >= self.aim or self._miss(each) <= 0]:
            return min(enough, key=lambda reading: reading.trial.bits)
        return max(passing, key=lambda reading: reading.margin, default=None)

    def _will_do(self, best: Reading) -> bool:
        qp = self._between(best)
        steps = qp - best.trial.qp
        if self._miss(best) <= 0 or any(abs(qp - each.trial.qp) < _SHORTEST_STEP for each in self._readings):
            return True
        if _is_bare(best.trial, self.turn) or (steps > 0 and self._has_little_to_save(best)):
            return True
        return len(self._readings) >= self.patience + _EXTRA_TRIALS * (steps > _GROSS_STEPS)

    def _has_little_to_save(self, best: Reading) -> bool:
        """The picture is a trifle itself, the floor sets its size, or a long step has hardly changed it."""
        bits, qp = best.trial.bits, best.trial.qp
        if bits < 2 * self.trifle * (self.mean_bits or 0) or FLOOR_QP in best.trial.coded.stats:
            return True
        return any(
            abs(other.qp - qp) >= _TELLING_STEP and abs(other.bits - bits) < _LEAST_CHANGE * bits
            for other in (each.trial for each in self._readings)
        )

    def _between(self, best: Reading) -> float:
        """The next quantiser once a trial has passed: short of any that failed."""
        qp = best.trial.qp
        failed = [each.trial.qp for each in self._readings if each.trial.qp > qp and not each.passes]
        ideal = self.quantiser_for(self._target(best.trial.bits))
        return min([ideal, *(qp + 0.8 * (coarser - qp) for coarser in failed)])

    def _finer(self) -> float:
        """Steps grow with each failure, so that the finest quantiser is reached in a few."""
        finest = min(self._readings, key=lambda reading: reading.trial.qp).trial
        ideal = self.quantiser_for(self._target(finest.bits))
        return max(min(ideal, finest.qp - _SHORTEST_STEP * 2 ** len(self._readings)), 0.0)


def _is_bare(trial: Trial, turn: Turn) -> bool:
    """Whether the packet is mostly its header, so that no trial can save much."""
    return trial.bits < 1.5 * turn.slot.floor
