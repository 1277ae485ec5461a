"""What the method needs of a codec, and a mock codec whose true response is known."""

import math
import zlib
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from codec.errors import SettingsError, StreamError
from codec.lab.apriori.checks import whole, within
from codec.lab.apriori.pictures import Still
from codec.lab.apriori.probability import Floats
from codec.media.frame import Plane, Planes, VideoFormat

MAX_BLUR = 10.0


class PictureCodec(Protocol):
    """A codec for single pictures, with all of its settings chosen."""

    @property
    def name(self) -> str:
        """The codec and its settings, for reports."""

    def encode(self, picture: Still) -> bytes: ...

    def decode(self, data: bytes, format: VideoFormat) -> Planes:
        """Give planes of `format`, or raise StreamError. The data may have crossed a noisy channel."""


class MockCodec:
    """The linear model as a codec: it adds white Gaussian noise, then blurs. The noise is seeded."""

    def __init__(self, kernel: ArrayLike, noise: float = 0.0, *, seed: int = 0, name: str = "mock") -> None:
        self.kernel = np.asarray(kernel, np.float64)
        if self.kernel.ndim != 2 or not all(side % 2 for side in self.kernel.shape):
            raise SettingsError(f"a kernel needs two odd sides, not the shape {self.kernel.shape}")
        within("the mock's noise", noise, 0)
        whole("the seed", seed, 0)
        self.noise = noise
        """The deviation, in 8-bit levels."""
        self.seed = seed
        self.name = name

    @classmethod
    def gaussian(cls, blur: float = 1.0, noise: float = 2.0) -> "MockCodec":
        """A mock whose kernel is a Gaussian of the deviation `blur`, cut at three deviations."""
        within("the mock's blur", blur, 0, MAX_BLUR)
        reach = math.ceil(3 * blur)
        taps = np.exp(-0.5 * (np.arange(-reach, reach + 1) / max(blur, 1e-3)) ** 2)
        return cls(np.outer(taps, taps) / taps.sum() ** 2, noise, name=f"mock:blur={blur:g},noise={noise:g}")

    def encode(self, picture: Still) -> bytes:
        random = np.random.default_rng([self.seed, zlib.crc32(picture.luma.tobytes())])
        noisy = picture.luma + random.normal(0, self.noise * picture.level, picture.luma.shape)
        luma = np.rint(blurred(noisy, self.kernel)).clip(0, picture.format.peak).astype(picture.format.dtype)
        return zlib.compress(b"".join(plane.tobytes() for plane in (luma, *picture.planes[1:])), 1)

    def decode(self, data: bytes, format: VideoFormat) -> Planes:
        try:
            samples = np.frombuffer(zlib.decompress(data), format.dtype)
        except zlib.error as error:
            raise StreamError(f"the mock's data are damaged: {error}") from error
        shapes = format.plane_shapes
        parts = np.split(samples, np.cumsum([math.prod(shape) for shape in shapes])[:-1])
        return tuple(part.reshape(shape) for part, shape in zip(parts, shapes, strict=True))


def blurred(plane: Plane, kernel: Floats) -> Floats:
    """Convolve with a centred kernel of odd sides, mirroring the plane at its edges."""
    padded = np.pad(plane, [(side // 2, side // 2) for side in kernel.shape], mode="symmetric")
    product = np.fft.rfft2(padded) * np.fft.rfft2(kernel, padded.shape)
    return np.fft.irfft2(product, padded.shape)[kernel.shape[0] - 1 :, kernel.shape[1] - 1 :]


def decoded_luma(codec: PictureCodec, picture: Still) -> Floats:
    """The luma after coding and decoding, in 8-bit levels."""
    return codec.decode(codec.encode(picture), picture.format)[0] / picture.level
