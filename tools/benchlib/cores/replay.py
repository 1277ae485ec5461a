"""Plays a graph on any number of cores, by the rules of codec/stages/workers.py and of the pipeline."""

import heapq
from collections import defaultdict, deque
from collections.abc import Iterable
from dataclasses import dataclass, field

from benchlib.cores.graph import (
    Advance,
    Await,
    Counter,
    Derived,
    Graph,
    HandOut,
    Overheads,
    Run,
    Shared,
    Step,
    Task,
    Wait,
)
from benchlib.cores.machine import Machine, Sleepers, Thread

NO_OVERHEADS = Overheads()


def replay(graph: Graph, threads: int, in_flight: int = 0, overheads: Overheads = NO_OVERHEADS) -> float:
    """The seconds that it takes on as many cores as threads. The caller's thread shares them."""
    return _Replay(graph, threads, in_flight, overheads).seconds()


@dataclass(eq=False)
class _Job:
    """A task, a helper's part in an offer, or a derived value, once it is under way."""

    place: int = 0
    done: bool = False
    needs: int = 0
    followers: list[Task] = field(default_factory=list)
    sleepers: Sleepers = field(default_factory=list)


@dataclass(eq=False)
class _Offer:
    shared: Shared
    taken: list[int]
    """From each pile."""
    helpers: list[_Job] = field(default_factory=list)


@dataclass
class _Count:
    value: int = 0
    sleepers: defaultdict[int, Sleepers] = field(default_factory=lambda: defaultdict(list))
    """By the value that they wait for."""


class _Replay:
    def __init__(self, graph: Graph, threads: int, in_flight: int, overheads: Overheads) -> None:
        self._graph, self._threads, self._in_flight = graph, threads, in_flight
        self._machine = Machine(threads, overheads.waking)
        self._queueing = Run(0.0, overheads.queue)
        self._jobs: dict[Task | Derived, _Job] = {}
        self._counts: defaultdict[Counter, _Count] = defaultdict(_Count)
        self._ready: list[tuple[int, Task]] = []
        self._offers: list[_Offer] = []
        self._idle: Sleepers = []
        self._outputs = deque(graph.outputs)
        self._output_tasks = {output.task for output in graph.outputs}
        self._pending = 0
        self._ended = False

    def seconds(self) -> float:
        for _ in range(self._threads if self._threads > 1 else 0):
            self._machine.start(self._serve())
        self._machine.start(self._call())
        self._machine.run()
        if not self._ended or self._outputs or not all(job.done for job in self._jobs.values()):
            raise RuntimeError("the replay is stuck: its rules do not fit the recording")
        return self._machine.seconds

    def _call(self) -> Thread:
        yield from self._do(self._graph.caller)
        self._ended = True

    def _do(self, steps: Iterable[Step]) -> Thread:
        for step in steps:
            match step:
                case Run():
                    yield from self._machine.spend(step)
                case Advance():
                    count = self._counts[step.counter]
                    count.value += 1
                    self._machine.wake(count.sleepers.pop(count.value, []))
                case Await():
                    if (count := self._counts[step.counter]).value < step.least:
                        yield count.sleepers[step.least]
                case Derived():
                    yield from self._derive(step)
                case Task():
                    yield from self._submit(step)
                case Wait():
                    yield from self._wait(self._jobs[step.task])
                case Shared():
                    yield from self._together(step)
                case HandOut():
                    yield from self._hand_out(0 if step.everything else self._in_flight)

    def _wait(self, job: _Job) -> Thread:
        if not job.done:
            yield job.sleepers

    def _finish(self, job: _Job) -> None:
        job.done = True
        self._machine.wake(job.sleepers)

    def _derive(self, derived: Derived) -> Thread:
        if derived in self._jobs:
            yield from self._wait(self._jobs[derived])
            return
        job = self._jobs[derived] = _Job()
        yield from self._do(derived.steps)
        self._finish(job)

    def _hand_out(self, depth: int) -> Thread:
        while self._outputs and (job := self._jobs.get(self._outputs[0].task)):
            if not job.done and self._pending <= depth:
                return
            self._pending -= 1
            yield from self._do(self._outputs.popleft().steps)

    def _submit(self, task: Task) -> Thread:
        job = self._jobs[task] = _Job(len(self._jobs))
        self._pending += task in self._output_tasks
        if self._threads == 1 or (task.here and all(self._jobs[each].done for each in task.after)):
            yield from self._do(task.steps)
            self._finish(job)
            return
        yield from self._machine.spend(self._queueing)
        for needed in task.after:
            if not self._jobs[needed].done:
                self._jobs[needed].followers.append(task)
                job.needs += 1
        if not job.needs:
            heapq.heappush(self._ready, (job.place, task))
            self._machine.wake(self._idle, 1)

    def _serve(self) -> Thread:
        while True:
            while not (self._ready or self._offers):
                yield self._idle
            if self._ready:
                _, task = heapq.heappop(self._ready)
                job, work = self._jobs[task], self._do(task.steps)
            else:
                job, work = _Job(), self._help(self._offers[0])
                self._offers[0].helpers.append(job)
                if len(self._offers[0].helpers) == self._threads - 1:
                    del self._offers[0]
            if self._offers:
                self._machine.wake(self._idle, 1)
            yield from self._machine.spend(self._queueing)
            yield from work
            self._finish(job)
            for follower in job.followers:
                self._jobs[follower].needs -= 1
                if not self._jobs[follower].needs:
                    heapq.heappush(self._ready, (self._jobs[follower].place, follower))
            self._machine.wake(self._idle, max(len(self._ready) - 1, 0))

    def _together(self, shared: Shared) -> Thread:
        offer = _Offer(shared, [0] * len(shared.piles))
        if self._threads > 1:
            yield from self._machine.spend(self._queueing)
            self._offers.append(offer)
            self._machine.wake(self._idle, 1)
        yield from self._help(offer)
        for helper in offer.helpers:
            yield from self._wait(helper)

    def _help(self, offer: _Offer) -> Thread:
        yield from self._do(offer.shared.opening)
        for pile, pieces in enumerate(offer.shared.piles):
            while (number := offer.taken[pile]) < len(pieces):
                offer.taken[pile] += 1
                yield from self._do(pieces[number])
        yield from self._do(offer.shared.ending)
        if offer in self._offers:
            self._offers.remove(offer)
