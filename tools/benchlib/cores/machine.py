"""Simulated cores, threads and a GIL."""

import heapq
import itertools
from collections.abc import Iterator

from benchlib.cores.graph import Run

Sleepers = list["Thread"]
Thread = Iterator[float | Sleepers]
"""It yields seconds of CPU time to use, or a list on which to sleep until it is woken."""


class Machine:
    """When more threads run than there are cores, all of them slow down alike."""

    def __init__(self, cores: int, waking: float) -> None:
        self.seconds = 0.0
        self._cores, self._waking = cores, waking
        self._now = 0.0  # the clock of a thread that always runs
        self._running = 0
        self._due: list[tuple[float, int, bool, Thread]] = []
        self._order = itertools.count()
        self._gil_is_held = False
        self._gil_sleepers: Sleepers = []

    def start(self, thread: Thread) -> None:
        self._resume(thread, 0.0, False)

    def wake(self, sleepers: Sleepers, count: int | None = None) -> None:
        for thread in sleepers[:count]:
            self._resume(thread, self._waking, False)
        del sleepers[:count]

    def spend(self, run: Run) -> Thread:
        if run.gil:
            while self._gil_is_held:
                yield self._gil_sleepers
            self._gil_is_held = True
            yield run.gil
            self._gil_is_held = False
            self.wake(self._gil_sleepers, 1)
        if run.free:
            yield run.free

    def run(self) -> None:
        """Until every thread has ended or sleeps."""
        while self._due:
            then, _, was_running, thread = heapq.heappop(self._due)
            self.seconds += (then - self._now) * max(1, self._running / self._cores)
            self._now = then
            self._running -= was_running
            wish = next(thread, None)
            if isinstance(wish, list):
                wish.append(thread)
            elif wish is not None:
                self._resume(thread, wish, True)

    def _resume(self, thread: Thread, delay: float, running: bool) -> None:
        self._running += running
        heapq.heappush(self._due, (self._now + delay, next(self._order), running, thread))
