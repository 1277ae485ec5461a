import numpy as np
from numpy.typing import NDArray

def transform(region: NDArray[np.int32], wavelet: int, inverse: bool) -> None: ...
