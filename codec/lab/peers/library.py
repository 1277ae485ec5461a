"""A peer whose encoder and decoder are libraries inside PyAV."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import cast

import av
import numpy as np

from codec.errors import CodecError
from codec.lab.clips import Clip, ClipFile
from codec.lab.contender import Bitstream
from codec.lab.peers.knobs import Knob, Options
from codec.lab.resample import nearest_format, resample
from codec.media.frame import UNSPECIFIED, Chroma, Frame, Planes, VideoFormat
from codec.media.layout import Layout
from codec.media.libav.pixels import to_av

MPEG2_RATE = Fraction(25)
"""MPEG-2 refuses most frame rates, and at a fixed quantiser the rate changes nothing."""
X264_BANNER = re.compile(rb"\x00?\x00\x00\x01\x06\x05.{17,24}x264 - core.*?\x00\x80", re.DOTALL)


@dataclass(frozen=True)
class Library:
    """An encoder and a decoder of FFmpeg, and the formats that they take."""

    encoder: str
    decoder: str
    chromas: tuple[Chroma, ...] = ("420", "grey", "422", "444")
    depth: int = 10
    smallest_side: int = 2
    private: str = ""
    """The option that carries the library's own parameters."""
    keyint: str = "keyint"
    """Its parameter for the distance between key frames, where FFmpeg's option `g` is not used."""
    least_depth: int = 8
    serial_width: int = 0
    """Pictures up to this width are decoded on one thread, as the decoder's threads would race."""


MPEG2 = Library("mpeg2video", "mpeg2video", ("420", "422"), depth=8, smallest_side=32)
X264 = Library("libx264", "h264", private="x264-params")
X265 = Library("libx265", "hevc", smallest_side=64, private="x265-params")
SVT_AV1 = Library("libsvtav1", "libdav1d", ("420",), smallest_side=64, private="svtav1-params")
FFV1 = Library("ffv1", "ffv1")


@dataclass(frozen=True)
class Peer:
    """Another codec as a `Contender`. `options` are FFmpeg's, and `parameters` the library's own."""

    name: str
    library: Library
    knob: Knob
    options: Options = field(default_factory=dict)
    parameters: Options = field(default_factory=dict)
    extension = ".packets"

    @property
    def levels(self) -> tuple[float, ...]:
        return self.knob.levels

    def describe(self, level: float | None = None) -> str:
        settings = {**self.options, **self.parameters, **({} if level is None else self.knob.options(level))}
        return " ".join([self.library.encoder, *(f"{key}={value}" for key, value in settings.items())])

    def check(self) -> None:
        """Refuse a peer that cannot run here, before the long work starts."""
        check_codec(self.library.encoder)
        check_codec(self.library.decoder)

    def identity(self, level: float, threads: int | None) -> str:
        return f"{self.describe(level)} threads={threads} {self.version()}"

    def version(self) -> str:
        return f"av={av.__version__}"

    def inputs(self, clip: Clip | ClipFile) -> tuple[Clip, Clip]:
        opened = clip.open()
        return opened, opened

    def coded_format(self, format: VideoFormat) -> VideoFormat:
        """What the peer is given in place of a format that it does not take. Peers are told no tags."""
        format = replace(format, matrix=UNSPECIFIED, depth=max(format.depth, self.library.least_depth))
        return nearest_format(format, self.library.chromas, self.library.depth, self.library.smallest_side)

    def encode(self, clip: Clip, level: float, threads: int) -> Bitstream:
        coded = self.coded_format(clip.format)
        output: list[av.Packet] = []
        count = 0
        try:
            encoder = self._encoder(coded, level, threads)
            for count, frame in enumerate(clip, 1):
                picture = to_av(resample(frame.planes, clip.format, coded), coded)
                picture.pts = count - 1
                output += encoder.encode(picture)
            output += encoder.encode(None)
        except av.FFmpegError as error:
            raise CodecError(f"{self.name} cannot code {clip.name}: {error.strerror}") from error
        packets, shown_at = list(map(bytes, output)), [packet.pts or 0 for packet in output]
        if self.library == X264 and packets:
            packets[0] = X264_BANNER.sub(b"", packets[0], count=1)
        if self.library == FFV1:
            packets.insert(0, encoder.extradata or b"")
            shown_at.insert(0, 0)
        return Bitstream(packets, count, shown_at)

    def decode(self, stream: Bitstream, format: VideoFormat, threads: int) -> Iterator[Frame]:
        coded = self.coded_format(format)
        if coded.width <= self.library.serial_width:
            threads = 1
        decoder = _context(self.library.decoder, "r", coded, threads)
        packets = iter(stream.packets)
        if self.library == FFV1:
            decoder.extradata = next(packets)
        for packet in [*map(av.Packet, packets), None]:
            for picture in decoder.decode(packet):
                yield Frame(resample(_planes(picture, coded), coded, format))

    def _encoder(self, format: VideoFormat, level: float, threads: int) -> av.VideoCodecContext:
        encoder = _context(self.library.encoder, "w", format, threads)
        encoder.pix_fmt = Layout.of(format).pix_fmt
        encoder.framerate = MPEG2_RATE if self.library == MPEG2 else format.frame_rate.limit_denominator(1001)
        encoder.time_base = 1 / encoder.framerate
        own = {**self.parameters, **self.knob.options(level)}
        if self.library == X265:
            # Its threads come from a pool; FFmpeg's count would be taken for frames in flight.
            own |= {"pools": str(threads), "frame-threads": "1", "log-level": "none"}
        elif self.library == SVT_AV1:
            own["lp"] = str(min(threads, 6))  # a level of parallelism, and no limit: timed runs are pinned
            os.environ.setdefault("SVT_LOG", "0")
        elif "zerolatency" in self.options.get("tune", ""):
            encoder.thread_type = "SLICE"  # a thread per frame would add delay
        if self.library.private:
            own = {self.library.private: ":".join(f"{key}={value}" for key, value in own.items())}
        encoder.options = {**self.options, **own}
        with _ordinary_priority():
            encoder.open()
        return encoder


@contextmanager
def _ordinary_priority() -> Iterator[None]:
    """Run by root on Linux, SVT-AV1 makes its threads and the caller's real-time, and starves the machine."""
    if sys.platform != "linux" or (policy := os.sched_getscheduler(0)) == os.SCHED_FIFO:
        yield
        return
    priority = os.sched_getparam(0)
    try:
        yield
    finally:
        if os.sched_getscheduler(0) == os.SCHED_FIFO:
            for thread in os.listdir("/proc/self/task"):
                with suppress(ProcessLookupError):
                    os.sched_setscheduler(int(thread), policy, priority)


def check_codec(name: str) -> None:
    if name not in av.codecs_available:
        raise CodecError(f"this build of PyAV has no {name}")


def _context(name: str, mode: str, format: VideoFormat, threads: int) -> av.VideoCodecContext:
    check_codec(name)
    context = cast(av.VideoCodecContext, av.CodecContext.create(name, "w" if mode == "w" else "r"))
    context.width, context.height = format.width, format.height
    context.thread_count = threads
    context.thread_type = "AUTO"
    return context


def _planes(picture: av.VideoFrame, format: VideoFormat) -> Planes:
    """Views, as a copy would count against the peer's speed. Grey may come back with chroma planes."""
    return tuple(
        np.frombuffer(memoryview(plane), format.dtype).reshape(plane.height, -1)[:rows, :columns]
        for plane, (rows, columns) in zip(picture.planes, format.plane_shapes, strict=False)
    )
