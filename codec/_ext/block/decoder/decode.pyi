from collections.abc import Callable

from codec._ext.block.common.picture import WorkingPicture
from codec.media.frame import Planes

TRACK_COUNT: int

class Inspection:
    cu_count: int
    cus: bytearray
    cells: bytearray
    context_bits: bytearray
    prediction: Planes
    reconstruction: Planes

class Decoding:
    def __init__(
        self, working: WorkingPicture, payload: bytes | list[bytes], inspection: Inspection | None = None
    ) -> None: ...
    def read(self) -> None: ...
    def run(self, together: Callable[[Callable[[], None]], object]) -> None: ...
