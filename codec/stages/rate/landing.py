"""The search for the cheapest trial of one picture that is in the class."""

from collections.abc import Callable
from dataclasses import dataclass, field

from codec.stages.model import MAX_QP, Trial
from codec.stages.rate.gauge import Gauge, Reading

USUAL_SLOPE = 0.45
"""Decibels lost per step of the quantiser."""

_SLOPES = (0.04, 1.0)
_LONGEST_STEP = 10.0
_SHORTEST_STEP = 0.1
_QP_PER_DOUBLING = 5.0
_CUSHION = 0.03
"""Aim this many decibels high, since a near miss costs another trial."""
_FILTERED_FAILURES = 3
"""After this many trials without a pass, the prefilter may be what is in the way."""


@dataclass
class Landing:
    """Closes in on a margin of `aim` decibels by the secant method. Only a passing trial can win."""

    attempt: Callable[[float, bool], Trial]
    """Codes at a quantiser, with or without the prefilter."""
    gauge: Gauge
    aim: float
    slope: float
    trifle: float
    """A saving of fewer bits than this is not worth another trial."""
    patience: int
    """Once there have been this many trials, any that passes will do."""
    thorough: bool
    """Measure every trial in full, because PSNR is not the limit."""
    prefilter: bool = True
    trials: int = 0
    _readings: list[Reading] = field(default_factory=list)

    def run(self, qp: float) -> Reading:
        """The best trial, measured in full. It fails only if even the finest quantiser does."""
        while True:
            self._try(qp)
            best = self._best()
            if best and self._will_do(best):
                if best.scores or (best := self.gauge.measure(best.trial)).passes:
                    return best
                self.thorough = True
                self._readings = [self.gauge.measure(reading.trial) for reading in self._readings]
                best = self._best()
            if not best and qp <= 0 and not self.prefilter:
                return self.gauge.measure(self._readings[-1].trial)
            qp = self._next(passed=best is not None)
            if not best and self.prefilter and (len(self._readings) >= _FILTERED_FAILURES or qp <= 0):
                self.prefilter, self._readings = False, []

    def ideal(self) -> float:
        """The quantiser that would meet the aim, from the trial that came nearest."""
        nearest = min(self._readings, key=lambda reading: abs(reading.margin - self.aim))
        step = (nearest.margin - self.aim - _CUSHION) / self.slope
        return min(max(nearest.trial.qp + min(max(step, -_LONGEST_STEP), _LONGEST_STEP), 0.0), MAX_QP)

    def _try(self, qp: float) -> None:
        trial = self.attempt(qp, self.prefilter)
        reading = self.gauge.measure(trial) if self.thorough else self.gauge.glance(trial)
        if self._readings:
            other = min(self._readings, key=lambda earlier: abs(earlier.margin - self.aim))
            if abs(step := trial.qp - other.trial.qp) > 3 * _SHORTEST_STEP:
                self.slope = min(max((other.margin - reading.margin) / step, _SLOPES[0]), _SLOPES[1])
        self._readings.append(reading)
        self.trials += 1

    def _best(self) -> Reading | None:
        """The smallest trial that is near enough the aim, or else the best of those that pass."""
        passing = [reading for reading in self._readings if reading.passes]
        if near := [reading for reading in passing if reading.margin >= self.aim - self._tolerance]:
            return min(near, key=lambda reading: reading.trial.bits)
        return max(passing, key=lambda reading: reading.margin, default=None)

    @property
    def _tolerance(self) -> float:
        """A bonus above the limit is a rough figure, and need not be met closely."""
        return self.aim / 4

    def _will_do(self, best: Reading) -> bool:
        if self.trials >= self.patience:
            return True
        if best.margin < self.aim - self._tolerance:
            return best.trial.qp <= 0
        steps = min(
            (best.margin - self.aim - self._tolerance - _CUSHION) / self.slope, MAX_QP - best.trial.qp
        )
        return 8 * len(best.trial.coded.payload) * (1 - 2 ** (-steps / _QP_PER_DOUBLING)) < self.trifle

    def _next(self, passed: bool) -> float:
        if passed:
            return self.ideal()
        # Steps grow with each failure, so that the finest quantiser is reached in a few.
        finest = min(reading.trial.qp for reading in self._readings)
        return max(min(self.ideal(), finest - _SHORTEST_STEP * 2 ** (self.trials - 1)), 0.0)
