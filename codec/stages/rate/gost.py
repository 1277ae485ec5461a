"""Every frame in a class of GOST R 54830, at the lowest bit rate."""

from dataclasses import replace
from functools import partial
from types import MappingProxyType
from typing import ClassVar, NamedTuple, cast

from codec.errors import SettingsError
from codec.quality.classes import LIMITS, GostClass
from codec.stages.model import MAX_QP, Plan, Trial, clipped_qp
from codec.stages.options import option
from codec.stages.protocols import Stage, Turn
from codec.stages.rate.gauge import Gauge, Reading, chroma_cost
from codec.stages.rate.landing import Landing
from codec.stages.rate.lessons import Lesson, Lessons, guess, learnt, of_key_frame
from codec.stages.rate.probe import probed_qp
from codec.stages.rate.queue import Channel, Overflows
from codec.stages.registry import register

_FLOOR_PLUS_QP = 66.0
"""At a quantiser of this less the floor, a busy block errs by about twice what the floor allows."""
_MOST_ABOVE_KEY = 10.0
"""Steps of the quantiser by which a picture may be coarser than its key frame, whatever the floor."""


class Note(NamedTuple):
    lessons: Lessons = MappingProxyType({})
    own: Lesson | None = None
    leaf_offset: float = 0.0
    """The largest quantiser offset so far: that of the pictures on which least depends."""
    mean_bits: float | None = None
    """Of the latest pictures, the first key frame aside."""
    level: float = 0.0
    overflows: Overflows = Overflows()


@register("rate", "gost", source="GOST R 54830, 5.4")
class GostClassRate(Stage):
    """Measures each picture as the harness does, and codes it again until it is just inside the class."""

    bonus: float = option(0.05, "decibels to spare, per step of a reference's qp offset", low=0, high=1)
    chroma: float = option(1.0, "scales the weight of chroma that RGB error implies", low=0.1, high=10)
    trials: int = option(3, "the most trials of a picture that has passed", low=1, high=12, fast=2, slow=4)
    trifle: float = option(0.1, "the saving, in mean pictures, worth a trial", low=0, high=1, slow=0.07)

    ordered: ClassVar[bool] = True
    reach: ClassVar[int] = 1
    """A key frame waits for the plans of its dependants."""

    def start(self) -> None:
        target = self.setup.target
        if target.gost_class not in LIMITS["psnr"]:
            raise SettingsError("rate=gost needs a class: give --gost-class")
        self._class = f"{'strict ' * target.strict}class {target.gost_class}"
        self._channel = Channel.of(self.setup) if target.bitrate else None
        self._chroma_weight = chroma_cost(self.setup.format) * self.chroma / self.setup._usual_chroma_weight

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
            note = note._replace(level=level, overflows=note.overflows.after(channel, slot.plan.index, level))
            trial = replace(trial, stats={**trial.stats, "buffer": round(level)})
        if slot.order:
            mean = note.mean_bits or 0.0
            note = note._replace(mean_bits=mean + (trial.bits - mean) / min(slot.order, 64))
        lessons = learnt(slot.plan, note.lessons, own.own) if own.own else note.lessons
        note = note._replace(lessons=lessons, own=own.own, leaf_offset=own.leaf_offset)
        return replace(trial, note=note)

    def review(self, note: Note) -> list[str]:
        held = "the class is" if self.setup.target.floor is None else "the class and its floor are"
        return note.overflows.notices(self._channel, self._class, held) if self._channel else []

    def _land(self, turn: Turn, aim: float) -> Trial:
        """A trial that is in the class, with its `Lesson` as the note."""
        target, known = self.setup.target, turn.known or Note()
        gauge = Gauge(turn, target, self.setup._pool)
        repeat = None if gauge.is_hopeless(trial := turn.repeat()) else gauge.glance(trial)
        if repeat and repeat.margin >= aim:
            if turn.holds_floor(trial):
                reading, trials = gauge.confirm(trial), 0
            else:  # only the floor asks for anything, and it chooses its own quantisers
                trial = turn.attempt(
                    self._coarsest_qp(turn), chroma_weight=self._chroma_weight, prefilter=False
                )
                reading, trials = gauge.confirm(trial), 1
            if reading.passes and reading.margin >= aim / (1 + trials):
                return _finished(reading, None, trials)
        references = [note.own for note in turn.notes if note.own]
        lesson = guess(turn.slot.plan, known.lessons, references, partial(self._probe, turn), target.strict)
        landing = Landing(
            turn,
            gauge,
            self._chroma_weight,
            aim,
            lesson.slope,
            self.trifle,
            known.mean_bits,
            self.trials,
            lesson.thorough,
            self._coarsest_qp(turn),
        )
        best = landing.run(lesson.limit_qp, lesson.bits)
        if not best.passes:
            raise self._refusal(turn.slot.plan.index, best)
        lesson = lesson._replace(
            limit_qp=landing.quantiser_for(0),
            slope=(landing.slope + lesson.slope) / 2,
            bits=best.trial.bits,
            thorough=best.margin < best.psnr - LIMITS["psnr"][gauge.gost_class],
            order=turn.slot.order,
        )
        return _finished(best, lesson, landing.trials)

    def _probe(self, turn: Turn) -> float:
        limit = LIMITS["psnr"][cast(GostClass, self.setup.target.gost_class)]
        return probed_qp(turn.wanted, turn.format, limit, chroma_cost(turn.format) * self.chroma)

    def _coarsest_qp(self, turn: Turn) -> float:
        """Past this, the floor must mend whatever changes, which saves no bits and looks worse."""
        floor, key = self.setup.target.floor, of_key_frame((turn.known or Note()).lessons)
        if floor is None or turn.slot.plan.type == "I" or not key:
            return MAX_QP
        return clipped_qp(max(_FLOOR_PLUS_QP - floor, key.limit_qp + _MOST_ABOVE_KEY))

    def _refusal(self, frame: int, finest: Reading) -> SettingsError:
        scores = finest.scores
        assert scores
        return SettingsError(
            f"these settings cannot reach {self._class}: at the finest quantiser, frame {frame} has "
            f"PSNR {scores.psnr:.2f} dB, SSIM {scores.ssim:.1f} (mean {scores.ssim_mean:.1f}) "
            f"and VQM {scores.vqm:.2f}"
        )


def _importance(plan: Plan, leaf_offset: float) -> float:
    """How much later pictures depend on this one, in steps of the quantiser."""
    if not plan.is_reference:
        return 0.0
    blocks = 0.0 if plan.block_offsets is None else float(plan.block_offsets.mean())
    return max(leaf_offset - plan.qp_offset - blocks, 0.0)


def _finished(reading: Reading, lesson: Lesson | None, trials: int) -> Trial:
    return replace(reading.trial, note=lesson, stats={"gost_psnr": round(reading.psnr, 3), "trials": trials})
