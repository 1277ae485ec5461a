"""How far a trial is from a class of GOST R 54830, by the harness's own measure."""

import math
from typing import NamedTuple, cast

from codec.media import colour
from codec.media.frame import VideoFormat
from codec.quality.classes import LIMITS, GostClass, Scores, meets
from codec.quality.measure import Reference
from codec.stages.model import Target, Trial
from codec.stages.protocols import Turn

_BEST_SSIM = {"ssim": 125.0, "ssim_mean": 100.0}
_TINY = 1e-6


class Reading(NamedTuple):
    trial: Trial
    margin: float
    """Decibels to spare on the nearest limit; SSIM and VQM are put on the scale of a squared error."""
    passes: bool
    psnr: float
    scores: Scores | None = None
    """None if only PSNR was measured; `margin` and `passes` then speak of PSNR alone."""


class Gauge:
    """Measures the trials of one picture against the user's own frame."""

    def __init__(self, turn: Turn, target: Target) -> None:
        self._turn = turn
        self.gost_class, self._strict = cast(GostClass, target.gost_class), target.strict
        self._reference = Reference(turn.frame.planes, turn.frame_format)
        self._format = None if turn.format == turn.frame_format else turn.format

    def glance(self, trial: Trial) -> Reading:
        """PSNR alone, which is quick and is nearly always the limit."""
        psnr = self._reference.psnr(self._turn.shown(trial), self._format)
        return Reading(
            trial, psnr - LIMITS["psnr"][self.gost_class], meets("psnr", psnr, self.gost_class), psnr
        )

    def measure(self, trial: Trial) -> Reading:
        scores = self._reference.measure(self._turn.shown(trial), self._format)
        margins = [
            scores.psnr - LIMITS["psnr"][self.gost_class],
            20 * math.log10(LIMITS["vqm"][self.gost_class] / max(scores.vqm, _TINY)),
        ]
        for metric in ("ssim", "ssim_mean") if self._strict else ("ssim",):
            allowed = _BEST_SSIM[metric] - LIMITS[metric][self.gost_class]
            margins.append(
                10 * math.log10(allowed / max(_BEST_SSIM[metric] - getattr(scores, metric), _TINY))
            )
        passes = scores.meets(self.gost_class) and scores.meets(self.gost_class, self._strict)
        return Reading(trial, min(margins), passes, scores.psnr, scores)


def chroma_cost(format: VideoFormat) -> float:
    """The squared RGB error that an error in one chroma sample causes, over that of one luma sample."""
    if format.chroma == "grey":
        return 1.0
    luma, *chroma = (colour.rgb_transform(format)[0] ** 2).sum(axis=0)
    return float(sum(chroma) / 2 / luma) * (1 << sum(format.chroma_shift))
