"""Picture types from the look of the residual (Semich 3, step 2)."""

from collections.abc import Sequence

from codec.stages.model import Picture, Plan
from codec.stages.options import option
from codec.stages.protocols import Stage
from codec.stages.registry import register
from codec.stages.semich import prediction
from codec.stages.semich.statistics import ResidualMeasures, measure_picture, measure_residual

_CUT_JUMP = 0.2
"""A rise in novelty that noise does not explain."""
_GRAIN_RATIO = 0.4
"""Smoothness over graininess is about 0.26 for white noise; a residual below this ratio is mostly grain."""
_FADE = 12
"""A change of brightness up to this, from one picture to the next, is a fade and no part of the residual."""


def drift_of(residual: ResidualMeasures) -> float:
    """How much a picture takes its successors away from the last reference.

    Grain is new in every picture, so it makes a distant reference no worse than a near one, while the smooth
    part of a residual adds up. A patchy residual leaves most of the picture as it was.
    """
    return residual.smoothness / (residual.graininess + 0.25) / (1 + residual.heterogeneity / 4)


@register("typing", "residual", source="Semich 3, step 2")
class ResidualTyping(Stage):
    """I at cuts, and B between P for as long as the residuals are grain rather than change."""

    b_frames: int = option(4, "the most B pictures in a row", low=0, high=15)
    drift: float = option(1.4, "the summed change that ends a run of B pictures", low=0, high=1000)
    cut: float = option(0.65, "the novelty above which a picture is a cut; 1 finds none", low=0, high=1)
    key_offset: float = option(-3.0, "the quantiser of I pictures, against that of P", low=-24, high=24)
    b_offset: float = option(6.0, "the quantiser of B pictures, against that of P", low=-24, high=24)

    def start(self) -> None:
        self._anchor: Picture | None = None
        self._key = 0
        self._usual_novelty = 0.0

    def window(self) -> int:
        return 1 if self.setup.low_delay else self.b_frames + 1

    def plan(self, window: Sequence[Picture]) -> list[Plan]:
        run = self._run(window[: self.window()])
        if not run:
            return [self._key_plan(window[0])]
        assert self._anchor
        past, future = self._anchor.index, window[len(run) - 1].index
        self._anchor, self._usual_novelty = window[len(run) - 1], run[-1].novelty
        plans = [Plan(future, "P", (past,), complexity=run[-1].mean_error * len(run) ** 0.5)]
        for picture, residual in zip(window, run[:-1], strict=False):
            plans.append(
                Plan(picture.index, "B", (past, future), 1, False, self.b_offset, None, residual.mean_error)
            )
        return plans

    def _key_plan(self, picture: Picture) -> Plan:
        self._anchor, self._key = picture, picture.index
        detail = measure_picture(picture, self.setup.format.depth).detail
        offset = self.key_offset if self.setup.keyint > 1 else 0.0
        return Plan(picture.index, "I", qp_offset=offset, complexity=detail)

    def _run(self, window: Sequence[Picture]) -> list[ResidualMeasures]:
        """The residuals of the pictures up to the next P; none if the first must be I."""
        run: list[ResidualMeasures] = []
        previous, usual, drift = self._anchor, self._usual_novelty, 0.0
        for picture in window:
            if previous is None or picture.index - self._key >= self.setup.keyint:
                break
            residual = self._measure(picture, previous)
            if self._is_cut(residual, usual):
                if not run:
                    self._usual_novelty = residual.novelty
                break
            drift += drift_of(residual)
            if run and drift > self.drift:
                break
            run.append(residual)
            previous, usual = picture, residual.novelty
        return run

    def _is_cut(self, residual: ResidualMeasures, usual_novelty: float) -> bool:
        """Heavy noise makes every picture novel, so where the residual is grain, novelty must also rise."""
        is_grain = residual.smoothness < _GRAIN_RATIO * residual.graininess
        return residual.novelty > self.cut and (not is_grain or residual.novelty > usual_novelty + _CUT_JUMP)

    def _measure(self, picture: Picture, previous: Picture) -> ResidualMeasures:
        def compute() -> ResidualMeasures:
            format = self.setup.format
            modes = prediction.found_modes(picture.luma.shape, [self.setup.motion(picture, previous)])
            modes[..., prediction.FILTERED] = 0
            predicted = prediction.predict(modes, [previous], format, 0, False)
            now, before = (measure_picture(each, format.depth).brightness for each in (picture, previous))
            if abs(now - before) <= _FADE:
                predicted += round((now - before) * (1 << (format.depth - 8)))
            return measure_residual(picture, predicted, format.depth)

        return picture.derived(measure_residual, compute)
