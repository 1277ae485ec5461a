"""JPEG and JPEG 2000, the codecs of the original study, through PyAV."""

import math
from collections.abc import Callable
from functools import cache
from types import ModuleType

import numpy as np

from codec.errors import SettingsError
from codec.lab.apriori.checks import whole, within
from codec.lab.apriori.noise import rms
from codec.lab.apriori.pictures import Still
from codec.lab.resample import nearest_format, resample
from codec.media.frame import Planes, VideoFormat

MAX_RATIO = 4096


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
        return _libav().encode("mjpeg", resample(picture.planes, picture.format, coded), coded, options)

    def decode(self, data: bytes, format: VideoFormat) -> Planes:
        coded = self._coded_format(format)
        return resample(_libav().decode("mjpeg", data, coded), coded, format)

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
            return _libav().encode("jpeg2000", picture.planes, picture.format, options)

        def excess(ratio: int) -> float:
            """Decibels above the target."""
            error = rms(self.decode(at(ratio), picture.format)[0] - picture.luma.astype(np.float64))
            return 20 * math.log10(picture.format.peak / max(error, 0.1)) - (self.psnr or 0)

        return at(self.ratio or _largest_ratio(excess))

    def decode(self, data: bytes, format: VideoFormat) -> Planes:
        return _libav().decode("jpeg2000", data, format)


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


def _libav() -> ModuleType:
    """PyAV is slow to import, and a prediction from y4m has no use for it."""
    from codec.lab.apriori import libav

    return libav
