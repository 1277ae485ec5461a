from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

SAMPLES: int
RESIDUAL: int
MISSES: int
TEMPORAL: int
SPREAD: int
LUMA_RESIDUAL: int
CB_RESIDUAL: int
EARLIER_MISSES: int
LAYERS: int
MARGIN: int

def new_model() -> bytearray: ...

class Band:
    def __init__(self, data: bytes | None) -> None: ...
    def code(
        self,
        layers: NDArray[np.int16],
        taps: Sequence[tuple[int, tuple[int, int], tuple[int, int] | None]],
        copies: NDArray[np.int32],
        state: bytearray,
        depth: int,
    ) -> None: ...
    def finish(self) -> bytes: ...
