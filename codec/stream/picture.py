"""The unit that holds one picture. Most payloads are a few bytes, so its fields are packed to the bit."""

import zlib
from bisect import bisect
from functools import lru_cache
from typing import Literal, NamedTuple

from codec.stream import limits
from codec.stream.bits import BitReader, BitWriter, MalformedError
from codec.stream.header import read_extension

SYNC = 0xB5
FRAME_BITS = 7
MAX_FIELDS = 255
"""The most bytes between the sync byte and the payload."""
GUARDED = 4096
"""From this many bytes of payload, the fields have a checksum of their own and the unit's has 32 bits."""

_GUARD_BYTES = 2
_LENGTH_BITS = (6, 9, 12, 30)
_LENGTH_BASES = (0, 64, 64 + 512, 64 + 512 + 4096)
_OVERHEAD_STEPS = sorted((*_LENGTH_BASES, GUARDED))
"""The lengths of a payload from which its unit may need more bytes around it."""
_SPREAD = 0x9E3779B1
"""Odd, so that a checksum gives back the frame number that was mixed into it."""
_UNSPREAD = pow(_SPREAD, -1, 1 << 32)

_PATTERNS = (
    ((-1,), 0),
    ((-1, 1), 0),
    ((-1, 1, -3, 3), 0),
    ((-1, 1, -3, -5), 0),
    ((-1, -2), 0),
    ((-1,), 3),
    ((-1, 1), 2),
    ((-1, 1, -3), 0),
    ((-1, 1), 1),
    ((-1,), 2),
    ((-1,), 1),
    ((), 0),
    ((-1, -2, -3, -4), 0),
    ((), 1),
    ((), 2),
    ((), 3),
    ((), 4),
)
"""The distances to the references in some unit: those that are implied, and how many more are written."""
_SHORT_CODES = 7
_TIME, _EXTENSION = len(_PATTERNS), len(_PATTERNS) + 1
_DOUBLINGS = 3


class Placement(NamedTuple):
    """Where a picture stands among the others."""

    frame: int
    references: tuple[int, ...]
    layer: int = 0
    is_reference: bool = True
    time_shift: int = 0
    """How much later than its first reference, in ticks, the picture runs against the regular frame times."""

    @property
    def is_held(self) -> bool:
        """For later pictures to refer to. A key frame always is."""
        return self.is_reference or not self.references

    @property
    def type(self) -> Literal["I", "P", "B"]:
        if not self.references:
            return "I"
        return "B" if max(self.references) > self.frame else "P"


class Fields(NamedTuple):
    """The start of a unit, read but not yet confirmed by the checksum."""

    payload_start: int
    payload_end: int
    size: int
    """Like the two above, counted from the sync byte."""
    low_frame: int
    distances: tuple[int, ...]
    layer: int
    is_reference: bool
    time_shift: int
    needs: int | None
    """The tag of an extension without which the picture cannot be decoded."""


def pack_picture(placement: Placement, payload: bytes) -> bytes:
    unit = _pack_fields(placement, len(payload)) + payload
    width = _check_bytes(len(payload))
    check = (zlib.crc32(unit) + placement.frame * _SPREAD) % (1 << 8 * width)
    return unit + check.to_bytes(width)


def picture_size(placement: Placement, length: int) -> int:
    """The bytes of a unit with a payload of that length."""
    distances = tuple([reference - placement.frame for reference in placement.references])
    step = _OVERHEAD_STEPS[bisect(_OVERHEAD_STEPS, length) - 1]
    return _overhead(distances, placement.time_shift, step) + length


def read_fields(data: bytes | bytearray) -> Fields:
    """Parse the fields of the unit with which `data` begins."""
    source = BitReader(data[1 : 1 + MAX_FIELDS])
    size_class = _read_unary(source, len(_LENGTH_BITS) - 1)
    length = _LENGTH_BASES[size_class] + source.bits(_LENGTH_BITS[size_class])
    packed = source.bits(FRAME_BITS + 4)
    time_shift, needs = 0, None
    while (code := _read_code(source)) >= _TIME:
        if code == _TIME:
            time_shift = source.signed()
        elif code == _EXTENSION:
            needs = read_extension(source) or needs
        else:
            raise MalformedError
    distances = _read_distances(source, code)
    start = 1 + source.bytes_read
    if length >= GUARDED:
        if data[start : start + _GUARD_BYTES] != _guard(data[:start]):
            raise MalformedError
        start += _GUARD_BYTES
    end = start + length
    size = end + _check_bytes(length)
    return Fields(
        start, end, size, packed >> 4, distances, packed >> 1 & 7, bool(packed & 1), time_shift, needs
    )


