"""Targets for the two kinds of file that we parse ourselves: the container and y4m."""

import contextlib
import io
import itertools
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from types import SimpleNamespace
from typing import Any
from unittest import mock

from goldenlib.parts import header_and_units, sound_packets

from codec import CodecError, Decoder, Frame, VideoFormat
from codec.media import open_video, y4m
from codec.media.frame import EPOCH
from codec.media.layout import SHIFTS, Layout
from codec.media.sound import SoundPacket, SoundTrack
from codec.stream import header, picture
from codec.stream.files import events, join_streams, reader_for, survey
from codec.stream.reader import StreamReader
from codec.stream.writer import StreamWriter
from fuzzlib import cases, clips, coders

MOST_FRAMES = 12
"""A stream may rightly ask for 65,536 concealed frames, and for pictures far too large to fuzz."""


@contextlib.contextmanager
def without_checksums() -> Iterator[None]:
    """Every CRC is 0, for writer and reader alike, so a picture's check is just its frame number."""
    blind = SimpleNamespace(crc32=lambda _: 0)
    with (
        mock.patch.multiple(header, zlib=blind),
        mock.patch.multiple(picture, zlib=blind, _SPREAD=1, _UNSPREAD=1),
    ):
        yield


def read_stream(data: bytes) -> Iterator[bytes]:
    """The last byte chooses how the rest is read: listed, joined, from a pipe, or decoded from some frame."""
    way, number, data = sum(data[-1:]) % 4, sum(data[-1:]) // 4, data[:-1]
    if way == 0:
        info = survey(io.BytesIO(data))
        yield f"{info.frames} {info.packets} {info.damage}".encode()
    elif way == 1:
        yield from join_streams([io.BytesIO(data), io.BytesIO(data)])
    elif way == 2:
        reader, step = StreamReader(), number + 1
        found = [event for at in range(0, len(data), step) for event in reader.feed(data[at : at + step])]
        yield repr([*found, *reader.close()]).encode()
    else:
        for frame in itertools.islice(_frames(io.BytesIO(data), number % 8), MOST_FRAMES):
            yield frame.planes[0].tobytes()


def _frames(file: io.BytesIO, start: int) -> Iterator[Frame]:
    with Decoder(threads=1, start=start) as decoder:
        for event in events(file, reader_for(file, start)):
            if isinstance(event, header.Header) and event.format.width * event.format.height > cases.MAX_AREA:
                return
            yield from decoder.take([event])
        yield from decoder.finish()
        str(decoder.damage)


def stream_seeds() -> Iterator[bytes]:
    tagged = VideoFormat(9, 7, "422", 10, Fraction(30000, 1001), Fraction(1, 90000), Fraction(4, 3), 1, 9, 16)
    for number in itertools.count():
        format = (VideoFormat(8, 8, "grey"), replace(tagged, rotation=90, range="full"))[number % 2]
        coder = ("dpcm", "block", "dct")[number % 3]
        settings = coders.settings_for(coder, coders.ENTROPIES[number % 4], 45, number)
        settings = replace(settings, keyint=(3, 9)[number // 2 % 2], half_size=number % 5 == 3)
        if coder == "block" and number % 9 != 1:
            settings = replace(settings, options={**settings.options, "typing.open_gop": True})
        frames = [
            Frame(frame.planes, 3003 * time + time % 3 * 500 if format.time_base else None)
            for time, frame in enumerate(clips.clip(format, "pan", 6))
        ]
        stream = clips.stream(format, frames, settings)
        yield stream + bytes([4 * number % 256 + 3])
        yield stream + bytes([number % 3])
        yield _stretched(stream, padded=number == 0) + bytes([number % 4])


def _stretched(stream: bytes, padded: bool) -> bytes:
    """The same pictures a hundred frames apart, the second perhaps long enough to be guarded."""
    head, units = header_and_units(stream)
    writer, data = StreamWriter(head), b""
    for place, (placement, _, payload, *_) in enumerate(units):
        references = tuple(100 * each for each in placement.references)
        placement = placement._replace(frame=100 * placement.frame, references=references)
        data += writer.packet(placement, payload.ljust(picture.GUARDED * (padded and place == 1), b"\0"))
    return data + writer.end()


def read_sound(data: bytes) -> Iterator[bytes]:
    """A stream's sound: listed, and then joined, which must write the packets that were read."""
    info = survey(io.BytesIO(data))
    yield f"{info.header} {info.sound} {info.damage}".encode()
    packets = sound_packets(data)
    yield repr(packets).encode()
    joined = b"".join(join_streams([io.BytesIO(data), io.BytesIO(data)]))
    assert [each.data for each in sound_packets(joined)] == [each.data for each in packets] * 2


def sound_seeds() -> Iterator[bytes]:
    """Empty pictures with sound between them, and headers with every extension."""
    plain = VideoFormat(8, 8, "grey")
    hdr: dict[str, Any] = {"mastering": tuple(range(10)), "light_level": (1000, 400)}
    formats = (plain, replace(plain, mirrored=True, start_time=EPOCH, time_base=Fraction(1, 1000), **hdr))
    tracks = (
        SoundTrack("A_AAC", 48000, 2, 0, b"\x11\x90", 1024),
        SoundTrack("A_PCM/INT/LIT", 8000, 1, 16, lead=9),
    )
    stage = header.StageTag("dpcm")
    for format, track, count in itertools.product(formats, tracks, (1, 3)):
        writer, data = StreamWriter(header.Header(format, stage, stage, sound=track, open_gop=count > 1)), b""
        for frame in range(5):
            data += writer.packet(picture.Placement(frame, (frame - 1,) if frame % 3 else ()), b"")
            times = range(700 * frame - 1024, 700 * frame, 333)[:count]
            data += writer.sound([SoundPacket(pts, 330, bytes([frame]) * count) for pts in times])
        yield data + writer.end()


def read_y4m(data: bytes) -> Iterator[bytes]:
    """The signature is always there, since anything else goes to FFmpeg."""
    with tempfile.NamedTemporaryFile() as file:
        file.write(y4m.MAGIC + data)
        file.flush()
        with open_video(file.name, lossless=len(data) % 8 == 0) as reader:
            yield y4m.format_header(reader.format)
            for frame in reader:
                try:
                    reader.format.check(frame)
                except CodecError as error:
                    raise AssertionError("a frame that was read does not fit its format") from error
                yield frame.planes[0].tobytes()


def y4m_seeds() -> Iterator[bytes]:
    tags = ("F25:1 Ip A1:1", "F30000:1001 It XCOLORRANGE=FULL", "A0:0 XCICP=1,13,0 XROTATE=90 XYSCSS=420")
    kinds = [("", 8), ("p10", 10), ("alpha", 8), ("p16", 16), ("mpeg2", 8), ("p12", 12), ("p9", 9)]
    pairs = itertools.product(kinds, ("grey", *SHIFTS))
    for number, ((suffix, depth), sampling) in enumerate(pairs):
        width, height = 1 + number % 5, 1 + number % 3
        size = Layout(sampling, depth, suffix == "alpha").frame_bytes(width, height)
        line = f" W{width} H{height} C{sampling.replace('grey', 'mono')}{suffix} {tags[number % 3]}\n"
        yield line.encode() + (b"FRAME\n" + b"\1" * size) * 2
