"""Which reference pictures a decoder holds."""

from collections import deque
from itertools import chain
from typing import Generic, TypeVar

from codec.stream.limits import LAYERS

T = TypeVar("T")

PER_LAYER = (4,) + (2,) * (LAYERS - 1)


class Held(Generic[T]):
    """A value for the latest key frame and the latest few reference pictures of each layer, by frame."""

    def __init__(self, open_gop: bool = False) -> None:
        """With `open_gop` a key frame leaves the others in place, for its leading pictures to refer to."""
        self.pictures: dict[int, T] = {}
        self.key = -1
        """The latest key frame."""
        self.open_gop = open_gop
        self._layers: list[deque[int]] = [deque() for _ in PER_LAYER]

    def add(self, frame: int, layer: int, key: bool, value: T) -> None:
        if key:
            if not self.open_gop:
                self._layers = [deque() for _ in PER_LAYER]
            recent = set(chain(*self._layers))
            self.pictures = {each: kept for each, kept in self.pictures.items() if each in recent}
            self.key = frame
        self.pictures[frame] = value
        latest = self._layers[layer]
        latest.append(frame)
        if len(latest) > PER_LAYER[layer] and (oldest := latest.popleft()) != self.key:
            self.pictures.pop(oldest, None)

    def nearest(self, frame: int) -> T | None:
        """The value for that frame or, after a loss, for the held frame that is closest to it."""
        if frame in self.pictures or not self.pictures:
            return self.pictures.get(frame)
        return self.pictures[min(self.pictures, key=lambda held: (abs(held - frame), held))]
