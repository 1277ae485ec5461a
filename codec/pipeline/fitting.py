"""The look-ahead's defaults under a buffer. Whatever the user sets still holds."""

from codec.media.frame import VideoFormat
from codec.pipeline.settings import Choice
from codec.stages.model import Target

_GROUPS = (32, 16, 8, 4, 2)
_GROUP_PER_BUFFER = 1.3
"""A group spends most of its bits on its first pictures, so it must not be much longer than the buffer."""
_RICH_BITS_PER_PIXEL, _RICH_STRENGTH = 0.1, 2.0
"""At high rates, flatter offsets lift the worst frame and leave the mean about where it was."""


def fitted_typing(typing: Choice, target: Target, format: VideoFormat) -> Choice:
    if typing.name != "lookahead" or target.gost_class or not (target.bitrate and target.buffer):
        return typing
    share = target.bitrate / float(format.frame_rate)
    longest = _GROUP_PER_BUFFER * target.buffer / share
    defaults: dict[str, object] = {"group": next((size for size in _GROUPS if size <= longest), 1)}
    if share > _RICH_BITS_PER_PIXEL * format.width * format.height:
        defaults["strength"] = _RICH_STRENGTH
    return Choice(typing.name, defaults | typing.options)
