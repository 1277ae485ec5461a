"""The Huffman entropy stage: the code's table here, the tokens in Cython."""

from collections import Counter

import numpy as np
from bitarray import bitarray
from bitarray.util import ba2int, huffman_code, int2ba
from numpy.typing import NDArray

from codec._ext.entropy import huffman
from codec.errors import StreamError
from codec.stages.entropy.rows import RowEntropy, like_together
from codec.stages.protocols import Symbols
from codec.stages.registry import register

_RAREST = 1 << 16  # no token counts as rarer than one in so many, which keeps codes within MAX_LENGTH
_MAX_TOKEN_BYTES = 12  # a code, a run and a value
_MAX_TABLE_BYTES = 5 * huffman.SYMBOLS


def _code_lengths(counts: NDArray[np.int64]) -> dict[int, int]:
    floor = int(counts.sum()) // _RAREST + 1
    weights = Counter({symbol: max(int(counts[symbol]), floor) for symbol in np.flatnonzero(counts).tolist()})
    code = huffman_code(weights)
    return {symbol: len(code[symbol]) for symbol in weights}


def _write_table(lengths: dict[int, int]) -> bytes:
    """Exp-Golomb numbers: how many symbols, then for each its gap and its change of length."""
    numbers = [len(lengths)]
    last_symbol, last_length = -1, 0
    for symbol, length in lengths.items():
        change = length - last_length
        numbers += [symbol - last_symbol - 1, 2 * change - 1 if change > 0 else -2 * change]
        last_symbol, last_length = symbol, length
    bits = bitarray(endian="big")
    for number in numbers:
        bits += int2ba(number + 1, 2 * (number + 1).bit_length() - 1, "big")
    return bits.tobytes()


def _read_table(data: bytes) -> tuple[bytearray, int]:
    """The length of each symbol's code, and the bytes that the table took."""
    bits = bitarray(buffer=data[:_MAX_TABLE_BYTES], endian="big")
    position = 0

    def number() -> int:
        nonlocal position
        one = bits.find(1, position)
        position = 2 * one - position + 1
        if one < 0 or position > len(bits):
            raise StreamError("a Huffman table is cut short")
        return ba2int(bits[one:position]) - 1

    lengths = bytearray(huffman.SYMBOLS)
    symbol, length = -1, 0
    for _ in range(number()):
        symbol += number() + 1
        change = number()
        length += (change + 1) // 2 if change % 2 else -change // 2
        if symbol >= huffman.SYMBOLS or not 1 <= length <= huffman.MAX_LENGTH:
            raise StreamError("a Huffman table is damaged")
        lengths[symbol] = length
    return lengths, (position + 7) // 8


@register("entropy", "huffman", source="Semich 4.3")
class Huffman(RowEntropy):
    """Run lengths and values under a Huffman code that is built for each array and sent with it."""

    def write(self, rows: Symbols) -> bytes:
        rows = np.ascontiguousarray(like_together(rows))
        counts = np.zeros(huffman.SYMBOLS, np.int64)
        huffman.count(rows, counts)
        used = _code_lengths(counts)
        lengths = bytearray(huffman.SYMBOLS)
        for symbol, length in used.items():
            lengths[symbol] = length
        data = bytearray(int(counts.sum()) * _MAX_TOKEN_BYTES)
        bits = huffman.write(rows, lengths, data)
        return _write_table(used) + data[: (bits + 7) // 8]

    def read(self, data: bytes, rows: Symbols) -> None:
        lengths, start = _read_table(data)
        target = like_together(rows)
        values = np.ascontiguousarray(target)
        if not huffman.read(data[start:], lengths, values):
            raise StreamError("Huffman-coded data is damaged")
        target[:] = values
