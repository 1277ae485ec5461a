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
def ssim(
    first: NDArray[np.uint8], second: NDArray[np.uint8], scores: NDArray[np.float32] | None = None
) -> tuple[float, float]: ...
def block_gains(rgb: NDArray[np.uint8]) -> NDArray[np.float32]: ...
def differences(
    first: NDArray[np.uint8],
    first_gains: NDArray[np.float32],
    second: NDArray[np.uint8],
    second_gains: NDArray[np.float32],
) -> tuple[NDArray[np.float64], NDArray[np.float32]]: ...
def lab_errors(
    first: NDArray[np.uint8],
    second: NDArray[np.uint8],
    linear: NDArray[np.float32],
    matrix: NDArray[np.float32],
) -> list[float]: ...
def window_sums(
    source: NDArray[Any],
    decoded: NDArray[Any],
    tops: NDArray[np.int64],
    lefts: NDArray[np.int64],
    window_height: int,
    window_width: int,
) -> NDArray[np.int64]: ...
def row_errors(first: NDArray[np.uint8], second: NDArray[np.uint8]) -> NDArray[np.float32]: ...
