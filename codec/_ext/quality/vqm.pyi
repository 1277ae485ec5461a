import numpy as np
from numpy.typing import NDArray

def block_gains(rgb: NDArray[np.uint8]) -> NDArray[np.float32]: ...
def differences(
    first: NDArray[np.uint8],
    first_gains: NDArray[np.float32],
    second: NDArray[np.uint8],
    second_gains: NDArray[np.float32],
) -> tuple[NDArray[np.float64], NDArray[np.float32]]: ...
