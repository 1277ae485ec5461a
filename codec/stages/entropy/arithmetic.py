"""The arithmetic entropy stage."""

from codec._ext.entropy import arithmetic
from codec.stages.entropy.rows import RowEntropy
from codec.stages.protocols import Symbols
from codec.stages.registry import register


@register("entropy", "arithmetic", source="Semich 4.3")
class Arithmetic(RowEntropy):
    """Adaptive binary arithmetic coding with mixed contexts.

    The preprint names no model. A flag after each value that ends its row stands in for run lengths.
    """

    def write(self, rows: Symbols) -> bytes:
        return arithmetic.encode(rows)

    def read(self, data: bytes, rows: Symbols) -> None:
        arithmetic.decode(data, rows)
