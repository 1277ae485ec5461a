"""Decodes pictures in coding order, each as soon as its references are done.

With low delay each picture waits for the one before. But reading a payload needs no samples, so the next one
is read meanwhile.
"""

from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from codec.errors import SettingsError, StreamError
from codec.pipeline.tags import stage_for, tools_for
from codec.pipeline.viewing import coded_format, mid_grey, repeated
from codec.stages.decisions import Decisions, of_repeat
from codec.stages.model import Block, MismatchError, Picture
from codec.stages.protocols import Coder, Setup
from codec.stages.registry import lookup
from codec.stages.workers import Task, Workers
from codec.stream.header import Header
from codec.stream.held import Held
from codec.stream.reader import Unit


class Decoded(NamedTuple):
    picture: Picture
    damaged: bool
    """It is a stand-in, or was predicted from one."""
    decisions: Callable[[], Decisions] | None = None


class _Tasks(NamedTuple):
    read: Task[Decoded]
    """The same as `decoded`, unless the picture is read ahead."""
    decoded: Task[Decoded]


class PictureDecoder:
    def __init__(self, header: Header, workers: Workers, decisions: bool = False) -> None:
        """With `decisions`, each picture can tell its own. It then keeps its references alive."""
        self.format = coded_format(header.format, header.half_size)
        self._setup = Setup(self.format, workers, planes_may_change=header.planes_may_change)
        self.pool = self._setup._pool
        self._setup.entropy = stage_for("entropy", header.entropy, self._setup)
        self._setup.tools = tools_for(header.tools, self._setup)
        self._coder: Coder = stage_for("coder", header.coder, self._setup)
        self._wants_decisions = decisions
        if decisions and not hasattr(self._coder, "decisions"):
            raise SettingsError(f"coder={header.coder.name} does not tell its decisions; coder=block does")
        self._held: Held[_Tasks] = Held(header.open_gop)
        self._reads_ahead = (
            header.low_delay
            and workers.threads > 1
            and lookup("coder", header.coder.name).built_in  # a plug-in's subclass must have `decode` called
            and getattr(self._coder, "_can_read_ahead", False)
        )
        self._latest: deque[Task[Decoded]] = deque(maxlen=2)

    def submit(self, unit: Unit, here: bool = False) -> Task[Decoded]:
        placement = unit.placement
        tasks = self._tasks(unit)
        read = self._read_ahead(unit) if self._reads_ahead else None
        needed = filter(None, (*tasks, read))
        decoded = self._setup.workers.submit(partial(self._decode, unit, tasks, read), needed, here)
        if self._reads_ahead:
            self._latest.append(decoded)
        if placement.is_held:
            both = _Tasks(read or decoded, decoded)
            self._held.add(placement.frame, placement.layer, not placement.references, both)
        return decoded

    def close(self) -> None:
        self._held.pictures.clear()
        self._latest.clear()
        self.pool.clear()

    def inspect(self, unit: Unit) -> list[Block]:
        """The blocks of the picture that is to be submitted next; none if its coder does not tell."""
        inspect = getattr(self._coder, "inspect", None)
        if not inspect or not unit.payload:
            return []
        references, _ = self._references(unit, self._tasks(unit))
        return list(inspect(unit.payload, unit.placement.frame, references))

    def _tasks(self, unit: Unit) -> list[Task[Decoded] | None]:
        nearest = map(self._held.nearest, unit.placement.references)
        return [tasks.decoded if tasks else None for tasks in nearest]

    def _read_ahead(self, unit: Unit) -> Task[Decoded] | None:
        """Not a repeat, nor after a loss. Nor a key frame, whose rows would then not follow its reading."""
        if not self._latest or self._latest[-1].done:
            return None  # with no picture under way, it is quicker to let the rows follow the reading
        held, frames = self._held.pictures, unit.placement.references
        if not (unit.payload and frames and all(frame in held for frame in frames)):
            return None
        reads = [held[frame].read for frame in frames]
        last_but_one = list(self._latest)[:-1]  # reading further ahead would only take memory
        return self._setup.workers.submit(partial(self._read, unit, reads), [*reads, *last_but_one])

    def _read(self, unit: Unit, tasks: Sequence[Task[Decoded]]) -> Decoded:
        coder: Any = self._coder
        references, damaged = self._references(unit, tasks)
        return Decoded(coder._read_picture(unit.payload, unit.placement.frame, references), damaged)

    def _references(self, unit: Unit, tasks: Sequence[Task[Decoded] | None]) -> tuple[list[Picture], bool]:
        """The reference pictures, with a stand-in for each that was lost, and whether any is damaged."""
        references, damaged = [], False
        for frame, task in zip(unit.placement.references, tasks, strict=True):
            picture, spoilt = task.result()[:2] if task else (Picture(frame, mid_grey(self.format)), True)
            if picture.index != frame:
                picture, spoilt = Picture(frame, picture.planes, picture.state), True
            references.append(picture)
            damaged |= spoilt
        return references, damaged

    def _decode(
        self, unit: Unit, tasks: Sequence[Task[Decoded] | None], read: Task[Decoded] | None
    ) -> Decoded:
        references, damaged = self._references(unit, tasks)
        frame = unit.placement.frame
        if not unit.payload:
            picture = repeated(frame, references, self.format)
            return Decoded(
                picture,
                damaged,
                partial(of_repeat, frame, picture.planes, self.format.depth, unit.placement.references),
            )
        coder: Any = self._coder
        try:
            if read:
                read_picture: Any = read.result().picture
                picture = coder._finish_picture(unit.payload, frame, references, read_picture.hand_over())
            else:
                picture = coder.decode(unit.payload, frame, references)
        except MismatchError as mismatch:
            if not (damaged and mismatch.picture):
                raise
            picture = mismatch.picture
        except StreamError:
            return Decoded(repeated(frame, references, self.format), True)
        if not unit.placement.is_held:
            picture.state = None  # its memory can serve the next picture while this one waits
        if not self._wants_decisions:
            return Decoded(picture, damaged)
        return Decoded(picture, damaged, partial(coder.decisions, unit.payload, frame, references))
