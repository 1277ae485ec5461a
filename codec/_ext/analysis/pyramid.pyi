import numpy as np
from numpy.typing import NDArray

from codec._ext.block.planes import Pool
from codec.media.frame import Plane

class Pyramid:
    def __init__(self, pool: Pool, luma: Plane, depth: int) -> None: ...
    def search(self, reference: Pyramid, step: int) -> NDArray[np.int16]: ...
