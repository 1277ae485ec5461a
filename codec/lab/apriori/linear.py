"""The linear model of a codec: Gaussian noise, then a mean point-spread function."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from codec.errors import InputError, SettingsError
from codec.lab.apriori.checks import whole
from codec.lab.apriori.codecs import PictureCodec, blurred, decoded_luma
from codec.lab.apriori.noise import TILE, Noise, describe, rms
from codec.lab.apriori.pictures import Still
from codec.lab.apriori.probability import Floats
from codec.lab.apriori.statistics import MAX_WINDOW, WINDOW, measurable

BACKGROUND = 15
AMPLITUDES = (50, 80, 110, 140, 170, 200, 230, 255)
CHART_SIDE = 400
"""The chart is repeated to at least this side: more impulses average the codec's noise away."""


@dataclass(frozen=True, eq=False)
class Amplitude:
    """The response to impulses of one height."""

    amplitude: int
    psf: Floats
    """The mean response to an impulse of 1; its middle is the impulse's own sample."""
    offset: float
    """The constant that was added to the chart's mean response to give `psf`."""
    peak_by_place: Floats
    """The response at the impulse's own sample, by the impulse's row and column in the transform window."""
    spread_by_place: float
    """The root mean square, over places, of the distance between a place's response and `psf`."""
    residual_rms: float
    """Between the real decoded pictures and the sources blurred by `psf`, in 8-bit levels."""


@dataclass(frozen=True, eq=False)
class Example:
    """The luma of one picture, in 8-bit levels."""

    name: str
    source: Floats
    decoded: Floats
    model: Floats


@dataclass(frozen=True, eq=False)
class Response:
    """The linear model at the best amplitude, and the measurements that led to it."""

    codec: str
    window: int
    background: int
    pictures: list[str]
    amplitude: int
    sigma: float
    """The deviation of the white noise that is added before the blur, in 8-bit levels."""
    psf: Floats
    frequencies: Floats
    """Of the rows and the columns of `mtf` and `ptf`, in cycles per sample."""
    mtf: Floats
    ptf: Floats
    """In radians."""
    spread_by_place: float
    spread_by_amplitude: float
    """The root mean square, over amplitudes, of the distance between a `psf` and the mean of them all."""
    amplitudes: list[Amplitude]
    noise: Noise
    """Source minus decoded."""
    residual: Noise
    """Decoded minus blurred source: what the model takes for noise."""
    example: Example


class _Evidence:
    """Real pictures before and after the codec, by which a point-spread function is judged."""

    def __init__(self, stills: list[Still], codec: PictureCodec, window: int) -> None:
        self.sources = [still.luma / still.level for still in stills]
        self.decoded = [decoded_luma(codec, still) for still in stills]
        self.inner = (slice(window - 1, 1 - window),) * 2
        """Nearer its edges, a picture's blur depends on samples that it does not have."""
        box = np.ones((2 * window - 1,) * 2)
        self._boxed = np.concatenate([self._varying(_blur(source, box)) for source in self.sources], None)

    def _varying(self, plane: Floats) -> Floats:
        return plane[self.inner] - plane[self.inner].mean()

    def residuals(self, psf: Floats) -> list[Floats]:
        pairs = zip(self.sources, self.decoded, strict=True)
        return [self._varying(real - _blur(source, psf)) for source, real in pairs]

    def level(self, psf: Floats) -> tuple[float, float]:
        """The constant to add to `psf` that leaves the least residual, and the RMS of that residual.

        Rounding and clipping shift the chart's background by a fraction of a level. Over all the samples
        of a response, that would change a picture's contrast by far more than the codec does.
        """
        residual = np.concatenate(self.residuals(psf), None)
        offset = float(np.linalg.lstsq(self._boxed[:, None], residual, rcond=None)[0][0])
        return offset, rms(residual - offset * self._boxed)


def _blur(source: Floats, psf: Floats) -> Floats:
    """The blurred picture, less its mean brightness."""
    return blurred(source - source.mean(), psf)


def impulse_chart(amplitude: int, window: int = WINDOW, background: int = BACKGROUND) -> Still:
    """Single samples of `amplitude`, 2w + 1 apart, so that each place of a w×w window is hit equally."""
    pitch = 2 * window + 1
    side = window * pitch * math.ceil(CHART_SIDE / (window * pitch))
    chart = np.full((side, side), background, np.uint8)
    chart[window::pitch, window::pitch] = amplitude
    return Still.from_array(chart, "the impulse chart")


