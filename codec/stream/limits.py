"""What a stream may ask of a decoder."""

from codec.media.frame import VideoFormat

MAX_SIDE = 16384
MAX_PIXELS = 1 << 26
"""Twice 8K."""
MAX_REFERENCES = 4
LAYERS = 8
MAX_REORDER = 64
"""A picture is coded at most this many frames ahead of the first frame that is not yet coded."""
MAX_FRAMES = 1 << 40
MAX_TIME = 1 << 62
"""The bound on a time stamp, and on each term of a ratio."""
MAX_GAP = 1 << 16
"""The most frames in a row that a decoder stands in for."""
MAX_HEADER = 1 << 14
"""Bytes in the body of a header."""
MAX_INDEX = 1 << 14
"""Entries in the index; a longer stream lists only some of its key frames."""
MAX_PAYLOAD = (1 << 30) - 1


def max_payload(format: VideoFormat) -> int:
    """Bytes in one picture: room for even a plug-in that stores several whole integers per sample."""
    return min(48 * format.width * format.height + (1 << 20), MAX_PAYLOAD)


def breach(format: VideoFormat) -> str | None:
    """Why a stream cannot hold this format, if it cannot."""
    size = f"{format.width}x{format.height}"
    if not (1 <= format.width <= MAX_SIDE and 1 <= format.height <= MAX_SIDE):
        return f"a picture of {size} is outside the limits of 1 to {MAX_SIDE} pixels a side"
    if format.width * format.height > MAX_PIXELS:
        return f"a picture of {size} is past the limit of {MAX_PIXELS} pixels"
    if format.depth not in (8, 10):
        return f"a depth of {format.depth} bits is not 8 or 10"
    ratios = {"frame rate": format.frame_rate, "time base": format.time_base, "aspect": format.aspect}
    for name, ratio in ratios.items():
        if ratio is not None and not (0 < ratio.numerator < MAX_TIME and ratio.denominator < MAX_TIME):
            return f"the {name} {ratio} is not a positive ratio of numbers below 2^62"
    if not all(0 <= code <= 255 for code in (format.matrix, format.primaries, format.transfer)):
        return "a colour tag is outside 0 to 255"
    return None
