"""What the built-in entropy stages share: they see every array as rows of equal length."""

import math
from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from codec.stages.protocols import Stage, Symbols


def _as_rows(symbols: Symbols) -> Symbols:
    """A one-dimensional array is a single column."""
    return symbols.reshape(-1, math.prod(symbols.shape[1:]))


class RowEntropy(Stage, ABC):
    """Subclasses get contiguous two-dimensional arrays that are never empty."""

    proven: ClassVar[bool] = True
    """Tells `sections.pack` not to decode each array again as a check."""

    def encode(self, symbols: Symbols) -> bytes:
        return self.write(_as_rows(np.ascontiguousarray(symbols, np.int32))) if symbols.size else b""

    def decode(self, data: bytes, shape: tuple[int, ...]) -> Symbols:
        symbols = np.zeros(shape, np.int32)
        if symbols.size:
            self.read(bytes(data), _as_rows(symbols))
        return symbols

    @abstractmethod
    def write(self, rows: Symbols) -> bytes: ...

    @abstractmethod
    def read(self, data: bytes, rows: Symbols) -> None:
        """Fill `rows`, which holds zeros."""
