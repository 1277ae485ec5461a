from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codec._ext.dsp.planes import Layout, Pool
from codec.media.frame import Plane, Planes

_Filters = tuple[NDArray[np.int16], NDArray[np.int16]]

class Pyramid:
    def __init__(self, pool: Pool, luma: Plane, depth: int) -> None: ...
    def search(self, reference: Pyramid, step: int, halfway: bool = False) -> NDArray[np.int16]: ...

class Averaging:
    movement: NDArray[np.float32]
    def __init__(
        self,
        layout: Layout,
        planes: Planes,
        tolerance: float,
        brightness_tolerance: float,
        interpolation: _Filters,
    ) -> None: ...
    def add(
        self,
        planes: Planes,
        vectors: NDArray[np.int16],
        trust: float,
        together: Callable[[Callable[[], None]], object],
    ) -> None: ...
    def add_still(
        self,
        planes: Planes,
        doubts: NDArray[np.float32],
        trust: float,
        together: Callable[[Callable[[], None]], object],
    ) -> None: ...
    def result(self) -> Planes: ...

def intra_costs(picture: Pyramid) -> NDArray[np.float32]: ...
def inter_costs(
    picture: Pyramid,
    references: list[Pyramid],
    fields: list[NDArray[np.int16]],
    intra: NDArray[np.float32],
    interpolation: _Filters,
) -> tuple[NDArray[np.float32], tuple[NDArray[np.float32], ...]]: ...
def scatter(amounts: NDArray[np.floating[Any]], vectors: NDArray[np.int16]) -> NDArray[np.float32]: ...
