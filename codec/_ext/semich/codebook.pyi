import numpy as np
from numpy.typing import NDArray

def classify(
    vectors: NDArray[np.int16], book: NDArray[np.int16], prices: NDArray[np.int32]
) -> tuple[NDArray[np.int32], NDArray[np.int64]]: ...
