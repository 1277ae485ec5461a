"""The soft side of the buffer: the steadiest quantiser that suits the pictures in view.

The bits of those pictures are foreseen at every quantiser. One quantiser would spend the budget exactly;
a coming overflow may force a coarser one, and a queue about to run dry a finer one.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codec.stages.model import MAX_QP
from codec.stages.rate.queue import Channel
from codec.stages.rate.sizes import KEY, Curve, Outline, SizeModel

BASES = np.arange(-12.0, 80.0)
"""Wider than the quantiser's range, so that pictures with any offset can reach both its ends."""
HISTORY, RECENT = 128, 32
"""The pictures that stand for those beyond the view: fewer after a key frame, or with nothing in view."""
FORGIVEN = 0.01
"""The part of the bit rate that may go unused for good."""

_FULL = 0.9
"""The part of the buffer that a forecast may fill, or else half of what is free."""
_SAVINGS = 0.3
"""Unused bits are made up for later, up to this part of the buffer.

Pictures that are short of the quality norm may keep as much of it filled.
"""
_RESERVE = 1.0
"""The mean pictures that stay in the queue, in case the next is smaller than foreseen."""
_END_TOLERANCE = 0.012
_STRICT_SECONDS = 2.0
"""A buffer longer than this is not emptied at the end of the clip, which would starve the last frames."""


class Books(NamedTuple):
    """The state of the buffer after a picture."""

    model: SizeModel
    key_floor: int
    level: float = 0.0
    unused: float = 0.0
    """Bits that the channel could have carried while the queue was empty."""
    supplied: float = 0.0
    base: float | None = None
    """The clip's quantiser as last chosen, before the picture's offset."""
    norm_base: float | None = None
    """The one that would just reach the quality norm."""
    history: tuple[Outline, ...] = ()
    """The latest pictures other than key frames."""
    key: Outline | None = None
    since_key: int = 0

    def after(self, channel: Channel, outline: Outline, bits: float) -> "Books":
        drain = channel.bitrate * outline.interval
        unused = self.unused + max(drain - self.level, 0) - FORGIVEN * drain
        is_key = outline.kind == KEY
        return self._replace(
            level=min(channel.drained(self.level, outline.interval) + bits, channel.buffer),
            unused=min(max(unused, 0), channel.buffer),
            supplied=self.supplied + drain,
            history=self.history[-RECENT:] if is_key else (*self.history[1 - HISTORY :], outline),
            key=outline if is_key else self.key,
            since_key=0 if is_key else self.since_key + 1,
        )


