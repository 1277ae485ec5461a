"""Joining streams end to end, without decoding them."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from math import ceil

from codec.errors import StreamError
from codec.stream.end import End
from codec.stream.header import Header
from codec.stream.picture import Placement
from codec.stream.reader import Event, Skipped, Unit
from codec.stream.sound import Sounds
from codec.stream.timeline import Timeline
from codec.stream.writer import StreamWriter

OVERHANG = Fraction(1, 10)
"""Seconds by which sound may reach into the next part, as a last packet and its padding do."""


class Joiner:
    """Writes the events of one part after another as a single stream."""

    def __init__(self) -> None:
        self._writer: StreamWriter | None = None
        self._parts = 0
        self._latest = 0  # the time stamp of the last frame
        self._sound_end = Fraction(0)

    def part(self, events: Iterable[Event]) -> Iterator[bytes]:
        self._parts += 1
        first, delay, stated = self._writer.frames if self._writer else 0, None, None
        whole: set[int] = set()  # the frames that decode from this part alone
        for event in events:
            if isinstance(event, Header) and self._writer is None:
                self._writer, self._timeline = StreamWriter(event), Timeline(event.format, event.open_gop)
            writer = self._writer
            if writer is None or isinstance(event, Skipped):
                raise self._refusal("has unreadable bytes")
            if isinstance(event, Header) and event.open_gop != writer.header.open_gop:
                raise self._refusal("has open GOPs" if event.open_gop else "has closed GOPs")
            if isinstance(event, Header) and event != writer.header:
                raise self._refusal("has another format, other stages or other sound")
            if isinstance(event, Unit):
                if whole.issuperset(event.placement.references):
                    whole.add(event.placement.frame)
                delay = self._delay(writer, event.pts) if delay is None else delay
                placement = self._timeline.shifted(_renumbered(event.placement, first), event.pts + delay)
                self._latest = max(self._latest, self._timeline.advance(placement))
                yield writer.packet(placement, event.payload)
            elif isinstance(event, Sounds):
                yield self._sound(writer, event, delay or 0)
            elif isinstance(event, End):
                stated = event.frames
        if stated is None or self._writer is None:
            raise self._refusal("is cut off")
        if stated != self._writer.frames - first:
            raise self._refusal(f"has {self._writer.frames - first} of its {stated} frames")
        if (broken := next((frame for frame in range(stated) if frame not in whole), None)) is not None:
            raise self._refusal(f"lacks frame {broken}, or a picture that it is predicted from")

    def end(self) -> Iterator[bytes]:
        if self._writer:
            yield self._writer.end()

    def _delay(self, writer: StreamWriter, pts: int) -> int:
        """The ticks by which a part that starts at `pts` is moved."""
        if not writer.frames:
            return 0
        period = self._timeline.regular(writer.frames) - self._timeline.regular(writer.frames - 1)
        start = self._latest + period if pts <= self._latest else pts
        tick = writer.header.format.tick
        if writer.sound_packets and self._sound_end > start * tick + OVERHANG:
            start = ceil(self._sound_end / tick)
        return start - pts

    def _sound(self, writer: StreamWriter, sounds: Sounds, delay: int) -> bytes:
        if sounds.lost:
            raise self._refusal("has lost sound")
        assert writer.header.sound
        rate = writer.header.sound.rate
        shift = round(delay * writer.header.format.tick * rate)
        packets = [packet._replace(pts=packet.pts + shift) for packet in sounds.packets]
        self._sound_end = max([self._sound_end, *(Fraction(packet.end, rate) for packet in packets)])
        return writer.sound(packets)

    def _refusal(self, fault: str) -> StreamError:
        return StreamError(f"only whole streams of one kind can be joined, and part {self._parts} {fault}")


def _renumbered(placement: Placement, first: int) -> Placement:
    references = tuple(first + reference for reference in placement.references)
    return placement._replace(frame=first + placement.frame, references=references)
