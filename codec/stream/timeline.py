"""Time stamps. A picture states its time only where that is not what its first reference implies."""

from codec.media.frame import VideoFormat
from codec.stream.held import Held
from codec.stream.picture import Placement


class Timeline:
    """Follows how far each held picture runs behind the regular frame times, in coding order."""

    def __init__(self, format: VideoFormat, open_gop: bool = False) -> None:
        self._period = (1 / (format.frame_rate * format.tick)).as_integer_ratio()
        self._lags: Held[int] = Held(open_gop)

    def regular(self, frame: int) -> int:
        """The time of that frame at the nominal rate, to the nearest tick."""
        ticks, frames = self._period
        return (2 * frame * ticks + frames) // (2 * frames)

    def shifted(self, placement: Placement, pts: int) -> Placement:
        """The placement with the shift that gives it this time stamp."""
        return placement._replace(time_shift=pts - self.regular(placement.frame) - self._inherited(placement))

    def advance(self, placement: Placement) -> int:
        """Take in the next picture, and return its time stamp."""
        lag = self._inherited(placement) + placement.time_shift
        if placement.is_held:
            self._lags.add(placement.frame, placement.layer, not placement.references, lag)
        return self.regular(placement.frame) + lag

    def _inherited(self, placement: Placement) -> int:
        return self._lags.nearest(placement.references[0]) or 0 if placement.references else 0
