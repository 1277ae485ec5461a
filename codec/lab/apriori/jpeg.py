"""JPEG and JPEG 2000, the codecs of the original study, through PyAV."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cache
from typing import Literal, cast

import av
import numpy as np

from codec.errors import CodecError, SettingsError, StreamError
from codec.lab.apriori.checks import whole, within
from codec.lab.apriori.noise import rms
from codec.lab.apriori.pictures import Still
from codec.lab.resample import nearest_format, resample
from codec.media.frame import Planes, VideoFormat
from codec.media.layout import Layout
from codec.media.libav.pixels import Unpacker, to_av
from codec.media.video import Request

MAX_RATIO = 4096
SIDE_MARGIN = 128
"""FFmpeg rounds a picture's sides up by less than this before it checks the limit on pixels."""


class Jpeg:
    """Baseline JPEG, on FFmpeg's scale of quantisers: 1 is the finest and 31 the coarsest."""

    def __init__(self, q: int = 5) -> None:
        whole("JPEG's q", q, 1, 31)
        self.q = q
        self.name = f"jpeg:q={q}"

    def encode(self, picture: Still) -> bytes:
        coded = self._coded_format(picture.format)
        # Samples are coded as they are, whatever their range: "full" only stops FFmpeg from objecting.
        options = {"qmin": str(self.q), "qmax": str(self.q), "color_range": "pc"}
        return _encode("mjpeg", resample(picture.planes, picture.format, coded), coded, options)

    def decode(self, data: bytes, format: VideoFormat) -> Planes:
        coded = self._coded_format(format)
        return resample(_decode("mjpeg", data, coded), coded, format)

    @staticmethod
    def _coded_format(format: VideoFormat) -> VideoFormat:
        return nearest_format(format, ("420", "422", "444"), depth=8, side=1)


class Jpeg2000:
    """JPEG 2000 with the 9/7 wavelet, at a fixed luma PSNR (36 dB unless given) or a fixed `ratio`.

    PyAV can set only a whole-number compression ratio, so a PSNR is reached by searching the ratios.
    """

    def __init__(self, psnr: float | None = None, ratio: int | None = None) -> None:
        if ratio is None:
            psnr = 36.0 if psnr is None else psnr
            within("JPEG 2000's psnr", psnr, 10, 50)
            self.name = f"jpeg2000:psnr={psnr:g}"
        elif psnr is None:
            whole("JPEG 2000's ratio", ratio, 1, MAX_RATIO)
            self.name = f"jpeg2000:ratio={ratio}"
        else:
            raise SettingsError("give JPEG 2000 a psnr or a ratio, not both")
        self.psnr = psnr
        self.ratio = ratio

    def encode(self, picture: Still) -> bytes:
        @cache
        def at(ratio: int) -> bytes:
            one_tile = {"tile_width": str(picture.format.width), "tile_height": str(picture.format.height)}
            options = {"format": "j2k", "layer_rates": str(ratio), **one_tile}
            return _encode("jpeg2000", picture.planes, picture.format, options)

        def excess(ratio: int) -> float:
            """Decibels above the target."""
            error = rms(self.decode(at(ratio), picture.format)[0] - picture.luma.astype(np.float64))
            return 20 * math.log10(picture.format.peak / max(error, 0.1)) - (self.psnr or 0)

        return at(self.ratio or _largest_ratio(excess))

    def decode(self, data: bytes, format: VideoFormat) -> Planes:
        return _decode("jpeg2000", data, format)


def _largest_ratio(excess: Callable[[int], float]) -> int:
    """The largest ratio, to within 2%, whose excess is not negative; 1 if there is none."""
    good, bad, ratio = 1, MAX_RATIO + 1, 16
    while True:
        decibels = excess(ratio)
        good, bad = (ratio, bad) if decibels >= 0 else (good, ratio)
        step = max(1, good // 50)
        if bad - good <= step:
            return good
        # Halving the size costs about 4 dB. A guess that leaves the bracket gives way to bisection.
        guess = round(ratio * 2 ** (decibels / 4))
        guess = max(guess, ratio + step) if decibels >= 0 else min(guess, ratio - step)
        ratio = guess if good < guess < bad else max(good + 1, math.isqrt(good * bad))


def _context(name: str, mode: Literal["r", "w"]) -> av.VideoCodecContext:
    if name not in av.codecs_available:
        raise CodecError(f"this build of PyAV has no {name}")
    context = cast(av.VideoCodecContext, av.CodecContext.create(name, mode))
    context.thread_count = 1
    return context


def _encode(name: str, planes: Planes, format: VideoFormat, options: dict[str, str]) -> bytes:
    encoder = _context(name, "w")
    encoder.width, encoder.height, encoder.pix_fmt = format.width, format.height, Layout.of(format).pix_fmt
    encoder.time_base = Fraction(1)
    encoder.options = {**options, "flags": "+bitexact"}  # without the comment that names the library
    try:
        return b"".join(map(bytes, [*encoder.encode(to_av(planes, format)), *encoder.encode(None)]))
    except av.FFmpegError as error:
        raise CodecError(f"FFmpeg's {name} cannot code a picture of {format}: {error.strerror}") from error


def _decode(name: str, data: bytes, format: VideoFormat) -> Planes:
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
