from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

def correct(
    luma: NDArray[np.int16],
    references: Sequence[tuple[NDArray[np.int16], NDArray[np.int16]]],
    found: NDArray[np.int16],
    lagrangian: float,
    unit_shift: int,
    iterations: int,
) -> tuple[NDArray[np.int16], NDArray[np.float32]]: ...