class Forecast:
    """The queue over the pictures in view, the first of which is to be coded now."""

    def __init__(self, channel: Channel, books: Books, view: Sequence[Outline], last: bool, low_delay: bool):
        self._channel, self._books, self._view, self._last = channel, books, view, last
        self._memory = RECENT if low_delay else HISTORY
        if low_delay:
            self._view = [*view, *self._until_key()]
        self._settling = 1.0 if low_delay else min(max(3 * channel.buffer / channel.bitrate, 2.0), 6.0)
        """The seconds over which a surplus or a debt is evened out."""

    def base(self, model: SizeModel, own: Curve, norm: bool) -> float:
        """The quantiser of the clip for now. `own` is the first picture, and `model` foresees the others."""
        channel, books, count = self._channel, self._books, len(self._view)
        usual = self._usual()
        table = model.table([*self._view, *usual], BASES)
        bits = table[:count]
        bits[0] = np.minimum.accumulate(own.bits(np.clip(BASES + self._view[0].qp_offset, 0, MAX_QP)))
        drains = channel.bitrate * np.array([*(each.interval for each in self._view[1:]), channel.period])
        level = channel.drained(books.level, self._view[0].interval)
        troughs = level + np.cumsum(bits - drains[:, None], axis=0)  # as if the queue could go below zero
        savings = 0.0 if norm else max(_SAVINGS * channel.buffer - books.unused, 0)
        savings -= min(_RESERVE * channel.share, channel.buffer / 4)
        full = max(_FULL * channel.buffer, (level + channel.buffer) / 2)
        limits = (full - drains, np.zeros(count), -savings - FORGIVEN * np.cumsum(drains))
        finest, dry, coarsest = _crossings(np.vstack([troughs - limit[:, None] for limit in limits])).reshape(
            3, -1
        )
        # Bits saved once the queue is dry are of no help against an overflow that comes later.
        finest[1:] = np.minimum(finest[1:], np.minimum.accumulate(dry)[:-1])
        if self._last:
            wanted = self._closing(troughs[-1], float(drains.sum()))
        else:
            wanted = self._steady(troughs[-1], table[count:], usual, norm)
        if norm and books.norm_base is not None:
            wanted = max(wanted, books.norm_base)
        return _nearest_allowed(wanted, finest, coarsest)

    def _until_key(self) -> list[Outline]:
        """With no plans in view, a key frame that is soon due is still foreseen, and the queue makes room."""
        books = self._books
        between = self._channel.keyint - books.since_key - 2
        if self._view[0].kind == KEY or not books.key or not 0 <= between <= min(len(books.history), RECENT):
            return []
        return [*books.history[::-1][:between], books.key._replace(interval=self._channel.period)]

    def _usual(self) -> list[Outline]:
        """A key frame and a run of other pictures, like those that will come after the view."""
        if self._last:
            return []
        others = [*self._books.history, *(each for each in self._view if each.kind != KEY)][-self._memory :]
        key = next((each for each in reversed(self._view) if each.kind == KEY), self._books.key)
        assert key
        return [key, *(others or [key._replace(kind=0, complexity=key.complexity / 3, qp_offset=0)])]

    def _steady(
        self, level: NDArray[np.float64], bits: NDArray[np.float64], usual: Sequence[Outline], norm: bool
    ) -> float:
        channel = self._channel
        seconds = max(self._settling - sum(each.interval for each in self._view), self._settling / 4)
        period = sum(each.interval for each in usual[1:]) / len(usual[1:]) or channel.period
        mean = bits[1:].mean(axis=0)
        mean += (bits[0] - mean) / channel.keyint
        aim = min(channel.buffer if norm else self._books.unused, _SAVINGS * channel.buffer)
        return float(_crossings(level + seconds * (mean / period - channel.bitrate) - aim)[0])

    def _closing(self, level: NDArray[np.float64], drain: float) -> float:
        """Bring the whole clip to the bit rate, and within a tolerance keep the quantiser as it is."""
        channel, books = self._channel, self._books
        surplus = level - books.unused
        tolerance = _END_TOLERANCE * (books.supplied + drain)
        leeway = (
            max(channel.buffer - _STRICT_SECONDS * channel.bitrate, 0)
            * books.supplied
            / (books.supplied + drain)
            / 4
        )
        finest, exact, coarsest = _crossings(
            surplus + np.array([[-tolerance - leeway], [0], [tolerance / 2]])
        )
        return float(exact if books.base is None else min(max(books.base, finest), coarsest))


def _crossings(excess: NDArray[np.float64]) -> NDArray[np.float64]:
    """For each row, which falls as the quantiser grows, the quantiser at which it passes zero."""
    excess = np.atleast_2d(excess)
    right = 1 + (excess[:, 1:-1] > 0).sum(axis=1)
    rows = np.arange(len(excess))
    above, below = excess[rows, right - 1], excess[rows, right]
    part = np.minimum(np.maximum(above, 0) / np.maximum(above - below, 1e-9), 1)
    crossings: NDArray[np.float64] = BASES[right - 1] + part * (BASES[1] - BASES[0])
    return crossings


def _nearest_allowed(wanted: float, finest: NDArray[np.float64], coarsest: NDArray[np.float64]) -> float:
    """Narrow the range picture by picture. Once it closes, later pictures must change course themselves."""
    low, high = float(finest[0]), float(BASES[-1])
    for least, most in zip(finest.tolist(), coarsest.tolist(), strict=True):
        if least > high:
            return high
        low = max(low, least)
        if most < low:
            return low
        high = min(high, most)
    return min(max(wanted, low), high)