def checked_frame(unit: bytes | bytearray, fields: Fields, lowest: int, highest: int) -> int | None:
    """The frame number in that range for which the unit's checksum holds, if there is one."""
    modulus = 1 << 8 * (fields.size - fields.payload_end)
    residue = int.from_bytes(unit[fields.payload_end :]) - zlib.crc32(memoryview(unit)[: fields.payload_end])
    frame = lowest + (residue * _UNSPREAD - lowest) % modulus
    return frame if frame <= highest and frame % (1 << FRAME_BITS) == fields.low_frame else None


@lru_cache(maxsize=1024)
def _overhead(distances: tuple[int, ...], time_shift: int, length: int) -> int:
    """The bytes around a payload. The frame number and the layer have fields of a fixed width."""
    return len(_pack_fields(Placement(0, distances, time_shift=time_shift), length)) + _check_bytes(length)


def _check_bytes(length: int) -> int:
    return 4 if length >= GUARDED else 3


def _guard(fields: bytes | bytearray) -> bytes:
    return (zlib.crc32(fields) & 0xFFFF).to_bytes(_GUARD_BYTES)


def _pack_fields(placement: Placement, length: int) -> bytes:
    out = BitWriter()
    out.bits(SYNC, 8)
    size_class = bisect(_LENGTH_BASES, length) - 1
    _write_unary(out, size_class, len(_LENGTH_BITS) - 1)
    out.bits(length - _LENGTH_BASES[size_class], _LENGTH_BITS[size_class])
    out.bits(placement.frame % (1 << FRAME_BITS), FRAME_BITS)
    out.bits(placement.layer, 3)
    out.bits(placement.is_reference, 1)
    if placement.time_shift:
        _write_code(out, _TIME)
        out.signed(placement.time_shift)
    distances = tuple(reference - placement.frame for reference in placement.references)
    _write_distances(out, distances, *_shortest_pattern(distances))
    fields = out.finish()
    return fields + _guard(fields) if length >= GUARDED else fields


@lru_cache(maxsize=1024)
def _shortest_pattern(distances: tuple[int, ...]) -> tuple[int, int]:
    """The pattern and the unit that take the fewest bits."""
    candidates = []
    for unit in {1, abs(distances[0])} if distances else {1}:
        for code, (implied, more) in enumerate(_PATTERNS):
            if (
                len(implied) + more == len(distances)
                and all(distance % unit == 0 for distance in distances)
                and distances[: len(implied)] == tuple(multiple * unit for multiple in implied)
            ):
                out = BitWriter()
                _write_distances(out, distances, code, unit)
                candidates.append((out.length, code, unit))
    return min(candidates)[1:]


def _write_distances(out: BitWriter, distances: tuple[int, ...], code: int, unit: int) -> None:
    _write_code(out, code)
    if not distances:
        return
    doublings = {1: 0, 2: 1, 4: 2}.get(unit, _DOUBLINGS)
    _write_unary(out, doublings, _DOUBLINGS)
    if doublings == _DOUBLINGS:
        out.number(unit - 3)
    for distance in distances[len(_PATTERNS[code][0]) :]:
        out.bits(distance > 0, 1)
        out.number(abs(distance) // unit - 1)


def _read_distances(source: BitReader, code: int) -> tuple[int, ...]:
    implied, more = _PATTERNS[code]
    if not implied and not more:
        return ()
    doublings = _read_unary(source, _DOUBLINGS)
    unit = 1 << doublings if doublings < _DOUBLINGS else source.number() + 3
    if unit >= limits.MAX_FRAMES:
        raise MalformedError
    multiples = [*implied, *[(2 * source.bits(1) - 1) * (source.number() + 1) for _ in range(more)]]
    return tuple([multiple * unit for multiple in multiples])


def _write_code(out: BitWriter, code: int) -> None:
    out.bits(min(code, _SHORT_CODES), 3)
    if code >= _SHORT_CODES:
        out.number(code - _SHORT_CODES)


def _read_code(source: BitReader) -> int:
    code = source.bits(3)
    return code + source.number() if code == _SHORT_CODES else code


def _write_unary(out: BitWriter, value: int, most: int) -> None:
    out.bits((1 << value) - 1, value)
    if value < most:
        out.bits(0, 1)


def _read_unary(source: BitReader, most: int) -> int:
    value = 0
    while value < most and source.bits(1):
        value += 1
    return value
