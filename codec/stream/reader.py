"""Finds the units in bytes that arrive piece by piece, and the next good one after damage."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from codec.errors import StreamError
from codec.stream import limits
from codec.stream.bits import MalformedError
from codec.stream.end import END_MARK, MAX_END, End, unpack_end
from codec.stream.header import (
    CHECK_BYTES,
    MAGIC,
    VERSION,
    Header,
    envelope,
    is_sealed,
    later_version,
    unknown_extension,
    unpack_header,
)
from codec.stream.picture import MAX_FIELDS, SYNC, Fields, Placement, checked_frame, read_fields
from codec.stream.sound import SOUND_MARK, Sounds, unpack_sound
from codec.stream.timeline import Timeline

_USUAL_FIELDS = 16
_LOOK = MAX_FIELDS + 8
"""With this many bytes in hand, a start that does not parse is malformed rather than incomplete."""
_FAR = 1 << 16
"""After damage, a picture this many frames on is believed if the unit after it agrees."""
_WASTE_PER_BYTE = 64
_WASTE_AT_FIRST = 1 << 24
"""False starts may cost this much checksumming, which keeps the search linear whatever the bytes."""
_ANY_MARK = re.compile(b"|".join(map(re.escape, (bytes([SYNC]), MAGIC, END_MARK, SOUND_MARK))))
_HEADER_MARK = re.compile(re.escape(MAGIC))


class Unit(NamedTuple):
    """A picture whose checksum held."""

    placement: Placement
    pts: int
    payload: bytes
    offset: int
    size: int
    """Like `offset`, it takes in the header before a key frame."""


@dataclass(frozen=True)
class Skipped:
    """Bytes that belong to no good unit."""

    offset: int
    size: int


Event = Header | Unit | Sounds | Skipped | End


class _IncompleteError(Exception):
    """More bytes are needed to tell."""


class StreamReader:
    """Give it bytes with `feed`, and iterate over what they complete. The header is reported once."""

    def __init__(self, offset: int = 0, header: Header | None = None) -> None:
        """`offset` is where the bytes start in the file. `header` stands in for a first one that is lost."""
        self.header: Header | None = None
        self._spare = header
        self._data = bytearray()
        self.offset = self._good = self._origin = offset  # of `_data`; the end of the last good unit
        self._closed = self._ended = False
        self._newest = 0
        self._key: tuple[int, int] | None = None  # the start and end of a header just read
        self._next_sound = None if offset else 0  # the number of the packet; after a seek, any will do
        self._wasted = 0
        self._wanted = 1
        self._first_bytes = b""

    def feed(self, data: bytes | bytearray | memoryview) -> Iterator[Event]:
        self._data += data
        if len(self._first_bytes) <= len(MAGIC):
            self._first_bytes += bytes(data[: len(MAGIC) + 1])
        return self._events()

    def close(self) -> Iterator[Event]:
        """What remains when no more bytes will come. Raises StreamError if there was no header at all."""
        self._closed = True
        self._wanted = 1
        yield from self._events()
        if self.header is None:
            raise StreamError(self._why_no_header())
        if self.offset > self._good:
            yield Skipped(self._good, self.offset - self._good)

    def _why_no_header(self) -> str:
        if not self._first_bytes:
            return "the stream is empty"
        if not self._first_bytes.startswith(MAGIC):
            return "no stream header was found: this is not an .smv stream, or it has no key frame left"
        if (version := max(self._first_bytes[len(MAGIC) :][:1], default=0)) > VERSION:
            return f"{later_version(version)} (or its only header is damaged)"
        return "the stream's only header is damaged or cut off"

    def _events(self) -> Iterator[Event]:
        if self._spare and not self.header:
            yield self._adopt(self._spare)
        while len(self._data) >= self._wanted:
            start = self.offset
            try:
                event = self._next_unit()
            except _IncompleteError:
                return
            except MalformedError:
                self._search()
                continue
            finally:
                self._wanted = 1 if self.offset > start else self._wanted
            skipped, self._good = Skipped(self._good, start - self._good), self.offset
            if skipped.size:
                yield skipped
            if isinstance(event, End) and (lost := self._lost_sound(event.sound_packets or 0)):
                yield Sounds((), 0, lost)
            if event is not None:
                yield event

    def _search(self) -> None:
        """Move on to the next byte that could start a unit."""
        mark = (_ANY_MARK if self.header else _HEADER_MARK).search(self._data, 1)
        if self._ended:
            self._drop(len(self._data))
        else:  # the last few bytes may be the beginning of a mark
            self._drop(mark.start() if mark else max(len(self._data) - len(MAGIC), 1))

    def _drop(self, count: int) -> None:
        del self._data[:count]
        self.offset += count

    def _need(self, count: int) -> None:
        if len(self._data) < count:
            if self._closed:
                raise MalformedError
            self._wanted = count
            raise _IncompleteError

    def _reject(self, size: int) -> MalformedError:
        """Count the work spent on a false start. Past the allowance, its bytes are not searched again."""
        self._wasted += size
        if self._wasted > _WASTE_AT_FIRST + _WASTE_PER_BYTE * (self.offset - self._origin):
            self._drop(size - 1)
        return MalformedError()

    def _next_unit(self) -> Event | None:
        if self._ended:
            raise MalformedError
        if self._data[0] == SYNC and self.header:
            return self._picture()
        if self._data[0] != MAGIC[0]:
            raise MalformedError
        self._need(len(MAGIC) + 4)  # no other unit is shorter
        if self._data.startswith(MAGIC):
            return self._header()
        if self._data.startswith(END_MARK) and self.header:
            body, size = self._sealed(len(END_MARK), MAX_END)
            end = unpack_end(body, self.header.sound is not None)
            self._drop(size)
            self._ended = True
            return end
        if self._data.startswith(SOUND_MARK) and self.header and self.header.sound:
            return self._sound()
        raise MalformedError

    def _sound(self) -> Sounds:
        body, size = self._sealed(len(SOUND_MARK), limits.MAX_SOUND)
        try:
            first, packets = unpack_sound(body)
        except MalformedError:
            raise self._reject(size) from None
        if first < (self._next_sound or 0):
            raise self._reject(size)  # a copy, or too late for its place
        lost, self._next_sound = self._lost_sound(first), first + len(packets)
        self._drop(size)
        return Sounds(packets, size, lost)

    def _lost_sound(self, number: int) -> int:
        """How many packets are missing, if the next has that number."""
        return 0 if self._next_sound is None else max(number - self._next_sound, 0)

    def _sealed(self, length_at: int, longest: int) -> tuple[bytearray, int]:
        body, size = envelope(self._data, length_at, longest)
        self._need(size)
        if not is_sealed(self._data[:size]):
            raise self._reject(size)
        return self._data[body : size - CHECK_BYTES], size

    def _header(self) -> Header | None:
        body, size = self._sealed(len(MAGIC) + 1, limits.MAX_HEADER)
        header, key_frame = unpack_header(self._data[len(MAGIC)], body)
        first = self.header is None
        if first:
            self._adopt(header)
        elif header != self.header or key_frame < self._newest - limits.MAX_REORDER:
            raise self._reject(size)  # of another stream
        self._newest = key_frame
        self._key = (self.offset, self.offset + size)
        self._drop(size)
        return header if first else None

    def _adopt(self, header: Header) -> Header:
        self.header = header
        self._timeline = Timeline(header.format, header.open_gop)
        self._longest = limits.max_payload(header.format)
        return header

    def _fields(self, start: int) -> tuple[Fields, bytearray]:
        """The fields and the bytes of the picture unit at `start`."""
        try:
            fields = read_fields(self._data[start : start + _USUAL_FIELDS])
        except MalformedError:
            try:
                fields = read_fields(self._data[start : start + _LOOK])
            except MalformedError:
                if len(self._data) < start + _LOOK:
                    self._need(len(self._data) + 1)
                raise
        if fields.payload_end - fields.payload_start > self._longest:
            raise MalformedError
        self._need(start + fields.size)
        return fields, self._data[start : start + fields.size]

    def _picture(self) -> Unit:
        fields, unit = self._fields(0)
        frame = checked_frame(
            unit, fields, max(self._newest - limits.MAX_REORDER + 1, 0), self._newest + _FAR
        )
        if frame is None or (
            frame > self._newest + limits.MAX_REORDER and not self._confirmed(frame, fields)
        ):
            raise self._reject(fields.size)
        if fields.needs is not None:
            raise StreamError(unknown_extension(fields.needs))
        references = tuple([frame + distance for distance in fields.distances])
        placement = Placement(frame, references, fields.layer, fields.is_reference, fields.time_shift)
        pts = self._timeline.advance(placement)
        if abs(pts) >= limits.MAX_TIME:
            raise StreamError(f"the stream is refused: the time stamp of frame {frame} is past the limit")
        start = self._key[0] if self._key and self._key[1] == self.offset else self.offset
        self._newest = max(self._newest, frame)
        self._drop(fields.size)
        payload = bytes(memoryview(unit)[fields.payload_start : fields.payload_end])
        return Unit(placement, pts, payload, start, self.offset - start)

    def _confirmed(self, frame: int, fields: Fields) -> bool:
        """Whether a mark follows, and if it is a picture's, whether that is near the same frame."""
        try:
            self._need(fields.size + len(END_MARK))
            if self._data[fields.size] != SYNC:
                mark = self._data[fields.size : fields.size + len(END_MARK)]
                has_sound = self.header is not None and self.header.sound is not None
                return mark in (END_MARK, MAGIC[:2]) or (has_sound and mark == SOUND_MARK)
            following, unit = self._fields(fields.size)
        except MalformedError:
            return False
        self._wasted += following.size
        return (
            checked_frame(unit, following, frame - limits.MAX_REORDER, frame + limits.MAX_REORDER) is not None
        )
