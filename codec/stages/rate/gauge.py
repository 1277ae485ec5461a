"""How far a trial is from a class of GOST R 54830, by the harness's own measure."""

import math
from typing import NamedTuple, cast

from codec.media import colour
from codec.media.frame import VideoFormat
from codec.quality.base import Rgb, squared_errors, to_rgb, with_tags_of
from codec.quality.bounds import greatest_vqm, ssim_exceeds
from codec.quality.classes import LIMITS, GostClass, Scores, meets
from codec.quality.measure import measure_pictures
from codec.quality.psnr import decibels, plane_psnr
from codec.quality.vqm import Blocks, whole_blocks
from codec.stages.model import Pool, Target, Trial
from codec.stages.protocols import Turn

_BEST_SSIM = {"ssim": 125.0, "ssim_mean": 100.0}
_TINY = 1e-6
_CLIPPING = 0.5
"""The decibels of error in luma that may vanish where RGB is clipped."""


class Reading(NamedTuple):
    trial: Trial
    margin: float
    """Decibels to spare on the nearest limit; SSIM and VQM are put on the scale of a squared error."""
    passes: bool
    psnr: float
    scores: Scores | None = None
    """None if only PSNR was measured; `margin` then speaks of PSNR alone."""
    is_sure: bool = False
    """Whether `passes` speaks of every metric."""


class Gauge:
    """Measures the trials of one picture against the user's own frame."""

    def __init__(self, turn: Turn, target: Target, pool: Pool) -> None:
        self._turn, self._pool = turn, pool
        self.gost_class, self._strict = cast(GostClass, target.gost_class), target.strict
        self._source = to_rgb(turn.frame.planes, turn.frame_format, pool)
        self._blocks: Blocks | None = None
        self._format = with_tags_of(turn.frame_format, turn.format)
        self._latest: tuple[Trial, Rgb] | None = None
        self._latest_errors: tuple[float, ...] = ()

    def is_hopeless(self, trial: Trial) -> bool:
        """Whether luma alone is so far off that a glance is not worth its time."""
        psnr = plane_psnr(self._turn.wanted[0], self._turn.shown(trial)[0], self._turn.format.peak)
        return psnr < LIMITS["psnr"][self.gost_class] - _CLIPPING

    def glance(self, trial: Trial) -> Reading:
        """PSNR alone, which is quick and is nearly always the limit."""
        psnr = decibels(max(self._errors(trial)))
        return Reading(
            trial, psnr - LIMITS["psnr"][self.gost_class], meets("psnr", psnr, self.gost_class), psnr
        )

    def confirm(self, trial: Trial) -> Reading:
        """As sure as `measure`, and much quicker where PSNR passes and bounds prove the rest."""
        reading, limits = self.glance(trial), {name: each[self.gost_class] for name, each in LIMITS.items()}
        if reading.passes and not self._strict:
            pair = self._source, self._rgb(trial)
            padded = [whole_blocks(each) for each in pair]
            errors = self._errors(trial) if padded[0] is pair[0] else squared_errors(*padded)
            if greatest_vqm(max(errors)) < limits["vqm"] and ssim_exceeds(*pair, limits["ssim"]):
                return reading._replace(is_sure=True)
        return self.measure(trial)

    def measure(self, trial: Trial) -> Reading:
        self._blocks = self._blocks or Blocks(self._source)
        scores = measure_pictures(self._source, self._rgb(trial), self._blocks)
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
        return Reading(trial, min(margins), passes, scores.psnr, scores, True)

    def _rgb(self, trial: Trial) -> Rgb:
        if not self._latest or self._latest[0] is not trial:
            self._latest = trial, to_rgb(self._turn.shown(trial), self._format, self._pool)
            self._latest_errors = squared_errors(self._source, self._latest[1])
        return self._latest[1]

    def _errors(self, trial: Trial) -> tuple[float, ...]:
        self._rgb(trial)
        return self._latest_errors


def chroma_cost(format: VideoFormat) -> float:
    """The squared RGB error that an error in one chroma sample causes, over that of one luma sample."""
    if format.chroma == "grey":
        return 1.0
    luma, *chroma = (colour.rgb_transform(format)[0] ** 2).sum(axis=0)
    return float(sum(chroma) / 2 / luma) * (1 << sum(format.chroma_shift))
