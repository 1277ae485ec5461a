"""Every frame in a class of GOST R 54830, at the lowest bit rate."""

from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar, NamedTuple

from codec.errors import SettingsError
from codec.quality.classes import LIMITS
from codec.stages.model import Plan, Trial
from codec.stages.options import option
from codec.stages.protocols import Stage, Turn
from codec.stages.rate.gauge import Gauge, Reading, chroma_cost
from codec.stages.rate.landing import USUAL_SLOPE, Landing
from codec.stages.rate.queue import Channel, Tally
from codec.stages.registry import register

_KEY = -1
_FIRST_QP = {"I": 28.0, "II": 37.0, "III": 45.0}


class Lesson(NamedTuple):
    """What one picture's search found, for the next picture of its kind."""

    limit_qp: float
    """The quantiser that would just have passed."""
    slope: float
    thorough: bool


class Note(NamedTuple):
    lessons: Mapping[int, Lesson] = {}
    """By layer, or `_KEY`."""
    own: Lesson | None = None
    leaf_offset: float = 0.0
    """The largest quantiser offset so far: that of the pictures on which least depends."""
    mean_bits: float = 0.0
    level: float = 0.0
    peak: float = 0.0
    overflows: Tally = Tally()


@register("rate", "gost", source="GOST R 54830, 5.4")
class GostClassRate(Stage):
    """Measures each picture as the harness does, and codes it again until it is just inside the class."""

    bonus: float = option(
        0.12, "decibels above the limit per step of a picture's quantiser offset", low=0, high=1
    )
    chroma: float = option(1.0, "scales the weight of chroma that RGB error implies", low=0.1, high=10)
    trials: int = option(3, "the most trials of a picture that has passed", low=1, high=12, fast=2)
    trifle: float = option(0.02, "the saving, in mean pictures, that is worth a trial", low=0, high=1)

    ordered: ClassVar[bool] = True

    def start(self) -> None:
        target = self.setup.target
        if target.gost_class not in LIMITS["psnr"]:
            raise SettingsError("rate=gost needs a class: give --gost-class")
        self._class = f"{'strict ' * target.strict}class {target.gost_class}"
        self._channel = Channel.of(self.setup) if target.bitrate else None
        self._chroma_weight = chroma_cost(self.setup.format) * self.chroma

    def choose(self, turn: Turn) -> Trial:
        known, plan = turn.known or Note(), turn.slot.plan
        leaf_offset = max(known.leaf_offset, *(slot.plan.qp_offset for slot in turn.ahead))
        trial = self._land(turn, self.bonus * _importance(plan, leaf_offset))
        return replace(trial, note=Note(own=trial.note, leaf_offset=leaf_offset))

    def settle(self, turn: Turn, trial: Trial, previous: Note | None) -> Trial:
        note, own, slot = previous or Note(), trial.note, turn.slot
        if channel := self._channel:
            level = channel.drained(note.level, slot.interval)
            if level + trial.bits > channel.buffer and slot.plan.is_reference:
                trial = min(trial, self._land(turn, 0.0), key=lambda each: each.bits)
            level += trial.bits
            overflows = note.overflows.plus(slot.plan.index) if level > channel.buffer else note.overflows
            note = note._replace(level=level, peak=max(note.peak, level), overflows=overflows)
            trial = replace(trial, stats={**trial.stats, "buffer": round(level)})
        mean_bits = note.mean_bits + (trial.bits - note.mean_bits) / min(slot.order + 1, 64)
        lessons = {**note.lessons, _kind(slot.plan): own.own} if own.own else note.lessons
        note = note._replace(lessons=lessons, own=own.own, leaf_offset=own.leaf_offset, mean_bits=mean_bits)
        return replace(trial, note=note)

    def review(self, note: Note) -> list[str]:
        if not (self._channel and note.overflows.frames):
            return []
        return [
            f"{self._class} and the bit rate conflict: the class is held, but the buffer overflows in "
            f"{note.overflows}; at {self._channel.bitrate:.0f} bit/s it would need {note.peak:.0f} bits"
        ]

    def _land(self, turn: Turn, aim: float) -> Trial:
        """A trial that is in the class, with its `Lesson` as the note."""
        gauge = Gauge(turn, self.setup.target)
        repeat = gauge.glance(turn.repeat())
        if repeat.passes and (repeat := gauge.measure(repeat.trial)).passes and repeat.margin >= aim:
            return _finished(repeat, None, 0)
        lesson = self._lesson(turn)
        landing = Landing(
            turn,
            gauge,
            self._chroma_weight,
            aim,
            lesson.slope,
            self.trifle * (turn.known.mean_bits if turn.known else 0),
            self.trials,
            lesson.thorough,
        )
        best = landing.run(lesson.limit_qp - aim / lesson.slope)
        if not best.passes:
            raise self._refusal(turn.slot.plan.index, best)
        slope = (landing.slope + lesson.slope) / 2
        thorough = best.margin < gauge.glance(best.trial).margin
        return _finished(best, Lesson(landing.ideal() + aim / slope, slope, thorough), landing.trials)

    def _refusal(self, frame: int, finest: Reading) -> SettingsError:
        scores = finest.scores
        assert scores
        return SettingsError(
            f"these settings cannot reach {self._class}: at the finest quantiser, frame {frame} has "
            f"PSNR {scores.psnr:.2f} dB, SSIM {scores.ssim:.1f} (mean {scores.ssim_mean:.1f}) "
            f"and VQM {scores.vqm:.2f}"
        )

    def _lesson(self, turn: Turn) -> Lesson:
        """What the last picture of this kind taught, or else a reference."""
        lessons = [
            turn.known and turn.known.lessons.get(_kind(turn.slot.plan)),
            *(note.own for note in turn.notes),
        ]
        first = Lesson(_FIRST_QP[self.setup.target.gost_class or "I"], USUAL_SLOPE, self.setup.target.strict)
        return next(filter(None, lessons), first)


def _kind(plan: Plan) -> int:
    return _KEY if plan.type == "I" else plan.layer


def _importance(plan: Plan, leaf_offset: float) -> float:
    """How much later pictures depend on this one, in steps of the quantiser."""
    if not plan.is_reference:
        return 0.0
    blocks = 0.0 if plan.block_offsets is None else float(plan.block_offsets.mean())
    return max(leaf_offset - plan.qp_offset - blocks, 0.0)


def _finished(reading: Reading, lesson: Lesson | None, trials: int) -> Trial:
    return replace(reading.trial, note=lesson, stats={"gost_psnr": round(reading.psnr, 3), "trials": trials})
