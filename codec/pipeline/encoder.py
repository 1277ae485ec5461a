"""The encoder: frames in, packets out."""

import math
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

from codec.errors import CodecError, CodecWarning
from codec.media.frame import Frame, Planes, VideoFormat
from codec.pipeline.flight import ENCODING
from codec.pipeline.intake import Intake, Source
from codec.pipeline.packet import Packet
from codec.pipeline.planner import Planner
from codec.pipeline.settings import Settings
from codec.pipeline.target import TargetMeter
from codec.pipeline.turn import FLOOR_PSNR, PictureTurn, Stages
from codec.stages.model import MAX_QP, Picture, Plan, Slot, Trial
from codec.stages.workers import Task
from codec.stream.held import Held
from codec.stream.picture import Placement
from codec.stream.timeline import Timeline

RATE_LAG = 8
"""An ordered rate stage starts a picture knowing the outcome of all but the last few before it.

The lag is fixed, whatever the number of threads, because the stream must not depend on them.
"""


class _Reference(NamedTuple):
    order: int
    source: Picture
    task: Task[Trial]


class _Planned(NamedTuple):
    slot: Slot
    placement: Placement


class _Flight(NamedTuple):
    """A picture that is being coded."""

    placement: Placement
    pts: int
    source: Planes
    task: Task[Trial]


