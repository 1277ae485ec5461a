from codec.media.frame import Plane

def smooth(
    padded: Plane, result: Plane, kernel: tuple[int, int, int], flat_range: int, max_diff: int
) -> None: ...
