from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

def code_modes(
    data: bytes | None, modes: NDArray[np.int16], sides: int, planes: int, unit_shift: int
) -> bytes: ...
def code_maps(data: bytes | None, maps: Sequence[NDArray[np.bool_]]) -> bytes: ...
