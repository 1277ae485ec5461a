import numpy as np
from numpy.typing import NDArray

def quantise(
    residual: NDArray[np.int16], steps: NDArray[np.int64], lagrangian: float, limit: int, intra: bool
) -> tuple[NDArray[np.bool_], NDArray[np.int32]]: ...
def rebuild(
    flags: NDArray[np.bool_], levels_array: NDArray[np.int32], steps: NDArray[np.int64], intra: bool
) -> NDArray[np.int16]: ...
