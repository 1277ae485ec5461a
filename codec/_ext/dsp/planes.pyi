from collections.abc import Sequence
from typing import Any

from numpy.typing import DTypeLike, NDArray

from codec.media.frame import Planes

SLAB_BYTES: int

class Pool:
    def clear(self) -> None: ...
    def array(self, shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]: ...
    def copies(self, planes: Planes) -> Planes: ...

class Layout:
    def __init__(
        self,
        shapes: Sequence[tuple[int, int]],
        chroma_shift: tuple[int, int],
        depth: int,
        pool: Pool | None = None,
    ) -> None: ...
