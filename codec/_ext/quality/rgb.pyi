from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

def convert(
    planes: Sequence[NDArray[Any]],
    shift_x: int,
    shift_y: int,
    matrix: NDArray[np.float64],
    rgb: NDArray[np.uint8],
) -> None: ...
def cell_means(plane: NDArray[np.uint8], side: int, means: NDArray[np.float32]) -> None: ...
def error_products(first: NDArray[np.uint8], second: NDArray[np.uint8]) -> list[int]: ...
def squared_error(first: NDArray[Any], second: NDArray[Any]) -> int: ...
