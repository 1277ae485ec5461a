"""The header, which comes before every key frame: the format of the clip and the stages that decode it."""

import struct
import zlib
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import timedelta
from fractions import Fraction
from typing import Any, TypeVar

from codec.errors import InputError, StreamError
from codec.media.frame import EPOCH, UNSPECIFIED, VideoFormat
from codec.media.sound import SoundTrack
from codec.stream import limits
from codec.stream.bits import BitReader, BitWriter, MalformedError, read_varint, varint
from codec.stream.tools import ToolTag, pack_tools, unpack_tools
from codec.stream.track import pack_track, unpack_track

T = TypeVar("T")

MAGIC = b"\x8aSMV"
VERSION = 2
"""The latest that this program reads."""
CHECK_BYTES = 4

_CHROMAS: tuple[Any, ...] = ("420", "422", "444", "grey")
_RANGES: tuple[Any, ...] = ("unspecified", "limited", "full")
_LOCATIONS: tuple[Any, ...] = ("unspecified", "left", "center", "topleft")
_FIELD_ORDERS: tuple[Any, ...] = ("unspecified", "progressive", "top", "bottom", "mixed")
_CODERS = ("block", "lossless", "race", "dpcm", "dct", "dwt", "vq")
_ENTROPIES = ("arithmetic", "huffman", "polyadic")
"""Names that have a short code. These lists never change: a later stage is spelled out."""
_MIRRORED, _START_TIME, _SOUND = 4, 6, 9
_TOOLS, _PLANES_MAY_CHANGE, _OPEN_GOP = 15, 17, 19
"""The tags of the header's extensions."""
_HDR = {10: ("mastering", struct.Struct(">8H2I")), 12: ("light_level", struct.Struct(">2H"))}
"""Two more, by tag: the field of the format, and its layout."""
_START_TIME_BYTES = 8
_MICROSECOND = timedelta(microseconds=1)


@dataclass(frozen=True)
class StageTag:
    """A stage that decoding needs."""

    name: str
    version: int = 1
    parameters: bytes = b""


@dataclass(frozen=True)
class Header:
    format: VideoFormat
    """That of the frames that went in, and that come out."""
    coder: StageTag
    entropy: StageTag
    half_size: bool = False
    """Pictures are coded at half the width and height, rounded up, and zoomed after decoding."""
    low_delay: bool = False
    """Pictures are coded in display order."""
    sound: SoundTrack | None = None
    tools: tuple[ToolTag, ...] = ()
    planes_may_change: bool = False
    """The coder is a plug-in, and pictures predict from the planes that it returns, whatever the state."""
    open_gop: bool = False
    """A key frame may be coded ahead of the frames just before it, its leading pictures."""

    @property
    def version(self) -> int:
        """The earliest version of the container that can hold the stream."""
        return 2 if self.sound or self.tools or self.planes_may_change or self.open_gop else 1


def pack_header(header: Header, key_frame: int) -> bytes:
    """The header unit that goes before that key frame."""
    out = BitWriter()
    _write_format(out, header.format)
    out.bits(header.half_size, 1)
    out.bits(header.low_delay, 1)
    _write_stage(out, header.coder, _CODERS)
    _write_stage(out, header.entropy, _ENTROPIES)
    out.number(key_frame)
    _write_extensions(out, header)
    body = out.finish()
    if len(body) > limits.MAX_HEADER:
        raise StreamError(
            f"the parameters of the stages and the sound make a header of over {limits.MAX_HEADER} bytes"
        )
    return seal(MAGIC + bytes([header.version]), body)


def seal(mark: bytes, body: bytes) -> bytes:
    """The envelope of a header or an end: mark, length, body, checksum."""
    unit = mark + varint(len(body)) + body
    return unit + zlib.crc32(unit).to_bytes(CHECK_BYTES)


def envelope(data: bytes | bytearray, length_at: int, longest: int) -> tuple[int, int]:
    """Where the body starts and the unit ends, given where its length stands."""
    length, body = read_varint(data, length_at)
    if length > longest:
        raise MalformedError
    return body, body + length + CHECK_BYTES


def is_sealed(unit: bytes | bytearray) -> bool:
    return zlib.crc32(unit[:-CHECK_BYTES]) == int.from_bytes(unit[-CHECK_BYTES:])


def later_version(version: int) -> str:
    return f"the stream is of format version {version}, and this program reads up to {VERSION}: update it"


