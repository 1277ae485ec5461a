"""Semich's virtual buffer: easy pictures give bits, and hard ones take them."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar, NamedTuple

from codec.quality.psnr import plane_psnr
from codec.stages.model import MAX_QP, Slot, Trial
from codec.stages.protocols import Stage, Turn
from codec.stages.rate.queue import Channel, Tally
from codec.stages.rate.sizes import Outline, SizeModel
from codec.stages.rate.steering import Books, Forecast
from codec.stages.registry import register

_DECIBELS_PER_QP = 0.6
_QP_PER_DOUBLING = 6.0
_RECODE_STEP = 3.0
"""A picture is coded again if its size moves the quantiser by this much, and matters to the buffer."""
_ESTIMATE_STEP = 1.0
_ESTIMATES = 4


class Note(NamedTuple):
    books: Books
    dropped: Tally = Tally()
    repeated: Tally = Tally()


@register("rate", "buffer", source="Semich 3, fig. 4")
class VirtualBuffer(Stage):
    """Holds a bit rate with a buffer that never overflows, at as steady a quantiser as that allows."""

    ordered: ClassVar[bool] = True
    reach: ClassVar[int] = 32

    def start(self) -> None:
        self._channel = Channel.of(self.setup)

    def choose(self, turn: Turn) -> Trial:
        place = turn.ahead.index(turn.slot)
        books = self._foreseen(turn, turn.ahead[:place])
        view = [Outline.of(slot) for slot in turn.ahead[place:]]
        forecast = Forecast(self._channel, books, view, turn.last, self.setup.low_delay)
        own, norm = view[0], self.setup.target.quality_norm is not None

        def quantiser(model: SizeModel, own_error: float = 1.0) -> float:
            return min(max(forecast.base(model, own_error, norm) + own.qp_offset, 0.0), MAX_QP)

        def corrected(qp: float, bits: int) -> float:
            model = books.model.learnt(own, turn.slot.order, qp, bits, self._channel.share)
            return quantiser(model, model.error(own, qp, bits))

        qp = quantiser(books.model)
        if (bits := turn.estimate(qp)) is not None:
            room = self._room(turn, books)
            for _ in range(_ESTIMATES):
                surprising = bits > room or self._matters(books, own, qp, bits)
                if not surprising or abs((better := corrected(qp, bits)) - qp) < _ESTIMATE_STEP:
                    break
                qp, bits = better, turn.estimate(better) or 0
            while bits > room and qp < MAX_QP:
                qp = _coarser(qp, bits, room)
                bits = turn.estimate(qp) or 0
            if bits > room:  # `settle` falls back from here, so this need not be coded
                return replace(turn.repeat(), bits=bits)
            return turn.attempt(qp)
        trial = turn.attempt(qp)
        if (
            self._matters(books, own, qp, trial.bits)
            and abs((better := corrected(qp, trial.bits)) - qp) > _RECODE_STEP
        ):
            trial = turn.attempt(better)
        return trial

    def settle(self, turn: Turn, trial: Trial, previous: Note | None) -> Trial:
        """Make the packet fit the queue as it really is, and bring the books up to date."""
        note = previous or Note(self._opening(turn))
        books, slot, outline = note.books, turn.slot, Outline.of(turn.slot)
        room = self._room(turn, books)
        while trial.bits > room and trial.qp < MAX_QP:
            trial = turn.attempt(_coarser(trial.qp, trial.bits, room))
        model = books.model.learnt(outline, slot.order, trial.qp, trial.bits, self._channel.share)
        books = books._replace(model=model, base=trial.qp - outline.qp_offset)
        if trial.bits > room or not trial.coded.payload:
            trial = turn.attempt(MAX_QP, drop_residual=True)
            if trial.bits <= room:
                note = note._replace(dropped=note.dropped.plus(slot.plan.index))
            else:
                trial, note = turn.repeat(), note._replace(repeated=note.repeated.plus(slot.plan.index))
        if self._channel.drained(books.level, slot.interval) + trial.bits > self._channel.buffer:
            raise self._channel.refusal(slot, books.key_floor)
        books = books.after(self._channel, outline, trial.bits)
        if self.setup.target.quality_norm is not None:
            books = books._replace(norm_base=self._norm_base(turn, trial, books.norm_base))
        return replace(trial, note=note._replace(books=books), stats={"buffer": round(books.level)})

    def review(self, note: Note) -> list[str]:
        fates = (
            ("the residual was dropped", note.dropped),
            ("the picture was repeated or grey", note.repeated),
        )
        cause = "the bit rate is too low for the coarsest quantiser"
        return [f"{cause}: {fate} in {tally}" for fate, tally in fates if tally.frames]

    def _opening(self, turn: Turn) -> Books:
        self._channel.check(turn.ahead)
        samples = sum(rows * columns for rows, columns in self.setup.format.plane_shapes)
        return Books(SizeModel(samples), turn.ahead[0].floor)

    def _foreseen(self, turn: Turn, unsettled: Sequence[Slot]) -> Books:
        """The books before this picture, with a guess for those that other threads may still be coding."""
        books: Books = turn.known.books if turn.known else self._opening(turn)
        for outline in map(Outline.of, unsettled):
            qp = (books.base or 0) + outline.qp_offset
            books = books.after(self._channel, outline, outline.floor + books.model.payload(outline, qp))
        return books

    def _room(self, turn: Turn, books: Books) -> float:
        later = turn.ahead[turn.ahead.index(turn.slot) + 1 :]
        return self._channel.room(
            self._channel.drained(books.level, turn.slot.interval), later, books.key_floor
        )

    def _matters(self, books: Books, outline: Outline, qp: float, bits: int) -> bool:
        """Whether a picture missed its forecast by enough to upset the buffer."""
        miss = abs(bits - outline.floor - books.model.payload(outline, qp))
        return books.base is None or miss > min(self._channel.buffer, self._channel.bitrate) / 8

    def _norm_base(self, turn: Turn, trial: Trial, before: float | None) -> float:
        """The weakest pictures decide: it falls quickly and rises slowly."""
        psnr = plane_psnr(turn.wanted[0], turn.shown(trial)[0], turn.format.peak)
        qp = min(trial.qp + (psnr - (self.setup.target.quality_norm or 0)) / _DECIBELS_PER_QP, MAX_QP)
        if before is None:
            return qp
        base = qp - turn.slot.plan.qp_offset
        return before + (base - before) * (0.5 if base < before else 0.1)


def _coarser(qp: float, bits: int, room: float) -> float:
    """A quantiser that should bring `bits` well inside the room."""
    return min(qp + 1 + _QP_PER_DOUBLING * math.log2(bits / max(room, 1)), MAX_QP)
