from collections.abc import Mapping, Sequence

from codec.media.frame import Planes

class Layout:
    def __init__(
        self,
        shapes: Sequence[tuple[int, int]],
        chroma_shift: tuple[int, int],
        depth: int,
        tools: Mapping[str, bool] | None = None,
    ) -> None: ...

class Reference:
    def __init__(self, layout: Layout, planes: Planes | None = None) -> None: ...

class Canvas:
    def __init__(self, layout: Layout, references: Sequence[Reference], distances: Sequence[int]) -> None: ...
