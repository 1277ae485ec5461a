"""Typing by looking ahead: cuts, hierarchical groups, and more bits where later pictures will reuse them."""

from collections.abc import Mapping, Sequence

import numpy as np

from codec._ext.analysis.costs import scatter
from codec.stages.lookahead import measures
from codec.stages.lookahead.groups import Node, group
from codec.stages.lookahead.measures import Grid
from codec.stages.model import Picture, Plan
from codec.stages.options import option
from codec.stages.protocols import Stage
from codec.stages.registry import register
from codec.stream.held import Held
from codec.stream.limits import MAX_REFERENCES

CUT_NOVELTY = 0.65
CUT_CONTRAST = 0.25
"""At a cut, novelty is this much higher than beside it; through noise or wild motion it stays high."""


@register("typing", "lookahead", source="Semich 3, steps 1 and 2")
class Lookahead(Stage):
    """Hierarchical B pictures, key frames at cuts, and a quantiser per block by what depends on it."""

    group: int = option(32, "pictures from one anchor to the next; 1 gives no B pictures", low=1, high=32)
    cuts: bool = option(True, "start a key frame at each cut")
    strength: float = option(2.6, "qp taken off each time that a block's importance doubles", low=0, high=4)
    adaptive: bool = option(True, "vary the quantiser within a picture")
    leaf: float = option(4.0, "")
    k: float = option(0.5, "")
    p: float = option(1.0, "")
    bi: float = option(1.0, "")
    spatial: float = option(1.0, "")
    key: float = option(0.0, "")
    same: int = option(0, "")
    tail: float = option(1.0, "")
    ld0: float = option(-5.0, "")
    ld1: float = option(-2.0, "")
    ldk: float = option(-7.0, "")
    period: int = option(8, "")

    def start(self) -> None:
        self._held: Held[int] = Held()
        self._key = 0
        self._anchor: Picture | None = None
        self._novelty = 0.0

    def window(self) -> int:
        """Two groups: the second shows how much will depend on the first."""
        return 1 if self.setup.low_delay else 2 * max(self.group, 8) + 1

    def plan(self, window: Sequence[Picture]) -> list[Plan]:
        pictures = {picture.index: picture for picture in ([self._anchor] if self._anchor else []) + list(window)}
        keys = self._key_frames(window)
        first = window[0].index
        nodes = [Node(first, 0, ())] if first in keys else []
        start = first if nodes else first - 1
        end = min((key for key in keys if key > first), default=window[-1].index + 1) - 1
        open_ended = len(window) == self.window() and end == window[-1].index
        groups = [
            list(group(anchor, min(anchor + self.group, end)))
            for anchor in range(start, end, self.group)
            if anchor + self.group <= end or not open_ended
        ]
        later = [node for each in groups for node in each]
        importance = self._importance(nodes + later, pictures, open_ended)
        nodes += groups[0] if groups else []
        plans = [self._plan(node, pictures, importance[node.index]) for node in nodes]
        self._anchor = pictures[max(node.index for node in nodes)]
        return plans

    def _key_frames(self, window: Sequence[Picture]) -> list[int]:
        """The frames of the window that must be key frames; only the first two matter."""
        novelties = [1.0] * len(window)
        if self.cuts:
            pairs = zip(window, [self._anchor or window[0], *window], strict=False)
            novelties = self.setup.workers.map(lambda pair: measures.novelty(self.setup, *pair), pairs)
        beside = [*novelties[1:], novelties[-2] if len(window) > 1 else self._novelty]
        keys: list[int] = []
        for picture, novelty, other in zip(window, novelties, beside, strict=True):
            is_cut = self.cuts and novelty > max(CUT_NOVELTY, other + CUT_CONTRAST)
            is_first = self._anchor is None and not keys
            if is_cut or is_first or picture.index - (keys[-1] if keys else self._key) >= self.setup.keyint:
                keys.append(picture.index)
        self._novelty = novelties[0]
        return keys

    def _importance(self, nodes: Sequence[Node], pictures: Mapping[int, Picture], open_ended: bool) -> dict[int, Grid]:
        """For each block, in how many pictures its error will be seen, its own included."""
        setup = self.setup

        def predict(node: Node) -> measures.Prediction:
            return measures.prediction(setup, pictures[node.index], [pictures[each] for each in node.parents])

        inter = [node for node in nodes if node.parents]
        predictions = setup.workers.map(predict, inter)
        importance = {node.index: np.ones_like(measures.intra_cost(setup, pictures[node.index])) for node in nodes}
        noise = np.float32(self.k * measures.COST_PER_ERROR * 2 ** ((setup.target.qp - 4) / 6) / 8)
        for node, prediction in zip(reversed(inter), reversed(predictions), strict=True):
            intra = measures.intra_cost(setup, pictures[node.index]) + np.float32(measures.FLOOR)
            cost = prediction.cost
            kept = (1 - cost * cost / (cost + noise) / intra * (1 - (noise/(intra+noise)))**-1).clip(0, 1) ** np.float32(self.p)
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
        others.sort(key=lambda index: (abs(index - node.index), index))
        return (*node.parents, *others)[:MAX_REFERENCES] if node.parents else ()
