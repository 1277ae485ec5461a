from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

def encode(planes: Sequence[NDArray[np.int32]]) -> bytes: ...
def decode(data: bytes, shapes: Sequence[tuple[int, ...]]) -> list[NDArray[np.int32]]: ...
def quantise(
    coefficients: NDArray[np.int32], step: float, lagrangian: float
) -> tuple[NDArray[np.int32], float]: ...
