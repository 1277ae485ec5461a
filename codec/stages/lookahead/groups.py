"""The hierarchy of a group: its last picture first, then the middle of each gap that is left."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

LONGEST_LAST_GROUP = 8
"""An anchor is dear, and the last one of a scene serves one side only. So the groups before it shrink."""


@dataclass(frozen=True)
class Node:
    index: int
    layer: int
    parents: tuple[int, ...]
    """The pictures that it mainly depends on: none for a key frame, one for an anchor, else two."""
    is_reference: bool = True


def batches_of(
    first: int,
    last: int,
    starts: Mapping[int, tuple[int, ...]],
    size: int,
    goes_on: bool,
    open_keys: Collection[int] = (),
    tapers: bool = True,
) -> Iterator[list[Node]]:
    """The frames from `first` to the next key frame in `starts`: each of those alone, and the rest in groups.

    Each of the `open_keys` ends a group in place of its anchor, so the B pictures before it refer to it.
    If it `tapers`, groups shrink toward the end of a scene.

    If the clip `goes_on` past `last`, an unfinished group gives its first half, or nothing. The B pictures of
    that half have the parents that they will have later, so that what is measured of them is not wasted.
    """
    index, stops = first, [*starts, *(key + 1 for key in open_keys)]
    while index <= last and (index == first or starts.get(index) != ()):
        if index in starts:
            yield [Node(index, 0, starts[index])]
            index += 1
            continue
        end = min([index + size, *(stop for stop in stops if stop > index)]) - 1
        if goes_on and end > last:
            if last - index >= size // 2:
                yield list(group(index - 1, (index - 1 + end) // 2, size))
            return
        end = min(end, last)
        ends_scene = end + 1 in starts or (end == last and not goes_on)
        if tapers and ends_scene and end not in open_keys and end - index + 1 > LONGEST_LAST_GROUP:
            end = index - 1 + 2 ** (_depth(end - index + 1) - 1)
        yield list(group(index - 1, end, size, end in open_keys))
        index = end + 1


def group(start: int, end: int, size: int, ends_in_key: bool = False) -> Iterator[Node]:
    """The pictures after `start` up to `end`, in coding order.

    A group that is shorter than `size` lacks the lowest layers of B pictures. So a layer always says how far
    a picture is from its parents, and the stages can spend their effort by that.
    """
    yield Node(end, 0, () if ends_in_key else (start,))
    yield from _between(start, end, 1 + _depth(size) - _depth(end - start))


def _depth(length: int) -> int:
    """The layers of B pictures in a group of that length."""
    return (length - 1).bit_length()


def stand_ins(nodes: Sequence[Node]) -> dict[int, Node]:
    """For each picture that nothing refers to, its parent of the higher layer, if that is a B picture."""
    b_pictures = {node.index: node for node in nodes if len(node.parents) == 2}
    return {
        node.index: max(parents, key=lambda parent: parent.layer)
        for node in nodes
        if not node.is_reference and (parents := [b_pictures[i] for i in node.parents if i in b_pictures])
    }


def _between(before: int, after: int, layer: int) -> Iterator[Node]:
    if after - before < 2:
        return
    middle = (before + after) // 2
    yield Node(middle, layer, (before, after), is_reference=after - before > 2)
    yield from _between(before, middle, layer + 1)
    yield from _between(middle, after, layer + 1)
