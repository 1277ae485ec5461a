import numpy as np
from numpy.typing import NDArray

def moments(
    plane: NDArray[np.int16], height: int, width: int
) -> tuple[NDArray[np.int32], NDArray[np.int32]]: ...
def energy(plane: NDArray[np.int16]) -> int: ...
