"""The polyadic entropy stage."""

import numpy as np
from numpy.typing import NDArray

from codec._ext.entropy import polyadic
from codec.errors import StreamError
from codec.stages.entropy.rows import RowEntropy, as_rows, like_together
from codec.stages.protocols import Symbols
from codec.stages.registry import register

BLOCK = 64
_MAX_BLOCK_BYTES = 416  # 64 digits of 32 bits, and 17 numbers of up to 69 bits


def _blocks(rows: Symbols) -> Symbols:
    """Cut the values into blocks of 64, filling the last with zeros."""
    values = like_together(rows).ravel()
    if values.size % BLOCK:
        values = np.concatenate([values, np.zeros(-values.size % BLOCK, np.int32)])
    return values.reshape(-1, BLOCK)


def code_lengths(symbols: Symbols) -> NDArray[np.int32]:
    """The bits that each block of 64 values will take, from its bases alone (Barannik, formulas 3 and 4)."""
    blocks = _blocks(as_rows(symbols))
    lengths = np.empty(len(blocks), np.int32)
    polyadic.measure(blocks, lengths)
    return lengths


@register("entropy", "polyadic", source="Barannik 2014")
class Polyadic(RowEntropy):
    """Each 8x8 block is one mixed-radix number, with a base per row.

    Departures from the paper, which leaves signs and bases open:

    - A row's base is its maximum less its minimum, plus one, and the minimum is sent beside it.
    - The eight column numbers are joined into one, since only then is the printed length exact.
    - The service part has Exp-Golomb numbers in place of fields of fixed length, which limit the values.
    - Blocks of zeros are counted and not coded; so are a block's trailing rows of zeros.
    """

    def write(self, rows: Symbols) -> bytes:
        blocks = _blocks(rows)
        data = np.empty(len(blocks) * _MAX_BLOCK_BYTES, np.uint8)
        return data[: (polyadic.write(blocks, data) + 7) // 8].tobytes()

    def read(self, data: bytes, rows: Symbols) -> None:
        blocks = np.zeros((-(-rows.size // BLOCK), BLOCK), np.int32)
        if not polyadic.read(data, blocks):
            raise StreamError("a polyadic code is damaged")
        target = like_together(rows)
        target[:] = blocks.ravel()[: rows.size].reshape(target.shape)
