from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

def search(
    current: NDArray[np.int16],
    versions: Sequence[NDArray[np.int16]],
    border: int,
    ranks: NDArray[np.int32],
    unit: int,
    matches: NDArray[np.int32],
) -> None: ...
