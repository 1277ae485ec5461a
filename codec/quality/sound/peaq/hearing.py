"""What both ear models share: the pitch scale, the outer ear, internal noise and smoothing in time.

Signals are arrays of (signal, channel, sample), the reference first, on the 16-bit scale. Patterns are
arrays of (frame, signal, channel, band).
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codec._ext.sound import ear

Array = NDArray[Any]

RATE = 48000
FULL_SCALE = 32768
LISTENING_LEVEL = 92.0
"""The sound pressure level of a full-scale sine, in dB."""
REFERENCE, TEST = 0, 1


def bark(hertz: float) -> float:
    return float(7 * np.arcsinh(hertz / 650))


def hertz(bark: Array) -> Array:
    return 650 * np.sinh(bark / 7)


def outer_ear(frequencies: Array) -> Array:
    """The amplitude gain of the outer and middle ear, at frequencies above zero."""
    khz = frequencies / 1000
    return 10 ** ((-2.184 * khz**-0.8 + 6.5 * np.exp(-0.6 * (khz - 3.3) ** 2) - 0.001 * khz**3.6) / 20)


class Smoother:
    """A first-order low-pass along the frames. It starts from zero and goes on from call to call."""

    def __init__(self, memory: Array | float) -> None:
        self._memory = memory
        self._state: Array | None = None

    def __call__(self, values: Array) -> Array:
        rows = np.ascontiguousarray(values).reshape(len(values), -1)
        if self._state is None:
            self._state = np.zeros(rows.shape[1])
        out = np.empty_like(rows)
        ear.smooth(rows, np.full(values.shape[1:], self._memory).ravel(), self._state, out)
        return out.reshape(values.shape)


class History:
    """Puts the last `length` rows of the calls before, zeros at first, in front of the next rows."""

    def __init__(self, length: int) -> None:
        self._length = length
        self._rows: Array | None = None

    def __call__(self, rows: Array) -> Array:
        if self._rows is None:
            self._rows = np.zeros((self._length, *rows.shape[1:]))
        joined = np.concatenate([self._rows, rows])
        self._rows = joined[-self._length :].copy()
        return joined


@dataclass(frozen=True)
class Bands:
    """The bands of an ear model, and the samples from one of its frames to the next."""

    centres: Array
    hop: int

    @property
    def internal_noise(self) -> Array:
        return 10 ** (0.1456 * (self.centres / 1000) ** -0.8)

    def smoother(self, fastest: float, at_100_hz: float) -> Smoother:
        """A smoother whose time constant, in seconds, falls with the band's frequency."""
        seconds = fastest + 100 / self.centres * (at_100_hz - fastest)
        return Smoother(np.exp(-self.hop / (RATE * seconds)))