def response(
    pictures: Iterable[Still],
    codec: PictureCodec,
    *,
    amplitudes: Sequence[int] = AMPLITUDES,
    window: int = WINDOW,
    background: int = BACKGROUND,
    seed: int = 0,
) -> Response:
    """Measure the codec on impulse charts, and choose the amplitude that best explains the pictures."""
    _check(amplitudes, window, background, seed)
    stills = _usable(pictures, window)
    evidence = _Evidence(stills, codec, window)
    floor = float(decoded_luma(codec, impulse_chart(background, window, background)).mean())
    trials = []
    for amplitude in sorted(set(amplitudes)):
        chart = decoded_luma(codec, impulse_chart(amplitude, window, background))
        places = _by_place(chart - floor, window) / (amplitude - background)
        mean = places.mean(axis=(0, 1))
        offset, misfit = evidence.level(mean)
        peaks = places[..., window - 1, window - 1] + offset
        trials.append(Amplitude(amplitude, mean + offset, offset, peaks, _spread(places), misfit))
    best = _best(trials, codec)
    transfer = _transfer(best.psf)
    # By Parseval's theorem, this is the residual's summed power spectrum over the summed square of the MTF.
    sigma = best.residual_rms / float(np.linalg.norm(best.psf))
    sources, decoded = evidence.sources, evidence.decoded
    noisy = sources[0] + np.random.default_rng(seed).normal(0, sigma, sources[0].shape)
    return Response(
        codec.name,
        window,
        background,
        [still.name for still in stills],
        best.amplitude,
        sigma,
        best.psf,
        np.fft.fftshift(np.fft.fftfreq(len(transfer))).astype(np.float64),
        np.abs(transfer),
        np.angle(transfer),
        best.spread_by_place,
        _spread(np.array([trial.psf for trial in trials])),
        trials,
        describe([source - real for source, real in zip(sources, decoded, strict=True)], sources),
        describe(evidence.residuals(best.psf), [source[evidence.inner] for source in sources]),
        Example(stills[0].name, sources[0], decoded[0], _blur(noisy, best.psf) + decoded[0].mean()),
    )


def _check(amplitudes: Sequence[int], window: int, background: int, seed: int) -> None:
    whole("the window", window, 2, MAX_WINDOW)
    whole("the background", background, 0, 255)
    whole("the seed", seed, 0)
    for amplitude in amplitudes:
        whole("an amplitude", amplitude, 0, 255)
    if not len(amplitudes) or background in amplitudes:
        raise SettingsError(f"give at least one amplitude, and none equal to the background, {background}")


def _usable(pictures: Iterable[Still], window: int) -> list[Still]:
    stills = [still for still, _ in measurable(pictures, window, [])]
    least = TILE + 2 * (window - 1)
    for still in stills:
        if min(still.luma.shape) < least:
            raise InputError(f"{still.name} is too small: a noise spectrum needs {least} samples a side")
    return stills


def _by_place(chart: Floats, window: int) -> Floats:
    """Cut a chart into responses: row and column in the window, by the 2w − 1 rows and columns of each."""
    pitch = 2 * window + 1
    repeats = len(chart) // (window * pitch)
    cells = chart.reshape(repeats, window, pitch, repeats, window, pitch).mean(axis=(0, 3))
    return cells.transpose(0, 2, 1, 3)[..., 1:-1, 1:-1]


def _spread(responses: Floats) -> float:
    stack = responses.reshape(-1, *responses.shape[-2:])
    return math.sqrt(stack.var(axis=0).sum())


def _best(trials: list[Amplitude], codec: PictureCodec) -> Amplitude:
    seen = [trial for trial in trials if np.ptp(trial.psf)]
    if not seen:
        raise InputError(f"{codec.name} erases every impulse, so it has no response: try a finer setting")
    return min(seen, key=lambda trial: trial.residual_rms)


def _transfer(psf: Floats) -> NDArray[np.complex128]:
    """The centred spectrum, with the phase measured from the impulse's own sample."""
    reach = len(psf) // 2
    padded = np.pad(psf, (0, len(psf) + 2))  # to 4w, for smooth curves that reach half a cycle per sample
    return np.fft.fftshift(np.fft.fft2(np.roll(padded, (-reach, -reach), (0, 1))))
