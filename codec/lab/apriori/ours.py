"""Our own coders as a codec for single pictures, and as one for clips on a noisy channel."""

import warnings
from collections.abc import Iterable, Iterator
from dataclasses import fields, replace

from codec.errors import CodecWarning, StreamError
from codec.lab.apriori.pictures import Still
from codec.media.frame import Frame, Planes, VideoFormat
from codec.pipeline.decoder import Decoder
from codec.pipeline.encoder import Encoder
from codec.pipeline.settings import Settings

_PIECE = 4096
"""Bytes given to the decoder at a time. It returns the frames that they complete, so few keep memory flat."""


class Smv:
    """Each picture becomes a whole stream of one key frame, with its header and its checksums."""

    def __init__(self, settings: Settings | None = None) -> None:
        settings = settings or Settings()
        settings.stages()  # a wrong stage or option is refused before any picture is read
        self.settings = replace(settings, threads=settings.threads or 1)
        self.name = describe(settings)

    def encode(self, picture: Still) -> bytes:
        return encode_stream([Frame(picture.planes)], picture.format, self.settings)

    def decode(self, data: bytes, format: VideoFormat) -> Planes:
        with Decoder(threads=1) as decoder:
            frames = list(decode_stream(data, decoder))
        if len(frames) != 1 or decoder.damage.frames:
            raise StreamError(str(decoder.damage))
        return frames[0].planes


def describe(settings: Settings) -> str:
    """The profile and what differs from the defaults, in the form that `picture_codec` reads."""
    changed = (
        {"qp": settings.target.qp}
        if not (settings.lossless or settings.bitrate or settings.gost_class)
        else {}
    )
    for field in fields(settings):
        value = getattr(settings, field.name)
        if (
            field.name not in ("profile", "threads", "keyint", "options", "plugins")
            and value != field.default
        ):
            changed[field.name] = value
    pairs = {**changed, **settings.options}.items()
    listed = ",".join(
        f"{key}={value:.10g}" if isinstance(value, float) else f"{key}={value}" for key, value in pairs
    )
    return f"{settings.profile}:{listed}".removesuffix(":")


def encode_stream(frames: Iterable[Frame], format: VideoFormat, settings: Settings) -> bytes:
    with Encoder(format, settings) as encoder:
        parts = [packet.data for frame in frames for packet in encoder.push(frame)]
        return b"".join([*parts, *(packet.data for packet in encoder.flush())])


def decode_stream(data: bytes, decoder: Decoder) -> Iterator[Frame]:
    """The frames of a stream that is expected to be damaged, so without a warning that it is."""
    for start in range(0, len(data), _PIECE):
        yield from decoder.push(data[start : start + _PIECE])
    with warnings.catch_warnings(action="ignore", category=CodecWarning):
        last = decoder.flush()
    yield from last
