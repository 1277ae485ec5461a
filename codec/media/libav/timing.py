"""Making a container's time stamps fit for coding."""

from fractions import Fraction
from math import lcm

from codec.media.video import notice

MILLISECOND = Fraction(1, 1000)
_FINEST_RATE_TERM = 120_000
_STRAY_FRAMES = 4


class Timeline:
    """Gives every frame a stamp that is later than the one before, and not negative.

    Matroska and FLV round times to milliseconds, so 30 frames a second come as 0, 33, 67, 100. For as long
    as a clip's stamps are just those roundings, the exact times are restored.
    """

    def __init__(self, unit: Fraction, rate: Fraction, label: str) -> None:
        self._unit, self._period, self._label = unit, 1 / rate, label
        self._even = unit == MILLISECOND and rate.numerator <= _FINEST_RATE_TERM
        self.tick = Fraction(1, lcm(unit.denominator, rate.numerator)) if self._even else unit
        """Seconds per unit of the stamps that `place` returns."""
        self._step = max(1, round(self._period / self.tick))
        self._last: int | None = None
        self._shift = 0
        self._warned = False

    def place(self, stamp: int | None) -> int:
        """The stamp of the next frame, given the container's."""
        expected = 0 if self._last is None else self._last + self._step
        pts = expected if stamp is None else int(stamp * self._unit / self.tick) + self._shift
        if self._last is not None:
            self._even = self._even and abs(pts - expected) * self.tick <= self._unit / 2
            pts = expected if self._even else pts
            if pts <= self._last:
                pts = self._mended(pts, self._last)
        elif pts < 0:
            self._shift, pts = -pts, 0
        self._last = pts
        return pts

    def _mended(self, pts: int, last: int) -> int:
        """A stray stamp moves just past the last one. If the clock restarted, all later ones move too."""
        if not self._warned:
            self._warned = True
            notice(f"{self._label} has time stamps that repeat or go back: those frames are moved later")
        if last - pts < _STRAY_FRAMES * self._step:
            return last + 1
        self._shift += last + self._step - pts
        return last + self._step
