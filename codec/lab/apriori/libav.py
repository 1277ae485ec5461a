"""One picture through one of FFmpeg's codecs."""

from fractions import Fraction
from typing import Literal, cast

import av

from codec.errors import CodecError, StreamError
from codec.media.frame import Planes, VideoFormat
from codec.media.layout import Layout
from codec.media.libav.pixels import Unpacker, to_av
from codec.media.video import Request

SIDE_MARGIN = 128
"""FFmpeg rounds a picture's sides up by less than this before it checks the limit on pixels."""


def _context(name: str, mode: Literal["r", "w"]) -> av.VideoCodecContext:
    if name not in av.codecs_available:
        raise CodecError(f"this build of PyAV has no {name}")
    context = cast(av.VideoCodecContext, av.CodecContext.create(name, mode))
    context.thread_count = 1
    return context


def encode(name: str, planes: Planes, format: VideoFormat, options: dict[str, str]) -> bytes:
    encoder = _context(name, "w")
    encoder.width, encoder.height, encoder.pix_fmt = format.width, format.height, Layout.of(format).pix_fmt
    encoder.time_base = Fraction(1)
    encoder.options = {**options, "flags": "+bitexact"}  # without the comment that names the library
    try:
        return b"".join(map(bytes, [*encoder.encode(to_av(planes, format)), *encoder.encode(None)]))
    except av.FFmpegError as error:
        raise CodecError(f"FFmpeg's {name} cannot code a picture of {format}: {error.strerror}") from error


def decode(name: str, data: bytes, format: VideoFormat) -> Planes:
    decoder = _context(name, "r")
    decoder.pix_fmt = Layout.of(format).pix_fmt  # a bare JPEG 2000 codestream does not tell YCbCr from RGB
    # One flipped bit in a header can ask for gigabytes.
    decoder.options = {"max_pixels": str((format.width + SIDE_MARGIN) * (format.height + SIDE_MARGIN))}
    try:
        frames = [*decoder.decode(av.Packet(data)), *decoder.decode(None)]
    except av.FFmpegError as error:
        raise StreamError(f"FFmpeg's {name} refuses the data: {error.strerror}") from error
    found = [(frame.width, frame.height, Layout.named(frame.format.name)) for frame in frames]
    if found != [(format.width, format.height, Layout.of(format))]:
        raise StreamError(f"the data do not hold one picture of {format}")
    return Unpacker(frames[0].format.name, format.width, format.height, Request(), name).planes(frames[0])
