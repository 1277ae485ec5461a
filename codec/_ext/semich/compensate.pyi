from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

def compensate(
    modes: NDArray[np.int16],
    references: Sequence[tuple[NDArray[np.int16], NDArray[np.int16]]],
    plane: int,
    shift: tuple[int, int],
    depth: int,
    per_pixel: bool,
) -> NDArray[np.int16]: ...
