from typing import Any

import numpy as np
from numpy.typing import NDArray

from codec._ext.analysis.pyramid import Pyramid

def intra_costs(picture: Pyramid) -> NDArray[np.float32]: ...
def inter_costs(
    picture: Pyramid, references: list[Pyramid], fields: list[NDArray[np.int16]]
) -> NDArray[np.float32]: ...
def scatter(amounts: NDArray[np.floating[Any]], vectors: NDArray[np.int16]) -> NDArray[np.float32]: ...
