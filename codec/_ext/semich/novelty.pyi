import numpy as np
from numpy.typing import NDArray

def mark_new(
    modes: NDArray[np.int16],
    errors: NDArray[np.float32],
    energies: NDArray[np.int32],
    new_modes: NDArray[np.int16],
    lagrangian: float,
    unit_shift: int,
    sides: int,
    priced: bool,
) -> None: ...
