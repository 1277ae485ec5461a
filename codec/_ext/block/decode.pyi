from typing import Literal, TypeAlias

from codec._ext.block.picture import Canvas, Reference
from codec.media.frame import Planes

Unit: TypeAlias = tuple[
    int, int, int, int, Literal["intra", "inter", "skip"], tuple[tuple[float, float], ...]
]

TRACK_COUNT: int

def decode(
    canvas: Canvas, payload: bytes | list[bytes], blocks: list[Unit] | None = None
) -> tuple[Planes, Reference]: ...
