"""Samples with no header: the user states the size and the pixel format."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial

import numpy as np
from numpy.typing import NDArray

from codec.errors import InputError
from codec.media import colour
from codec.media.frame import Frame, Planes, VideoFormat
from codec.media.layout import Conversion, Layout
from codec.media.output import Output
from codec.media.source import Path, Source
from codec.media.video import Request, UntimedWriter, VideoReader, notice

DEFAULT_PIX_FMT = "yuv420p"


class RawReader(VideoReader):
    def __init__(self, source: Source, size: tuple[int, int], request: Request) -> None:
        self._source = source
        width, height = size
        pix_fmt = (request.pix_fmt or DEFAULT_PIX_FMT).lower().replace("grey", "gray")
        tags = VideoFormat(
            width,
            height,
            frame_rate=request.frame_rate(None, source.label),
            range="full" if pix_fmt.startswith("yuvj") else "unspecified",
        )
        self._unpack: Callable[[NDArray[np.uint8]], Planes]
        if layout := Layout.named(pix_fmt):
            self._unpack = partial(layout.split, width=width, height=height)
            self._frame_bytes = layout.frame_bytes(width, height)
        else:
            from codec.media.libav.pixels import RawUnpacker

            self._unpack = unpacker = RawUnpacker(pix_fmt, width, height, request, source.label)
            layout, self._frame_bytes = unpacker.layout, unpacker.frame_bytes
        self._convert = Conversion(layout, tags, request, source.label)
        self.format = self._convert.format
        self._described = f"--size {width}x{height} in {pix_fmt}"
        self._length = 0
        if source.size is not None:
            self._check_length(source.size)
            self.frames = source.size // self._frame_bytes

    def __iter__(self) -> Iterator[Frame]:
        while True:
            data = np.empty(self._frame_bytes, np.uint8)
            count = self._source.fill(data)
            self._length += count
            if count < self._frame_bytes:
                break
            yield Frame(self._convert(self._unpack(data)))
        if self._source.size is None:
            self._check_length(self._length)

    def _check_length(self, length: int) -> None:
        frames, rest = divmod(length, self._frame_bytes)
        misfit = (
            f"the length of {self._source.label}, {length} bytes, does not fit {self._described} "
            f"({self._frame_bytes} bytes a frame)"
        )
        if not frames:
            raise InputError(misfit)
        if rest:
            notice(f"{misfit}: {frames} whole frames are kept, and {rest} bytes are left over")

    def close(self) -> None:
        self._source.close()


class RawWriter(UntimedWriter):
    """Writes the planes as they are, or with `packed_rgb` as 8-bit R, G, B triples."""

    def __init__(self, path: Path, format: VideoFormat, *, packed_rgb: bool = False) -> None:
        super().__init__(format)
        self._packed_rgb = packed_rgb
        self._outputs.append(Output(path))
        if format.is_rgb and not packed_rgb:
            notice(f"the clip is RGB, so the raw output is {Layout.of(format).pix_fmt}: planes of G, B and R")

    def _write(self, frame: Frame, seconds: Fraction) -> None:
        if self._packed_rgb:
            picture = colour.to_rgb(frame.planes, self.format)
            self._outputs[0].write(picture if picture.ndim == 3 else picture.repeat(3))
            return
        for plane in frame.planes:
            self._outputs[0].write(np.ascontiguousarray(plane, Layout.of(self.format).dtype))
