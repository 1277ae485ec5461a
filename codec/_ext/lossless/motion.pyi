import numpy as np
from numpy.typing import NDArray

BLOCK: int

def choose(
    source: NDArray[np.int16],
    reference: NDArray[np.int16],
    peak: int,
    candidates: NDArray[np.int32],
    refining: bool,
    vectors: NDArray[np.int32],
) -> None: ...
def compensate(
    reference: NDArray[np.int16],
    peak: int,
    vectors: NDArray[np.int32],
    width: int,
    height: int,
    prediction: NDArray[np.int16],
) -> None: ...