def unpack_header(version: int, body: bytes | bytearray) -> tuple[Header, int]:
    """The header and the number of its key frame, from a body whose checksum held."""
    if not 1 <= version <= VERSION:
        raise StreamError(later_version(version))
    source = BitReader(body)
    try:
        format = _read_format(source)
        half_size, low_delay = bool(source.bits(1)), bool(source.bits(1))
        coder, entropy = _read_stage(source, _CODERS), _read_stage(source, _ENTROPIES)
        key_frame = source.number()
        extensions = {source.number(): source.string() for _ in range(source.number())}
        format = _extended(format, extensions)
        sound = unpack_track(extensions.pop(_SOUND)) if _SOUND in extensions and version > 1 else None
        tools = unpack_tools(extensions.pop(_TOOLS)) if _TOOLS in extensions and version > 1 else ()
        planes_may_change = version > 1 and extensions.pop(_PLANES_MAY_CHANGE, None) is not None
        open_gop = version > 1 and extensions.pop(_OPEN_GOP, None) is not None
    except MalformedError:
        raise StreamError("the stream's header is malformed") from None
    except InputError as error:
        raise StreamError(f"the stream is refused: {error}") from None
    if needed := [tag for tag in extensions if tag % 2]:
        raise StreamError(unknown_extension(needed[0]))
    if key_frame >= limits.MAX_FRAMES:
        raise StreamError(f"the stream is refused: frame {key_frame} is past the limit of 2^40 frames")
    header = Header(format, coder, entropy, half_size, low_delay, sound, tools, planes_may_change, open_gop)
    return header, key_frame


def read_extension(source: BitReader) -> int | None:
    """Pass over an extension field. Return its tag if that is odd, which means that decoding needs it."""
    tag = source.number()
    source.string()
    return tag if tag % 2 else None


def unknown_extension(tag: int) -> str:
    return f"the stream needs extension {tag}, which this program does not know: update it"


def _write_extensions(out: BitWriter, header: Header) -> None:
    format = header.format
    extensions = {_MIRRORED: b""} if format.mirrored else {}
    if format.start_time:
        microseconds = (format.start_time - EPOCH) // _MICROSECOND
        extensions[_START_TIME] = microseconds.to_bytes(_START_TIME_BYTES, signed=True)
    if header.sound:
        extensions[_SOUND] = pack_track(header.sound)
    if header.tools:
        extensions[_TOOLS] = pack_tools(header.tools)
    if header.planes_may_change:
        extensions[_PLANES_MAY_CHANGE] = b""
    if header.open_gop:
        extensions[_OPEN_GOP] = b""
    for tag, (name, layout) in _HDR.items():
        if numbers := getattr(format, name):
            extensions[tag] = layout.pack(*numbers)
    out.number(len(extensions))
    for tag, content in extensions.items():
        out.number(tag)
        out.string(content)


def _extended(format: VideoFormat, extensions: dict[int, bytes]) -> VideoFormat:
    """The format with what the extensions add. Decoding needs none, so one that is invalid is passed over."""
    for tag, (name, layout) in _HDR.items():
        with suppress(struct.error, InputError):
            stated: dict[str, Any] = {name: layout.unpack(extensions.get(tag, b""))}
            format = replace(format, **stated)
    start_time = None
    if len(content := extensions.get(_START_TIME, b"")) == _START_TIME_BYTES:
        with suppress(OverflowError):
            start_time = EPOCH + int.from_bytes(content, signed=True) * _MICROSECOND
    return replace(format, mirrored=_MIRRORED in extensions, start_time=start_time)


def _write_format(out: BitWriter, format: VideoFormat) -> None:
    out.number(format.width - 1)
    out.number(format.height - 1)
    out.number(_CHROMAS.index(format.chroma))
    out.number(format.depth - 8)
    for ratio in (format.frame_rate, format.time_base, format.aspect):
        out.number(ratio.numerator if ratio else 0)
        if ratio:
            out.number(ratio.denominator - 1)
    for code in (format.matrix, format.primaries, format.transfer):
        out.signed(code - UNSPECIFIED)
    out.number(_RANGES.index(format.range))
    out.number(_LOCATIONS.index(format.chroma_location))
    out.number(_FIELD_ORDERS.index(format.field_order))
    out.signed(format.rotation)


def _read_format(source: BitReader) -> VideoFormat:
    width, height = source.number() + 1, source.number() + 1
    chroma, depth = _pick(_CHROMAS, source.number()), source.number() + 8
    frame_rate, time_base, aspect = (_read_ratio(source) for _ in range(3))
    matrix, primaries, transfer = (source.signed() + UNSPECIFIED for _ in range(3))
    return VideoFormat(
        width,
        height,
        chroma,
        depth,
        frame_rate or Fraction(0),
        time_base,
        aspect,
        matrix,
        primaries,
        transfer,
        range=_pick(_RANGES, source.number()),
        chroma_location=_pick(_LOCATIONS, source.number()),
        field_order=_pick(_FIELD_ORDERS, source.number()),
        rotation=source.signed(),
    )


def _read_ratio(source: BitReader) -> Fraction | None:
    numerator = source.number()
    return Fraction(numerator, source.number() + 1) if numerator else None


def _pick(values: tuple[T, ...], code: int) -> T:
    if code >= len(values):
        raise MalformedError
    return values[code]


def _write_stage(out: BitWriter, stage: StageTag, common: tuple[str, ...]) -> None:
    out.number(common.index(stage.name) + 1 if stage.name in common else 0)
    if stage.name not in common:
        out.string(stage.name.encode())
    out.number(stage.version)
    out.string(stage.parameters)


def _read_stage(source: BitReader, common: tuple[str, ...]) -> StageTag:
    code = source.number()
    name = _pick(common, code - 1) if code else source.string().decode(errors="replace")
    return StageTag(name, source.number(), source.string())
