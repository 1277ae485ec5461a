"""The hierarchy of a group: its last picture first, then the middle of each gap that is left."""

from collections.abc import Iterator
from dataclasses import dataclass


@dataclass(frozen=True)
class Node:
    index: int
    layer: int
    parents: tuple[int, ...]
    """The pictures that it mainly depends on: none for a key frame, one for an anchor, else two."""
    is_reference: bool = True


def group(start: int, end: int) -> Iterator[Node]:
    """The pictures after `start` up to `end`, in coding order."""
    yield Node(end, 0, (start,))
    yield from _between(start, end, 1)


def _between(before: int, after: int, layer: int) -> Iterator[Node]:
    if after - before < 2:
        return
    middle = (before + after) // 2
    yield Node(middle, layer, (before, after), is_reference=after - before > 2)
    yield from _between(before, middle, layer + 1)
    yield from _between(middle, after, layer + 1)
