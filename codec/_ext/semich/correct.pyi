from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

def choose(
    luma: NDArray[np.int16],
    references: Sequence[tuple[NDArray[np.int16], NDArray[np.int16]]],
    found: NDArray[np.int16],
    lagrangian: float,
    unit_shift: int,
    iterations: int,
    novelty: tuple[NDArray[np.int32], NDArray[np.int16], bool] | None,
) -> NDArray[np.int16]: ...
