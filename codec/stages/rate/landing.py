"""The search for the cheapest trial of one picture that is in the class."""

from dataclasses import dataclass, field

from codec.stages.model import MAX_QP
from codec.stages.protocols import Turn
from codec.stages.rate.gauge import Gauge, Reading

USUAL_SLOPE = 0.45
"""Decibels lost per step of the quantiser."""

_FLATTEST, _STEEPEST = 0.04, 1.0
_LONGEST_STEP, _SHORTEST_STEP = 10.0, 0.1
_QP_PER_DOUBLING = 5.0
_CUSHION = 0.03
"""Aim this many decibels high, since a near miss costs another trial."""
_FILTERED_FAILURES = 3
"""After this many trials without a pass, the prefilter may be what is in the way."""
_EXTRA_TRIALS, _GROSS_WASTE = 4, 0.25
"""Patience stretches by this many trials while one could save this part of the picture."""


@dataclass
class Landing:
    """Closes in on a margin of `aim` decibels by the secant method. Only a passing trial can win."""

    turn: Turn
    gauge: Gauge
    chroma_weight: float
    aim: float
    slope: float
    trifle: float
    """A saving of fewer bits than this is not worth another trial."""
    patience: int
    """Once there have been this many trials, any that passes will do."""
    thorough: bool
    """Measure every trial in full, because PSNR is not the limit."""
    trials: int = 0
    _readings: list[Reading] = field(default_factory=list)

    def run(self, qp: float) -> Reading:
        """The best trial, measured in full. It fails only if even the finest quantiser does."""
        best = self._search(qp, prefilter=True)
        if not best.passes and self.turn.prefiltered:
            self._readings, self.slope = [], USUAL_SLOPE
            best = self._search(qp, prefilter=False)
        return best

    def ideal(self) -> float:
        """The quantiser that would meet the aim, from the trial that came nearest."""
        nearest = self._nearest()
        step = (nearest.margin - self.aim - _CUSHION) / self.slope
        return min(max(nearest.trial.qp + min(max(step, -_LONGEST_STEP), _LONGEST_STEP), 0.0), MAX_QP)

    def _search(self, qp: float, prefilter: bool) -> Reading:
        while True:
            self._try(qp, prefilter)
            best = self._best()
            if best and self._will_do(best):
                if best.scores or (best := self.gauge.measure(best.trial)).passes:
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
        if self._readings and abs(step := trial.qp - self._nearest().trial.qp) > 3 * _SHORTEST_STEP:
            self.slope = min(max((self._nearest().margin - reading.margin) / step, _FLATTEST), _STEEPEST)
        self._readings.append(reading)
        self.trials += 1

    def _nearest(self) -> Reading:
        return min(self._readings, key=lambda reading: abs(reading.margin - self.aim))

    def _is_enough(self, reading: Reading) -> bool:
        return reading.passes and reading.margin >= self.aim - self._tolerance

    @property
    def _tolerance(self) -> float:
        """A bonus above the limit is a rough figure, and need not be met closely."""
        return self.aim / 4

    def _best(self) -> Reading | None:
        """The smallest trial that is near enough the aim, or else the best of those that pass."""
        if enough := list(filter(self._is_enough, self._readings)):
            return min(enough, key=lambda reading: reading.trial.bits)
        passing = (reading for reading in self._readings if reading.passes)
        return max(passing, key=lambda reading: reading.margin, default=None)

    def _will_do(self, best: Reading) -> bool:
        overtime = len(self._readings) - self.patience
        if not self._is_enough(best):
            return overtime >= 0 or best.trial.qp <= 0
        steps = self._between(best) - best.trial.qp - self._tolerance / self.slope
        saving = 1 - 2 ** (-steps / _QP_PER_DOUBLING)
        if steps < _SHORTEST_STEP or 8 * len(best.trial.coded.payload) * saving < self.trifle:
            return True
        return overtime >= (_EXTRA_TRIALS if saving > _GROSS_WASTE else 0)

    def _between(self, best: Reading) -> float:
        """The next quantiser once a trial has passed: short of any that fell below the aim."""
        qp = best.trial.qp
        short = [each.trial.qp for each in self._readings if each.trial.qp > qp and not self._is_enough(each)]
        return min([self.ideal(), *(qp + 0.8 * (coarser - qp) for coarser in short)])

    def _finer(self) -> float:
        """Steps grow with each failure, so that the finest quantiser is reached in a few."""
        finest = min(reading.trial.qp for reading in self._readings)
        return max(min(self.ideal(), finest - _SHORTEST_STEP * 2 ** len(self._readings)), 0.0)