class Encoder:
    """Push frames, then flush. The `data` of the packets, joined, is an .smv stream."""

    def __init__(self, format: VideoFormat, settings: Settings | None = None) -> None:
        self.settings = settings or Settings()
        self._intake = Intake(format, self.settings)
        self.format = self._intake.stream_format
        """That of the reconstructed and decoded frames: the given one, unless RGB is converted."""
        self._stages = stages = Stages(self.format, self.settings)
        open_gop = stages.writer.header.open_gop
        self._planner = Planner(stages.typing, stages.choices["typing"].name, stages.setup, open_gop)
        self._timeline = Timeline(self.format, open_gop)
        self._tick = self.format.tick
        self._meter = TargetMeter(stages.setup.target, self.format)
        self._reach = int(getattr(stages.prefilter, "reach", 0))
        self._far_reach = max(self._reach, int(getattr(stages.prefilter, "far_reach", 0)))
        self._ordered = bool(getattr(stages.rate, "ordered", False))
        self._depth = self._foresight = 0
        if not self.settings.low_delay:
            self._depth = ENCODING.limit(self.format, stages.workers.threads)
            # The foresight shapes the stream, so it is that of one thread.
            self._foresight = min(int(getattr(stages.rate, "reach", 0)), ENCODING.limit(self.format, 1))
        self._sources: dict[int, Source] = {}
        self._region_offsets: dict[int, Any] = {}
        self._times: deque[int] = deque()  # of the frames that no slot has taken yet
        self._slots = self._slot_time = 0
        self._planned: deque[_Planned] = deque()
        self._recent: deque[tuple[Slot, Task[Trial]]] = deque(maxlen=RATE_LAG)
        self._held: Held[_Reference] = Held(open_gop)
        self._flights: deque[_Flight] = deque()
        self._note: Any = None
        self._closed = False

    def push(self, frame: Frame) -> list[Packet]:
        """Take a copy of the next frame, and return the packets that are finished."""
        return list(self.take(frame))

    def flush(self) -> list[Packet]:
        """Finish the stream: the remaining pictures, then the end packet."""
        return list(self.finish())

    def take(self, frame: Frame) -> Iterator[Packet]:
        """The lazy core of `push`: each packet comes as soon as it is coded."""
        self._check_open()
        source = self._intake.take(frame, self._stages.setup._pool)
        self._times.append(source.pts)
        self._sources[source.picture.index] = source
        self._region_offsets[source.picture.index] = self._stages.regions.offsets(source.picture)
        return self._advance(partial(self._planner.push, source.picture), last=False)

    def finish(self) -> Iterator[Packet]:
        """The lazy core of `flush`."""
        self._check_open()
        yield from self._advance(self._planner.flush, last=True)
        self.close()
        writer, review = self._stages.writer, getattr(self._stages.rate, "review", None)
        for notice in review(self._note) if review and writer.frames else ():
            warnings.warn(notice, CodecWarning, stacklevel=2)
        for missed in filter(None, (self._meter.miss(writer.size), self._meter.floor_miss())):
            warnings.warn(missed, CodecWarning, stacklevel=2)
        yield Packet(writer.end(), "end", writer.frames, writer.size)

    def close(self) -> None:
        """Stop the threads and drop what is not yet coded. `flush` does this itself."""
        self._closed = True
        self._stages.close()
        self._planner.close()
        for pictures in (self._sources, self._recent, self._flights, self._held.pictures):
            pictures.clear()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _check_open(self) -> None:
        if self._closed:
            raise CodecError("this encoder is finished: make a new one for another stream")

    def _advance(self, plan: Callable[[], list[Plan]], last: bool) -> Iterator[Packet]:
        try:
            self._planned.extend(map(self._place, plan()))
            while self._planned and (last or self._can_launch(self._planned[0].slot.plan)):
                self._launch(*self._planned[0], last)
                self._planned.popleft()
                while self._flights and self._flights[0].task.done:
                    yield self._packet(self._flights.popleft())
            self._forget_sources()
            while self._flights and (last or len(self._flights) > self._depth or self._flights[0].task.done):
                yield self._packet(self._flights.popleft())
        except BaseException:
            self.close()
            raise

    def _place(self, plan: Plan) -> _Planned:
        plan = _with_offsets(plan, self._region_offsets.pop(plan.index))
        placement = Placement(plan.index, plan.references, plan.layer, plan.is_reference)
        placement = self._timeline.shifted(placement, self._sources[plan.index].pts)
        self._timeline.advance(placement)
        time = self._times.popleft()
        interval = float(max(time - self._slot_time, 0) * self._tick) if self._slots else 0.0
        slot = Slot(plan, self._slots, interval, 8 * self._stages.writer.packet_size(placement, 0))
        self._slots, self._slot_time = self._slots + 1, time
        self._meter.add(interval)
        return _Planned(slot, placement)

    def _can_launch(self, plan: Plan) -> bool:
        """Whether the prefilter has its later neighbours, and the rate stage its later plans."""
        has_neighbours = self.settings.low_delay or plan.index + self._reach < self._intake.frames
        return has_neighbours and len(self._planned) > self._foresight

    def _forget_sources(self) -> None:
        oldest = min((each.placement.frame for each in self._planned), default=self._slots)
        while self._sources and (index := next(iter(self._sources))) < oldest - self._reach:
            del self._sources[index]

    def _launch(self, slot: Slot, placement: Placement, last: bool) -> None:
        """Queue the picture's work, each part to run as soon as what it needs is done."""
        plan = slot.plan
        source = self._sources[plan.index]
        references = [self._held.pictures[frame] for frame in plan.references]
        known, unsettled = self._horizon(slot, references)
        near = range(plan.index - self._far_reach, plan.index + self._far_reach + 1)
        neighbours = [
            self._sources[each].picture for each in near if each != plan.index and each in self._sources
        ]
        originals = [each.source for each in references]
        ahead = (*unsettled, *(each.slot for each in self._planned))
        turn = PictureTurn(
            self._stages, slot, placement, source, neighbours, originals, self._intake.format, ahead, last
        )

        submit: Callable[..., Task[Any]] = partial(self._stages.workers.submit, here=self.settings.low_delay)
        prepared, needed = submit(turn.prepare), [each.task for each in references]
        task = submit(partial(_choose, turn, prepared, needed, known), [prepared, *needed, *known])
        if self._ordered:
            before = [self._recent[-1][1]] if self._recent else []
            task = submit(partial(_settle, turn, task, before), [task, *before])
            self._recent.append((slot, task))
        if plan.is_reference:
            self._held.add(
                plan.index, plan.layer, plan.type == "I", _Reference(slot.order, source.picture, task)
            )
        self._flights.append(_Flight(placement, source.pts, source.planes, task))

    def _horizon(self, slot: Slot, references: Sequence[_Reference]) -> tuple[list[Task[Trial]], list[Slot]]:
        """The latest picture whose outcome an ordered rate stage may know, if any, and the slots after it."""
        lag = 1 if self.settings.low_delay else RATE_LAG
        order = max([0, slot.order - lag, *(each.order for each in references)])
        known = [task for earlier, task in self._recent if earlier.order == order]
        return known, [earlier for earlier, _ in self._recent if earlier.order > order]

    def _packet(self, flight: _Flight) -> Packet:
        trial, placement, writer = flight.task.result(), flight.placement, self._stages.writer
        self._note = trial.note
        self._meter.add_window(placement.frame, float(trial.stats.get(FLOOR_PSNR, math.inf)))
        offset = writer.size
        data = writer.packet(placement, trial.coded.payload)
        stats: dict[str, float | int | str] = {
            "frame": placement.frame,
            "type": placement.type,
            "layer": placement.layer,
            "qp": round(trial.qp, 2),
            "bits": 8 * len(data),
        }
        stats |= {
            key: value for key, value in {**trial.coded.stats, **trial.stats}.items() if key not in stats
        }
        shown = partial(self._stages.viewer.show, trial.coded.picture._lent())
        return Packet(
            data,
            placement.type,
            placement.frame,
            offset,
            flight.pts,
            trial.qp,
            stats,
            flight.source,
            shown,
            self.format.peak,
        )


def _with_offsets(plan: Plan, offsets: Any) -> Plan:
    if offsets is None:
        return plan
    total = offsets if plan.block_offsets is None else plan.block_offsets + offsets
    return replace(plan, block_offsets=np.clip(total, -MAX_QP, MAX_QP).astype(np.float32))


def _choose(
    turn: PictureTurn, prepared: Task[None], references: list[Task[Trial]], known: list[Task[Trial]]
) -> Trial:
    prepared.result()
    trial = turn.choose([task.result() for task in references], _note(known))
    return trial if getattr(turn.stages.rate, "ordered", False) else turn.finished(trial)


def _settle(turn: PictureTurn, chosen: Task[Trial], before: list[Task[Trial]]) -> Trial:
    rate: Any = turn.stages.rate
    return turn.finished(rate.settle(turn, chosen.result(), _note(before)))


def _note(tasks: list[Task[Trial]]) -> Any:
    return tasks[0].result().note if tasks else None
