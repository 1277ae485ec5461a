"""Typing by looking ahead: cuts, hierarchical groups, and more bits where later pictures will reuse them."""

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import chain

import numpy as np

from codec.stages.lookahead import importance, masking, measures
from codec.stages.lookahead.cuts import Cuts
from codec.stages.lookahead.groups import Node, batches_of, stand_ins
from codec.stages.lookahead.measures import Grid
from codec.stages.model import Picture, Plan
from codec.stages.options import option
from codec.stages.protocols import Stage
from codec.stages.registry import register
from codec.stream.held import Held
from codec.stream.limits import MAX_REFERENCES

LEAF_OFFSET = 8.5
"""The qp offset of a block that nothing depends on. With it, a clip's qp gives about H.264's quality."""
KEY_OFFSET = -1.0
LARGE_PICTURE = 1280 * 720
LOW_DELAY_LAYERS = (0, 2, 2, 1, 2, 2)
"""The layer of each picture with low delay: the pattern repeats from the key frame on."""


@register("typing", "lookahead", source="Semich 3, steps 1 and 2")
class Lookahead(Stage):
    """Hierarchical B pictures, key frames at cuts, and a quantiser per block by what depends on it."""

    group: int = option(
        32, "pictures from one anchor to the next; 1 gives no B pictures", low=1, high=32, fast=16
    )
    cuts: bool = option(True, "start a key frame at each cut, unless the scene before soon returns")
    open_gop: bool = option(False, "let B pictures refer across a key frame that keyint asks for")
    strength: float = option(
        2.7, "qp taken off each time that a block's importance doubles", low=0, high=4, fast=2.3
    )
    adaptive: bool = option(True, "vary the quantiser within a picture")
    leaves: bool = option(False, "measure the pictures that nothing depends on", slow=True)
    masking: float = option(0.0, "how far to move bits from busy blocks to smooth ones", low=0, high=3)
    background: bool = option(True, "with low delay, refer to the key frame for what was hidden since")
    references: int = option(3, "pictures to predict from", low=2, high=MAX_REFERENCES, fast=2, slow=4)

    def start(self) -> None:
        self._held: Held[int] = Held(self.open_gop and not self.setup.low_delay)
        self._cuts = Cuts(self.setup, self.cuts)
        self._key = 0
        self._latest_cost: float | None = None  # of an inter picture, with low delay
        self._sources: dict[int, Picture] = {}  # of the held pictures, with low delay
        self._anchors: deque[Picture] = deque(maxlen=1 if self.setup.low_delay else MAX_REFERENCES)

    def window(self) -> int:
        """Two groups, as the second shows how much will depend on the first; less where time is short."""
        format, group = self.setup.format, max(self.group, 8)
        is_small = format.width * format.height <= LARGE_PICTURE and self.setup.preset != "fast"
        second = group if is_small else group // 2
        return 1 if self.setup.low_delay else group + second + 1

    def plan(self, window: Sequence[Picture]) -> list[Plan]:
        pictures = {picture.index: picture for picture in (*self._anchors, *window)}
        if self.setup.low_delay:
            return [self._plan_at_once(window[0], pictures)]
        starts, open_keys = self._starts(window)
        first, last = window[0].index, window[-1].index
        goes_on = len(window) == self.window()
        tapers = not self.setup.target.bitrate  # there the coarse last anchor would be the worst frame
        batches = list(batches_of(first, last, starts, self.group, goes_on, open_keys, tapers))
        open_ended = goes_on and all(starts[each] for each in starts if each > first)
        nodes = list(chain(*batches))
        alike = {} if self.leaves else stand_ins(nodes)
        grids = importance.propagated(self.setup, nodes, pictures, open_ended, alike)
        if self.masking and self.adaptive:  # side by side, ahead of the plans
            self.setup.workers.map(lambda node: self._masking_offsets(pictures[node.index]), batches[0])
        return [
            self._plan(node, pictures, grids[node.index], self._cost(alike.get(node.index, node), pictures))
            for node in batches[0]
        ]

    def _starts(self, window: Sequence[Picture]) -> tuple[dict[int, tuple[int, ...]], set[int]]:
        """The frames that are planned alone, with their parents, and the key frames that end a group."""
        starts, due = self._cuts.starts(window, self._anchors, self._key)
        if self._held.open_gop:
            return starts, due
        return starts | dict.fromkeys(due, ()), set()

    def _plan_at_once(self, picture: Picture, pictures: Mapping[int, Picture]) -> Plan:
        """With low delay no other picture keeps the threads busy, so this one's searches run side by side."""
        index, setup = picture.index, self.setup
        node = Node(index, LOW_DELAY_LAYERS[(index - self._key) % len(LOW_DELAY_LAYERS)], (index - 1,))
        stand_in = None if self.leaves or importance.HEIRS[node.layer] else self._latest_cost
        if self._anchors:
            searches: list[Callable[[], object]] = []
            references = self._references(node)
            if stand_in is None:
                searches.append(partial(importance.prediction_of, setup, node, pictures))
                searches.append(partial(measures.intra_cost, setup, picture))
                references = tuple(each for each in references if each not in node.parents)
            searches += [
                partial(measures.vectors_to, setup, picture, self._sources[each]) for each in references
            ]
            setup.workers.map(lambda step: step(), searches)
        if index in self._starts([picture])[0]:
            node, stand_in = Node(index, 0, ()), None
        cost = self._cost(node, pictures) if stand_in is None else stand_in
        self._latest_cost = cost if node.parents else None
        plan = self._plan(node, pictures, importance.expected(setup, node, pictures), cost)
        self._sources = {each: self._sources.get(each, picture) for each in self._held.pictures}
        return plan

    def _cost(self, node: Node, pictures: Mapping[int, Picture]) -> float:
        """The mean error that a picture's prediction leaves."""
        if node.parents:
            cost = importance.prediction_of(self.setup, node, pictures).cost
        else:
            cost = measures.intra_cost(self.setup, pictures[node.index])
        return float(cost.mean(dtype=np.float64)) / measures.COST_PER_ERROR

    def _plan(self, node: Node, pictures: Mapping[int, Picture], weight: Grid, cost: float) -> Plan:
        offsets = LEAF_OFFSET - self.strength * np.log2(weight, dtype=np.float64)
        if self.masking and self.adaptive:
            offsets += self.masking * self._masking_offsets(pictures[node.index])
        if not node.parents:
            offsets += KEY_OFFSET
            self._key = node.index
            self._anchors.clear()
        if node.layer == 0 or self.setup.low_delay:
            self._anchors.append(pictures[node.index])
        offsets = offsets.round(2)  # so that the last digit of a logarithm does not change the stream
        mean = round(float(offsets.mean()), 2)
        plan = Plan(
            node.index,
            ("I", "P", "B")[len(node.parents)],
            self._references(node) if node.parents else (),
            node.layer,
            node.is_reference,
            mean,
            (offsets - mean).astype(np.float32) if self.adaptive else None,
            cost,
        )
        if node.is_reference:
            self._held.add(node.index, node.layer, not node.parents, node.layer)
        return plan

    def _masking_offsets(self, picture: Picture) -> Grid:
        measure = partial(masking.offsets, picture.luma, self.setup.format.depth)
        return picture.derived(masking.offsets, measure)

    def _references(self, node: Node) -> tuple[int, ...]:
        """The parents, then the nearest pictures of lower layers, which are finer and were coded earlier."""
        layers = self._held.pictures
        earliest = self._key if node.index > self._key else 0  # only leading pictures reach across it
        near = sorted(
            (index for index in layers if index >= earliest),
            key=lambda index: (abs(index - node.index), index),
        )
        others = [index for index in near if layers[index] < max(node.layer, 1)]
        if self.setup.low_delay:  # the latest picture of layer 0 is the finest within reach
            finest = next(index for index in near if layers[index] == 0)
            others.insert(0, self._key if self.background and node.layer == 0 else finest)
        return tuple(dict.fromkeys([*node.parents, *others]))[: self.references]
