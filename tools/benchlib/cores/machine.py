"""Simulated cores, threads and a GIL."""

import heapq
import itertools
import sys
from collections.abc import Iterator
from dataclasses import dataclass

from benchlib.cores.graph import Run

Sleepers = list["Thread"]
Thread = Iterator[float | Sleepers]
"""It yields seconds of CPU time to use, or a list on which to sleep until it is woken."""


@dataclass(eq=False)
class _Claim:
    """A thread's wish for the GIL."""

    since: float
    sleepers: Sleepers


class Machine:
    """When more threads run than there are cores, all of them slow down alike."""

    def __init__(self, cores: int, waking: float) -> None:
        self.seconds = 0.0
        self._cores, self._waking = cores, waking
        self._now = 0.0  # the clock of a thread that always runs
        self._running = 0
        self._due: list[tuple[float, int, bool, Thread]] = []
        self._order = itertools.count()
        self._gil_holder: _Claim | None = None
        self._gil_claims: list[_Claim] = []

    def start(self, thread: Thread) -> None:
        self._resume(thread, 0.0, False)

    def wake(self, sleepers: Sleepers, count: int | None = None) -> None:
        for thread in sleepers[:count]:
            self._resume(thread, self._waking, False)
        del sleepers[:count]

    def spend(self, run: Run) -> Thread:
        if run.gil:
            yield from self._take_gil()
            yield run.gil
            self._drop_gil()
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

    def _take_gil(self) -> Thread:
        """As in CPython, a running thread may take it ahead of one that is still waking, but not for ever."""
        claim = _Claim(self._now, [])
        self._gil_claims.append(claim)
        while self._gil_holder not in (None, claim):
            yield claim.sleepers
        self._gil_claims.remove(claim)
        self._gil_holder = claim

    def _drop_gil(self) -> None:
        self._gil_holder = None
        if self._gil_claims:
            oldest = self._gil_claims[0]
            if self._now - oldest.since >= sys.getswitchinterval():
                self._gil_holder = oldest
            self.wake(oldest.sleepers)

    def _resume(self, thread: Thread, delay: float, running: bool) -> None:
        self._running += running
        heapq.heappush(self._due, (self._now + delay, next(self._order), running, thread))
