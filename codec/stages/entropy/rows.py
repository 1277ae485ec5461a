"""What the built-in entropy stages share: they see every array as rows of equal length."""

import math
from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from codec.stages.protocols import Stage, Symbols

NARROW = 16
"""Rows shorter than this hold unlike fields, such as a mode and a vector, and not a block's samples."""


def like_together(rows: Symbols) -> Symbols:
    """A view in which like values are neighbours: narrow arrays are turned on their side."""
    return rows.T if rows.shape[1] < NARROW else rows


def as_rows(symbols: Symbols) -> Symbols:
    """A one-dimensional array is a single column."""
    return symbols.reshape(len(symbols), math.prod(symbols.shape[1:]))


class RowEntropy(Stage, ABC):
    """Subclasses get contiguous two-dimensional arrays that are never empty."""

    proven: ClassVar[bool] = True
    """Tells `sections.pack` not to decode each array again as a check."""

    def encode(self, symbols: Symbols) -> bytes:
        return self.write(as_rows(np.ascontiguousarray(symbols, np.int32))) if symbols.size else b""

    def decode(self, data: bytes, shape: tuple[int, ...]) -> Symbols:
        symbols = np.zeros(shape, np.int32)
        if symbols.size:
            self.read(bytes(data), as_rows(symbols))
        return symbols

    @abstractmethod
    def write(self, rows: Symbols) -> bytes: ...

    @abstractmethod
    def read(self, data: bytes, rows: Symbols) -> None:
        """Fill `rows`, which holds zeros."""
