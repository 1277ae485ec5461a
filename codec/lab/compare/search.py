"""The lowest bit rate at which one codec holds a class on one clip."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

from codec.lab.clips import ClipFile
from codec.lab.compare.field import THREADS
from codec.lab.contender import Contender
from codec.lab.measure import encode, paired
from codec.lab.peers import Knob, Peer, fair_settings
from codec.lab.variants import Variant
from codec.quality.bitrate import measure_bitrate
from codec.quality.classes import LIMITS, GostClass
from codec.quality.measure import Reference

CURVE_DECIBELS = 9.0
"""Roughly what a knob's usual levels span; it sizes the search's first steps."""
GUIDED_TRIALS = 7
"""After this many, the search halves its interval instead of trusting the slope."""


@dataclass(frozen=True)
class Trial:
    """One coding of a clip, as the standard judges it. The scores are the worst over the frames."""

    settings: str
    holds: bool
    bitrate: float
    """The mean, in bit/s."""
    peak_bitrate: float
    """The highest over one second."""
    bytes: int
    psnr: float
    ssim: float
    ssim_mean: float
    vqm: float
    level: float | None = None
    trials: int = 1
    """How many codings it took to find this one."""
    interpolated_bitrate: float | None = None
    """Where a peer's worst frame would just reach the limit, had it levels between its own."""


@dataclass(frozen=True)
class Search:
    file: ClipFile
    gost_class: GostClass
    strict: bool = False

    def lowest(self, codec: Variant | Peer) -> Trial:
        """The smallest stream that holds the class or, if none does, the one that comes nearest."""
        if isinstance(codec, Variant):
            return replace(self.trial(codec, 0), level=None)  # it aims at the class by itself
        walks = [self._walk(peer) for peer in fair_settings(codec)]
        trials = [trial for walk in walks for trial in walk]
        holding = [trial for trial in trials if trial.holds]
        best = min(holding, key=lambda trial: trial.bitrate) if holding else max(trials, key=self.margin)
        estimates = [rate for walk in walks if (rate := self._interpolated(walk))]
        return replace(best, trials=len(trials), interpolated_bitrate=min(estimates, default=None))

    def trial(self, codec: Contender, level: float) -> Trial:
        """Code, decode, and measure every frame against the file's own samples."""
        source, converted = self.file.open(keep_rgb=True), self.file.open()
        format = converted.format
        _, stream = encode(codec, source if isinstance(codec, Variant) else converted, level, THREADS)
        scores, times = [], []
        for index, (frame, decoded) in enumerate(
            paired(source, codec.decode(stream, format, THREADS), codec.name)
        ):
            scores.append(Reference(frame.planes, source.format).measure(decoded.planes, format))
            times.append(index / format.frame_rate if frame.pts is None else frame.pts * format.tick)
        sizes = [
            (times[frame], len(packet)) for frame, packet in zip(stream.shown_at, stream.packets, strict=True)
        ]
        rate = measure_bitrate(sizes, format.frame_rate)
        return Trial(
            codec.describe(level),
            all(score.meets(self.gost_class, self.strict) for score in scores),
            rate.mean,
            rate.highest,
            rate.bytes,
            min(score.psnr for score in scores),
            min(score.ssim for score in scores),
            min(score.ssim_mean for score in scores),
            max(score.vqm for score in scores),
            level,
        )

    def margin(self, trial: Trial) -> float:
        """Roughly how many decibels the worst frame has to spare."""
        margin = trial.psnr - LIMITS["psnr"][self.gost_class]
        if self.strict and trial.ssim_mean < 100:
            allowed = 100 - LIMITS["ssim_mean"][self.gost_class]
            margin = min(margin, 10 * math.log10(allowed / (100 - trial.ssim_mean)))
        return margin

    def _interpolated(self, walk: list[Trial]) -> float | None:
        """Between the coarsest level that holds and the next, in the logarithm of the rate."""
        for fine, coarse in pairwise(sorted(walk, key=lambda trial: trial.level or 0)):
            spare, short = self.margin(fine), self.margin(coarse)
            if fine.holds and spare > 0 > short:
                return float(fine.bitrate * (coarse.bitrate / fine.bitrate) ** (spare / (spare - short)))
        return None

    def _walk(self, peer: Peer) -> list[Trial]:
        trials = []

        def attempt(level: float) -> tuple[bool, float]:
            trials.append(self.trial(peer, level))
            return trials[-1].holds, self.margin(trials[-1])

        find_boundary(peer.knob, attempt)
        return trials


def find_boundary(knob: Knob, attempt: Callable[[float], tuple[bool, float]]) -> float | None:
    """Try levels until one holds and the next does not, and return it; None if even the finest fails.

    `attempt` says whether a level holds, and by what margin; the margin only guides the next guess.
    """
    holding, failing = -1, round((knob.high - knob.low) / knob.step) + 1
    usual = [(level - knob.low) / knob.step for level in knob.levels]
    steps_per_decibel = (usual[-1] - usual[0]) / CURVE_DECIBELS
    guess = usual[len(usual) // 3]
    margins: dict[int, float] = {}
    while failing - holding > 1:
        place = min(max(round(guess), holding + 1), failing - 1)
        holds, margins[place] = attempt(knob.low + place * knob.step)
        holding, failing = (place, failing) if holds else (holding, place)
        if len(margins) >= GUIDED_TRIALS:
            guess = (holding + failing) / 2
        elif holding in margins and failing in margins and margins[holding] > margins[failing]:
            guess = holding + (failing - holding) * margins[holding] / (margins[holding] - margins[failing])
        else:
            guess = place + margins[place] * steps_per_decibel
    return knob.low + holding * knob.step if holding >= 0 else None
