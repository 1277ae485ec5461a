import numpy as np
from numpy.typing import NDArray

def lab_errors(
    first: NDArray[np.uint8],
    second: NDArray[np.uint8],
    linear: NDArray[np.float32],
    matrix: NDArray[np.float32],
) -> list[float]: ...
