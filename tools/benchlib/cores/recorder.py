"""Records a run on one thread as a graph, and measures what threads would add to it."""

import gc
import statistics
import time
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import ExitStack
from typing import Any, Self
from unittest.mock import patch
from weakref import WeakKeyDictionary

import numpy as np

from benchlib.cores import graph
from benchlib.cores.graph import Graph, Overheads, Run, Shared, Step
from codec import Decoder, Encoder
from codec._ext import tracing
from codec.stages import workers
from codec.stages.model import Picture

SAMPLE_MICROSECONDS = 200
STEP, ENTER, LEAVE, ITEM = range(100, 104)
"""The kinds of events that Python adds to those of the counters."""
EVENT = np.dtype(
    [(name, np.int64) for name in ("kind", "subject", "value", "time", "holds_gil", "samples", "gil_samples")]
)
CALIBRATION_EVENTS = 20_000
CALIBRATION_TASKS = 300


class Recorder:
    """Within `with`, it watches the encoder or decoder of this thread. After that it has the `graph`."""

    def __init__(self) -> None:
        self._subjects: list[Any] = []
        self._tasks: dict[int, graph.Task] = {}  # by id, so that no picture is kept alive
        self._derived: WeakKeyDictionary[Picture, dict[Hashable, graph.Derived]] = WeakKeyDictionary()
        self._patches = ExitStack()

    def __enter__(self) -> Self:
        for owner, name, spy in (
            (workers.Workers, "submit", self._submit),
            (workers.Workers, "together", self._together),
            (workers.Workers, "map", self._map),
            (workers.Task, "result", self._result),
            (Picture, "derived", self._derive),
            (Encoder, "_packet", self._output),
            (Decoder, "_show", self._output),
        ):
            self._patches.enter_context(patch.object(owner, name, _through(spy, getattr(owner, name))))
        gc.freeze()  # or the run would pay for collections that walk an earlier graph
        self._patches.callback(gc.unfreeze)
        self._costs = _logging_costs()
        tracing.start(SAMPLE_MICROSECONDS)
        tracing.mark(LEAVE)
        return self

    def __exit__(self, *_: object) -> None:
        self.hand_out(everything=True)
        with self._patches:
            events = np.frombuffer(tracing.stop(), EVENT)
        builder = _Builder(self._subjects)
        for run, (kind, subject, value) in zip(
            runs_between(events, *self._costs), events[["kind", "subject", "value"]][1:].tolist(), strict=True
        ):
            builder.add(run, kind, subject, value)
        self.graph = builder.graph

    def hand_out(self, everything: bool = False) -> None:
        """Call this after each `push`."""
        self._mark(STEP, graph.HandOut(everything))

    def _mark(self, kind: int, subject: object) -> None:
        tracing.mark(kind, len(self._subjects))
        self._subjects.append(subject)

    def _within(self, subject: object, function: Callable[..., Any], *arguments: Any) -> Any:
        self._mark(ENTER, subject)
        try:
            return function(*arguments)
        finally:
            tracing.mark(LEAVE)

    def _submit(
        self, submit: Any, pool: Any, function: Any, after: Iterable[Any] = (), here: bool = False
    ) -> Any:
        node = graph.Task(after=[self._tasks[id(each)] for each in after], here=here)
        task = self._within(node, submit, pool, function)
        self._tasks[id(task)] = node
        return task

    def _together(self, together: Any, *arguments: Any) -> None:
        self._within(Shared(), together, *arguments)

    def _map(self, map: Any, pool: Any, function: Any, items: Any) -> Any:
        def marked(item: Any) -> Any:
            tracing.mark(ITEM)
            return function(item)

        return map(pool, marked, items)

    def _result(self, result: Any, task: Any) -> Any:
        self._mark(STEP, graph.Wait(self._tasks[id(task)]))
        return result(task)

    def _derive(self, derived: Any, picture: Picture, key: Hashable, compute: Any) -> Any:
        known = self._derived.setdefault(picture, {})
        if key in known:
            self._mark(STEP, known[key])
            return derived(picture, key, compute)
        known[key] = graph.Derived()
        return self._within(known[key], derived, picture, key, compute)

    def _output(self, hand_out: Any, *arguments: Any) -> Any:
        return self._within(graph.Output(), hand_out, *arguments)


