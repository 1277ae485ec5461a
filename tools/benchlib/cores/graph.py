"""What a recorded run did: the steps of the caller's thread, and within them those of all other work."""

from dataclasses import dataclass, field
from typing import NamedTuple


class Run(NamedTuple):
    """CPU time, in seconds."""

    free: float
    gil: float = 0.0


@dataclass(eq=False)
class Task:
    """As a step, it is `Workers.submit`."""

    steps: list["Step"] = field(default_factory=list)
    after: list["Task"] = field(default_factory=list)
    here: bool = False


class Wait(NamedTuple):
    """`Task.result`."""

    task: Task


@dataclass(eq=False)
class Shared:
    """`Workers.together`. Each thread that joins does the opening, takes pieces, and does the ending."""

    piles: list[list[list["Step"]]] = field(default_factory=list)
    """One pile of pieces; but a decoded picture has four: its reading, its rows, and its bands twice."""
    opening: list["Step"] = field(default_factory=list)
    ending: list["Step"] = field(default_factory=list)


@dataclass(eq=False)
class Derived:
    """`Picture.derived`: the first thread to come does the steps, and others wait for it."""

    steps: list["Step"] = field(default_factory=list)


class Counter:
    """One of ext/dsp/progress.pxd."""


class Advance(NamedTuple):
    counter: Counter


class Await(NamedTuple):
    counter: Counter
    least: int


class HandOut(NamedTuple):
    """The caller takes what is finished, and waits while too many pictures are in flight."""

    everything: bool = False


Step = Run | Task | Wait | Shared | Derived | Advance | Await | HandOut


@dataclass(eq=False)
class Output:
    """A packet or a frame, and what the caller does to hand it out."""

    steps: list[Step] = field(default_factory=list)

    @property
    def task(self) -> Task:
        return next(step.task for step in self.steps if isinstance(step, Wait))


@dataclass
class Graph:
    caller: list[Step] = field(default_factory=list)
    outputs: list[Output] = field(default_factory=list)


class Overheads(NamedTuple):
    """What a run on one thread does not show, in seconds."""

    queue: float = 0.0
    """Under the GIL: to put a task or an offer on the queue, and again to take it."""
    waking: float = 0.0
    """From waking a thread until it runs."""
