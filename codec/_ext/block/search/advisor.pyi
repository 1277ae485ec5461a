from collections.abc import Sequence

SHAPE: tuple[int, int, int]
ENTRY_SIZE: int

def load(values: Sequence[str | float]) -> None: ...
