import numpy as np
from numpy.typing import NDArray

_Array = NDArray[np.float64]

def smooth(values: _Array, memory: _Array, state: _Array, out: _Array) -> None: ...
def spread(patterns: _Array, centres: _Array, width: float, out: _Array) -> None: ...
def reject_dc(samples: _Array, state: _Array) -> None: ...
def filter_bank(
    samples: _Array,
    cosines: _Array,
    sines: _Array,
    centres: _Array,
    spacing: float,
    slopes: _Array,
    out: _Array,
) -> None: ...
