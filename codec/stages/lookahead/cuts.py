"""Where scenes start, and which of those starts are key frames."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from codec.stages.lookahead.measures import novelty
from codec.stages.model import Picture
from codec.stages.protocols import Setup

CUT_NOVELTY = 0.65
CUT_CONTRAST = 0.25
"""A cut's novelty is this much above its neighbours'. In noise or wild motion, theirs is high too."""
SUSPECT, GRID = 1.15, 8
"""A quick test comes first, on every eighth sample: novelty is measured only for a picture that changes this
much more than its neighbours do."""
LEAST_CHANGE = 1
"""And only if its samples change by this much on average, on the 8-bit scale."""
RETURN_NOVELTY = 0.5
CUTAWAY = 32
"""The most frames that a scene may be away and still be held for its return."""


class Cuts:
    def __init__(self, setup: Setup, detect: bool) -> None:
        self._setup = setup
        self._detect = detect
        self._before = 0
        self._novelty_before: Callable[[], float] = lambda: 0.0  # seldom needed, so measured on demand
        self._found: list[int] = []

    def starts(
        self, window: Sequence[Picture], anchors: Sequence[Picture], key: int
    ) -> tuple[dict[int, tuple[int, ...]], set[int]]:
        """The first frames of scenes, each with the picture to predict it from: none for a key frame.
        And apart from those, the key frames that fall due within a scene.

        A key frame would lose the scene before it. So if that scene returns, as after a cutaway,
        neither cut gets one. `anchors` ends just before the window; `key` is the last key frame.
        """
        cuts = self._cuts(window, anchors[-1] if anchors else window[0])
        pictures = {picture.index: picture for picture in (*anchors, *window)}
        starts: dict[int, tuple[int, ...]] = {} if anchors else {window[0].index: ()}
        due: set[int] = set()
        for picture in window:
            index = picture.index
            is_due = index - key >= self._setup.keyint
            if index in cuts and index not in starts:
                starts[index] = () if is_due else self._parents(index, cuts, pictures, key)
            elif is_due:
                due.add(index)
            key = index if is_due or starts.get(index) == () else key
        return starts, due

    def _parents(self, cut: int, cuts: list[int], pictures: dict[int, Picture], key: int) -> tuple[int, ...]:
        place = cuts.index(cut)
        if place and cuts[place - 1] > key and self._returns(cuts[place - 1], cut, pictures):
            return (cuts[place - 1] - 1,)
        if (
            cuts[place + 1 :]
            and cuts[place + 1] - key < self._setup.keyint
            and self._returns(cut, cuts[place + 1], pictures)
        ):
            return (cut - 1,)
        return ()

    def _returns(self, away: int, back: int, pictures: dict[int, Picture]) -> bool:
        if back - away > CUTAWAY or away - 1 not in pictures:
            return False
        return novelty(self._setup, pictures[back], pictures[away - 1]) < RETURN_NOVELTY

    def _cuts(self, window: Sequence[Picture], previous: Picture) -> list[int]:
        """The latest cut before the window, and those in it."""
        if not self._detect:
            return []
        pictures = [previous, *window]
        least_change = LEAST_CHANGE * previous.luma[::GRID, ::GRID].size * 2 ** (self._setup.format.depth - 8)
        changes = [self._before, *map(_change, window, pictures)]
        self._found = [cut for cut in self._found if cut < window[0].index][-1:]
        for place, picture in enumerate(window, 1):
            other = place + 1 if place < len(window) else place - 1
            is_suspect = changes[place] > max(SUSPECT * changes[other], least_change)
            if is_suspect and self._is_cut(pictures, place, other):
                self._found.append(picture.index)
        self._before = changes[1]
        if len(window) == 1:
            self._novelty_before = partial(novelty, self._setup, window[0], previous)
        return self._found

    def _is_cut(self, pictures: Sequence[Picture], place: int, other: int) -> bool:
        setup, picture = self._setup, pictures[place]
        if (own := novelty(setup, picture, pictures[place - 1])) <= CUT_NOVELTY:
            return False
        beside = novelty(setup, pictures[other], pictures[other - 1]) if other else self._novelty_before()
        if own <= beside + CUT_CONTRAST:
            return False
        ends_a_flash = place > 1 and novelty(setup, picture, pictures[place - 2]) < RETURN_NOVELTY
        return not ends_a_flash


def _change(picture: Picture, previous: Picture) -> int:
    def measure() -> int:
        return int(np.abs(_sparse(picture) - _sparse(previous)).sum())

    return picture.derived((_change, previous.index), measure)


def _sparse(picture: Picture) -> NDArray[np.int16]:
    return picture.derived(_sparse, lambda: picture.luma[::GRID, ::GRID].astype(np.int16))
