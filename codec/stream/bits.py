"""Fields of a few bits, most significant first, and the variable-length numbers of the container."""

MAX_NUMBER_BITS = 66
"""No field is longer, which bounds the work on a damaged one."""


class MalformedError(Exception):
    """The bytes are not what the format says."""


class BitWriter:
    def __init__(self) -> None:
        self._value = 0
        self.length = 0

    def bits(self, value: int, count: int) -> None:
        self._value = self._value << count | value
        self.length += count

    def number(self, value: int) -> None:
        """An Exp-Golomb code: as many zeros as `value + 1` has bits after its first, then `value + 1`."""
        self.bits(value + 1, 2 * (value + 1).bit_length() - 1)

    def signed(self, value: int) -> None:
        """0, 1, -1, 2, -2 and so on, as numbers."""
        self.number(2 * value - 1 if value > 0 else -2 * value)

    def string(self, data: bytes) -> None:
        self.number(len(data))
        self.bits(int.from_bytes(data), 8 * len(data))

    def finish(self) -> bytes:
        """The bytes, the last filled with zeros."""
        return (self._value << (-self.length % 8)).to_bytes((self.length + 7) // 8)


class BitReader:
    def __init__(self, data: bytes | bytearray) -> None:
        self._rest = int.from_bytes(data)
        self._left = self._size = 8 * len(data)

    @property
    def bytes_read(self) -> int:
        return (self._size - self._left + 7) // 8

    def bits(self, count: int) -> int:
        self._left = left = self._left - count
        if left < 0:
            raise MalformedError
        value = self._rest >> left
        self._rest ^= value << left
        return value

    def number(self) -> int:
        zeros = self._left - self._rest.bit_length()
        if zeros >= MAX_NUMBER_BITS:
            raise MalformedError
        return self.bits(2 * zeros + 1) - 1

    def signed(self) -> int:
        code = self.number()
        return (code + 1) // 2 if code % 2 else -code // 2

    def string(self) -> bytes:
        length = self.number()
        return self.bits(8 * length).to_bytes(length)


def varint(value: int) -> bytes:
    """Seven bits to a byte, lowest first; the top bit says that another byte follows."""
    data = bytearray()
    while value >= 0x80:
        data.append(value & 0x7F | 0x80)
        value >>= 7
    return bytes([*data, value])


def read_varint(data: bytes | bytearray, start: int) -> tuple[int, int]:
    """The value at `start`, and where it ends."""
    value = 0
    for place, byte in enumerate(data[start : start + MAX_NUMBER_BITS // 7]):
        value |= (byte & 0x7F) << 7 * place
        if byte < 0x80:
            return value, start + place + 1
    raise MalformedError
