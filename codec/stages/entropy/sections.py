"""Several arrays of integers in one payload, through any entropy stage.

    data = pack(entropy, [modes, levels])
    modes, levels = unpack(entropy, data, [modes.shape, levels.shape])

Where a shape depends on an earlier array, take the arrays one by one from a `SectionReader`. Where the
reader cannot know the shapes at all, use `pack_shaped` and `unpack_shaped`. A section costs a byte or two;
empty arrays and trailing arrays of zeros cost nothing, so the result may be empty.
"""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from codec.errors import CodecError, StageError, StreamError
from codec.stages.protocols import Entropy, Symbols

Shape = tuple[int, ...]

# A section starts with one of these, or with its length plus _SIZED.
_ZEROS, _TO_THE_END, _SIZED = range(3)
_MAX_NUMBER_BYTES = 5
_MAX_DIMENSIONS = 4


def _number(value: int) -> bytes:
    """Seven bits a byte, lowest first; the top bit says that more follow."""
    return bytes([value]) if value < 128 else bytes([value & 127 | 128]) + _number(value >> 7)


def _decode(entropy: Entropy, data: bytes, shape: Shape) -> Symbols:
    name = type(entropy).__name__
    try:
        symbols = entropy.decode(data, shape)
    except CodecError:
        raise
    except Exception as error:
        raise StreamError(f"entropy stage {name} cannot decode its data: {error!r}") from error
    if not isinstance(symbols, np.ndarray) or symbols.dtype.kind not in "iu" or symbols.shape != shape:
        raise StageError(f"entropy stage {name} must decode to an integer array of shape {shape}")
    return np.require(symbols, np.int32, ["C", "W", "A"])


def _encode(entropy: Entropy, array: Symbols) -> bytes:
    name = type(entropy).__name__
    symbols = np.ascontiguousarray(array, np.int32).view()
    symbols.flags.writeable = False
    data = entropy.encode(symbols)
    if not isinstance(data, bytes | bytearray):
        raise StageError(f"entropy stage {name} must encode to bytes, not {type(data).__name__}")
    data = bytes(data)
    # A plug-in that loses a value would otherwise spoil the stream without a sign.
    if not getattr(entropy, "proven", False) and not np.array_equal(
        _decode(entropy, data, symbols.shape), symbols
    ):
        raise StageError(f"entropy stage {name} does not decode what it encoded")
    return data


def _frame(sizes: Sequence[int | None]) -> list[bytes]:
    """The header of each section that is sent, given its size, or None if it holds only zeros."""
    sent = max((place for place, size in enumerate(sizes, 1) if size is not None), default=0)
    return [
        _number(_ZEROS if size is None else _TO_THE_END if place == sent else _SIZED + size)
        for place, size in enumerate(sizes[:sent], 1)
    ]


def packed_size(sizes: Sequence[int | None]) -> int:
    """The bytes that `pack` gives for non-empty arrays that code to these sizes; None stands for zeros."""
    return sum(map(len, _frame(sizes))) + sum(filter(None, sizes))


def pack(entropy: Entropy, arrays: Iterable[Symbols]) -> bytes:
    """Code the arrays; the reader must know their shapes."""
    sections = [_encode(entropy, array) if array.any() else None for array in arrays if array.size]
    headers = _frame([None if data is None else len(data) for data in sections])
    return b"".join(header + (data or b"") for header, data in zip(headers, sections, strict=False))


class _Cursor:
    def __init__(self, data: bytes) -> None:
        self._data = bytes(data)
        self._position = 0

    def _number(self) -> int:
        value = 0
        for place, byte in enumerate(self._data[self._position : self._position + _MAX_NUMBER_BYTES]):
            value |= (byte & 127) << 7 * place
            if byte < 128:
                self._position += place + 1
                return value
        raise StreamError("a section's header is cut short or too long")

    def _take(self, size: int | None) -> bytes:
        """The next bytes; with None, all that are left."""
        start = self._position
        self._position = len(self._data) if size is None else start + size
        if self._position > len(self._data):
            raise StreamError("a section runs past the end of its payload")
        return self._data[start : self._position]


class SectionReader(_Cursor):
    """Gives back the arrays of `pack`, in order, as contiguous writable int32."""

    def __init__(self, entropy: Entropy, data: bytes) -> None:
        super().__init__(data)
        self._entropy = entropy

    def read(self, shape: Sequence[int]) -> Symbols:
        """The caller bounds a shape that it takes from the stream."""
        shape = tuple(int(side) for side in shape)
        if min(shape) < 0:
            raise StreamError(f"the payload holds an array of shape {shape}")
        absent = 0 in shape or self._position == len(self._data)
        header = _ZEROS if absent else self._number()
        if header == _ZEROS:
            return np.zeros(shape, np.int32)
        return _decode(self._entropy, self._take(None if header == _TO_THE_END else header - _SIZED), shape)

    def _shapes(self, limit: int) -> list[Shape]:
        shapes = []
        for _ in range(self._number()):
            dimensions = self._number()
            if not 1 <= dimensions <= _MAX_DIMENSIONS:
                raise StreamError(f"the payload holds an array of {dimensions} dimensions")
            shapes.append(tuple(self._number() for _ in range(dimensions)))
        too_wide = any(math.prod(filter(None, shape)) > max(limit, 1 << 31) for shape in shapes)
        if too_wide or sum(map(math.prod, shapes)) > limit:
            raise StreamError(f"the payload's arrays hold more than the {limit} values allowed")
        return shapes


def unpack(entropy: Entropy, data: bytes, shapes: Iterable[Sequence[int]]) -> list[Symbols]:
    """Undo `pack`."""
    reader = SectionReader(entropy, data)
    return [reader.read(shape) for shape in shapes]


def pack_shaped(entropy: Entropy, arrays: Sequence[Symbols]) -> bytes:
    """Like `pack`, with the number of arrays and their shapes in front."""
    numbers = [len(arrays), *(number for array in arrays for number in (array.ndim, *array.shape))]
    return b"".join(map(_number, numbers)) + pack(entropy, arrays)


def unpack_shaped(entropy: Entropy, data: bytes, limit: int) -> list[Symbols]:
    """Undo `pack_shaped`, refusing more than `limit` values in all."""
    reader = SectionReader(entropy, data)
    return [reader.read(shape) for shape in reader._shapes(limit)]


def join(parts: Sequence[bytes]) -> bytes:
    """Byte strings in one, each but the last after its length."""
    return b"".join(_number(len(part)) + part for part in parts[:-1]) + parts[-1]


def split(data: bytes, count: int) -> list[bytes]:
    """Undo `join`."""
    cursor = _Cursor(data)
    return [cursor._take(cursor._number()) for _ in range(count - 1)] + [cursor._take(None)]
