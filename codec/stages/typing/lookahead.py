"""Typing by looking ahead: cuts, hierarchical groups, and more bits where later pictures will reuse them."""

from collections import deque
from collections.abc import Mapping, Sequence

import numpy as np

from codec._ext.analysis.costs import scatter
from codec.stages.lookahead import measures
from codec.stages.lookahead.cuts import Cuts
from codec.stages.lookahead.groups import Node, batches_of
from codec.stages.lookahead.measures import Grid
from codec.stages.model import Picture, Plan
from codec.stages.options import option
from codec.stages.protocols import Stage
from codec.stages.registry import register
from codec.stream.held import Held
from codec.stream.limits import MAX_REFERENCES


@register("typing", "lookahead", source="Semich 3, steps 1 and 2")
class Lookahead(Stage):
    """Hierarchical B pictures, key frames at cuts, and a quantiser per block by what depends on it."""

    group: int = option(32, "pictures from one anchor to the next; 1 gives no B pictures", low=1, high=32)
    cuts: bool = option(True, "start a key frame at each cut")
    strength: float = option(2.6, "qp taken off each time that a block's importance doubles", low=0, high=4)
    adaptive: bool = option(True, "vary the quantiser within a picture")
    references: int = option(2, "pictures to predict from", low=2, high=MAX_REFERENCES, fast=2, slow=4)
    leaf: float = option(8.0, "")
    k: float = option(0.8, "")
    p: float = option(0.7, "")
    bi: float = option(1.0, "")
    spatial: float = option(1.0, "")
    key: float = option(-1, "")
    same: int = option(0, "")
    tail: float = option(1.0, "")
    ld0: float = option(8, "")
    ld1: float = option(2, "")
    ld2: float = option(0.5, "")
    ldk: float = option(10, "")
    period: int = option(8, "")
    mid: int = option(2, "")

    def start(self) -> None:
        self._held: Held[int] = Held()
        self._cuts = Cuts(self.setup, self.cuts)
        self._key = 0
        self._anchors: deque[Picture] = deque(maxlen=MAX_REFERENCES)

    def window(self) -> int:
        """Two groups: the second shows how much will depend on the first."""
        return 1 if self.setup.low_delay else 2 * max(self.group, 8) + 1

    def plan(self, window: Sequence[Picture]) -> list[Plan]:
        pictures = {picture.index: picture for picture in (*self._anchors, *window)}
        starts = self._cuts.starts(window, self._anchors, self._key)
        first, last = window[0].index, window[-1].index
        if self.setup.low_delay:
            return [self._plan_at_once(first, starts.get(first), pictures)]
        batches = list(batches_of(first, last, starts, self.group, len(window) == self.window()))
        nodes = [node for batch in batches for node in batch]
        open_ended = len(window) == self.window() and all(starts[each] for each in starts if each > first)
        importance = self._importance(nodes, pictures, open_ended)
        return [self._plan(node, pictures, importance[node.index]) for node in batches[0]]

    def _plan_at_once(self, index: int, parents: tuple[int, ...] | None, pictures: Mapping[int, Picture]) -> Plan:
        """With no future to see, every few pictures are made good for those after, as far as the past held."""
        age = index - self._key
        layer = 0 if parents is not None or age % self.period == 0 else 1 if age % self.mid == 0 else 2
        node = Node(index, layer, (index - 1,) if parents is None else parents)
        if not node.parents:
            importance = np.full_like(measures.intra_cost(self.setup, pictures[index]), self.ldk)
        else:
            kept = self._kept(pictures[index], measures.prediction(self.setup, pictures[index], [pictures[node.parents[0]]]))
            heirs = (self.ld0, self.ld1, self.ld2)[layer]
            importance = 1 + heirs * kept / (1 + heirs * (1 - kept))
        return self._plan(node, pictures, importance)

    def _kept(self, picture: Picture, prediction: measures.Prediction) -> Grid:
        """The part of a reference's error that each block inherits: all, unless it needs a residual anyway."""
        noise = np.float32(self.k * measures.COST_PER_ERROR * 2 ** (self.setup.target.qp / 6) / 8)
        intra, cost = measures.intra_cost(self.setup, picture) + np.float32(measures.FLOOR), prediction.cost
        kept: Grid = (1 - cost * cost / (cost + noise) * (intra + noise) / (intra * intra)).clip(0, 1)
        return kept ** np.float32(self.p)

    def _importance(self, nodes: Sequence[Node], pictures: Mapping[int, Picture], open_ended: bool) -> dict[int, Grid]:
        """For each block, in how many pictures its error will be seen, its own included."""
        setup = self.setup

        def predict(node: Node) -> measures.Prediction:
            return measures.prediction(setup, pictures[node.index], [pictures[each] for each in node.parents])

        inter = [node for node in nodes if node.parents]
        predictions = setup.workers.map(predict, inter)
        importance = {node.index: np.ones_like(measures.intra_cost(setup, pictures[node.index])) for node in nodes}
        for node, prediction in zip(reversed(inter), reversed(predictions), strict=True):
            kept = self._kept(pictures[node.index], prediction)
            if open_ended and node.layer == 0 and node.index == max(importance):
                importance[node.index] *= 1 + self.tail * kept
            if len(node.parents) > 1:
                kept *= np.float32(self.bi)
            for parent, share, vectors in zip(node.parents, prediction.shares, prediction.vectors, strict=True):
                if parent in importance:
                    importance[parent] += scatter(importance[node.index] * kept * share, vectors)
        return importance

    def _plan(self, node: Node, pictures: Mapping[int, Picture], importance: Grid) -> Plan:
        picture = pictures[node.index]
        cost = measures.intra_cost(self.setup, picture)
        if node.parents:
            cost = measures.prediction(self.setup, picture, [pictures[each] for each in node.parents]).cost
        else:
            self._key = node.index
            self._anchors.clear()
        if node.layer == 0 or self.setup.low_delay:
            self._anchors.append(picture)
        offsets = np.round(self.leaf - self.strength * np.log2(importance, dtype=np.float64) + (0 if node.parents else self.key), 2)
        mean = round(float(offsets.mean()), 2)
        plan = Plan(
            node.index,
            ("I", "P", "B")[len(node.parents)],
            self._references(node),
            node.layer,
            node.is_reference,
            mean,
            ((offsets - mean) * self.spatial).astype(np.float32) if self.adaptive else None,
            float(cost.mean(dtype=np.float64)) / measures.COST_PER_ERROR,
        )
        if node.is_reference:
            self._held.add(node.index, node.layer, not node.parents, node.layer)
        return plan

    def _references(self, node: Node) -> tuple[int, ...]:
        """The parents, then the nearest pictures of lower layers, which are coded finer and long since."""
        others = [
            index
            for index, layer in self._held.pictures.items()
            if index not in node.parents and layer < max(node.layer + self.same, 1)
        ]
        if self.setup.low_delay:
            held = sorted(self._held.pictures.items(), reverse=True)
            anchors = [index for index, layer in held if layer == 0]
            middles = [index for index, layer in held if layer == 1]
            others = list(dict.fromkeys([*node.parents, *anchors[:1], *middles[:1], *anchors[1:]]))[1:]
            return (*node.parents, *others)[: self.references] if node.parents else ()
        others.sort(key=lambda index: (abs(index - node.index), index))
        return (*node.parents, *others)[: self.references] if node.parents else ()
