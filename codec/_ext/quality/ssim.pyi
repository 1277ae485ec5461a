import numpy as np
from numpy.typing import NDArray

def ssim(
    first: NDArray[np.uint8], second: NDArray[np.uint8], scores: NDArray[np.float32] | None = None
) -> tuple[float, float]: ...