def _through(spy: Callable[..., Any], method: Any) -> Callable[..., Any]:
    return lambda *arguments, **keywords: spy(method, *arguments, **keywords)


def _logging_costs() -> tuple[float, float]:
    """The nanoseconds that an event takes to log, and those that a sample of the GIL takes."""
    tracing.start(SAMPLE_MICROSECONDS)
    tracing.mark(STEP, 0, CALIBRATION_EVENTS)
    events = np.frombuffer(tracing.stop(), EVENT)
    gaps, sampled = np.diff(events["time"]), np.diff(events["samples"]) > 0
    event = float(np.median(gaps))
    # The signal arrives as the clock's system call returns, so its cost is in the gap after its count.
    costly = np.maximum(gaps[:-1], gaps[1:])[sampled[:-1]]
    return event, float(np.median(costly)) - event if len(costly) else 0.0


def runs_between(events: Any, event_cost: float, sample_cost: float) -> Iterator[Run]:
    """The time from each event to the next, less that of the logging.

    A stretch too short to have been sampled counts as under the GIL if either of its ends was.
    """
    samples, gil_samples = np.diff(events["samples"]), np.diff(events["gil_samples"])
    seconds = np.maximum(np.diff(events["time"]) - event_cost - samples * sample_cost, 0) / 1e9
    at_an_end = events["holds_gil"][:-1] | events["holds_gil"][1:]
    gil = seconds * np.where(samples, gil_samples / np.maximum(samples, 1), at_an_end)
    return map(Run, (seconds - gil).tolist(), gil.tolist())


class _Sharing:
    """Sorts the steps of one `together` into pieces."""

    def __init__(self, shared: Shared) -> None:
        self.shared = shared
        self.piles: dict[int, list[list[Step]]] = {}
        self.counters: dict[int, graph.Counter] = {}  # by address, which a later picture may have too

    def take(self, address: int, number: int) -> list[Step]:
        if number < 0:
            return self.shared.ending
        if address not in self.piles:
            self.piles[address] = []
            self.shared.piles.append(self.piles[address])
        self.piles[address].append([])
        return self.piles[address][-1]

    def step(self, kind: int, address: int, value: int) -> Step:
        counter = self.counters.setdefault(address, graph.Counter())
        return graph.Await(counter, value) if kind == tracing.AWAITED else graph.Advance(counter)


class _Builder:
    """Turns the flat log into nested steps."""

    def __init__(self, subjects: list[Any]) -> None:
        self.graph = Graph()
        self._subjects = subjects
        self._steps = self.graph.caller
        self._sharing = _Sharing(Shared())
        self._outer: list[tuple[list[Step], _Sharing]] = []

    def add(self, run: Run, kind: int, subject: int, value: int) -> None:
        """An event, and the time that led up to it."""
        self._steps.append(run)
        if kind == STEP:
            self._steps.append(self._subjects[subject])
        elif kind == ENTER:
            self._enter(self._subjects[subject])
        elif kind == LEAVE:
            self._steps, self._sharing = self._outer.pop()
        elif kind in (ITEM, tracing.TAKEN):
            self._steps = self._sharing.take(subject, value)
        else:
            self._steps.append(self._sharing.step(kind, subject, value))

    def _enter(self, node: Any) -> None:
        self._outer.append((self._steps, self._sharing))
        if isinstance(node, graph.Output):
            self.graph.outputs.append(node)
        else:
            self._steps.append(node)
        if isinstance(node, Shared):
            self._steps, self._sharing = node.opening, _Sharing(node)
        else:
            self._steps = node.steps


def overheads() -> Overheads:
    """By empty tasks: through the queue on this thread, and then to another thread and back."""
    queue = workers._Queue()

    def through_the_queue() -> None:
        queue.add(workers.Task(int, 0), ())
        queue._serve_one()

    pool = workers.Workers(2)
    there_and_back = _median_time(lambda: pool.submit(int).result())
    pool.close()
    return Overheads(_median_time(through_the_queue), there_and_back / 2)


def _median_time(function: Callable[[], object]) -> float:
    times = []
    for _ in range(CALIBRATION_TASKS):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return statistics.median(times)
