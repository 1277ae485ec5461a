"""Which frames count, and their averages, kept as running sums so that no frame has to be stored."""

from collections import defaultdict
from math import ceil

import numpy as np

from .hearing import RATE, REFERENCE, Array, Bands
from .patterns import AUDIBLE_SONES, loudness

ACTIVE_RUN, ACTIVE_SUM = 5, 200
"""A frame is active if so many successive samples of the reference add up to so much."""
SETTLING_SECONDS = 0.5
LOUDNESS_DELAY_SECONDS = 0.05


class Averages:
    """Weighted means over the frames from the first active one to the last.

    The last is not known until the signal ends, so the sums over the frames after the latest active one
    wait apart, and join the rest when another active frame comes. Call `advance` for each batch of frames,
    then `add` its values.
    """

    def __init__(self, bands: Bands) -> None:
        self._bands = bands
        self.first_active: int | None = None
        self.first_audible: int | None = None
        self._numbers: Array = np.arange(0)
        self._frames = 0
        self._certain = 0
        """How many frames of this batch lie no later than an active one."""
        self._sums: dict[str, Array] = defaultdict(lambda: np.zeros((2, 1)))
        self._waiting: dict[str, Array] = defaultdict(lambda: np.zeros((2, 1)))

    def advance(self, frames: Array) -> None:
        self._numbers = self._frames + np.arange(len(frames))
        self._frames += len(frames)
        magnitudes = np.abs(frames[:, REFERENCE, :, 1:])
        starts = magnitudes.shape[-1] - ACTIVE_RUN + 1
        runs = magnitudes[..., :starts].copy()
        for later in range(1, ACTIVE_RUN):
            runs += magnitudes[..., later : later + starts]
        active = np.flatnonzero(runs.max((1, 2)) >= ACTIVE_SUM)
        self._certain = active[-1] + 1 if len(active) else 0
        if self.first_active is None and len(active):
            self.first_active = int(self._numbers[active[0]])

    def listen(self, excitation: Array, loudness_scale: float) -> None:
        """Look in this batch for the first frame in which both signals can be heard."""
        if self.first_audible is None:
            heard = (loudness(excitation, self._bands, loudness_scale) > AUDIBLE_SONES).all(1).any(-1)
            if heard.any():
                self.first_audible = int(self._numbers[heard.argmax()])

    def started(self) -> Array:
        """Which frames of this batch come from the first active one on, as a column."""
        return self._since(self.first_active)

    def settled(self, extra: int = 0) -> Array:
        """Those in which the model has settled too, less the first `extra` of them."""
        return self._since(self.first_active, extra) & self._since(self._count(SETTLING_SECONDS), extra)

    def audible(self) -> Array:
        """Those settled frames that come well after both signals were first heard."""
        return self.settled() & self._since(self.first_audible, self._count(LOUDNESS_DELAY_SECONDS))

    def add(self, name: str, values: Array, weights: Array | float = 1) -> None:
        """Take this batch's values, by frame and channel."""
        weights = np.broadcast_to(weights * self.started(), values.shape)
        terms = np.stack([values * weights, weights], axis=1)
        if self._certain:
            self._sums[name] = self._sums[name] + self._waiting.pop(name, 0) + terms[: self._certain].sum(0)
        self._waiting[name] = self._waiting[name] + terms[self._certain :].sum(0)

    def add_peak(self, name: str, values: Array) -> None:
        """Like `add`, for the largest of values that are not negative."""
        if self._certain:
            peak = np.maximum(self._waiting.pop(name, 0), values[: self._certain].max())
            self._sums[name] = np.maximum(self._sums[name], peak)
        self._waiting[name] = np.maximum(self._waiting[name], values[self._certain :].max(initial=0))

    def mean(self, name: str) -> Array:
        """By channel; NaN where no frame counted."""
        total, weight = self._sums[name]
        return total / np.where(weight > 0, weight, np.nan)

    def peak(self, name: str) -> Array:
        return np.full(1, np.nan if self.first_active is None else self._sums[name].max())

    def _count(self, seconds: float) -> int:
        return ceil(seconds * RATE / self._bands.hop)

    def _since(self, frame: int | None, extra: int = 0) -> Array:
        return self._numbers[:, None] >= (np.inf if frame is None else frame + extra)
