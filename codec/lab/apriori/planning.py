"""How many test pictures an estimate needs, and how hard they must be."""

import math
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from codec.errors import CodecWarning, SettingsError
from codec.lab.apriori.checks import enough, share, within
from codec.lab.apriori.codecs import PictureCodec
from codec.lab.apriori.pictures import Still
from codec.lab.apriori.probability import CONFIDENCE, normal_quantile, untouched
from codec.lab.apriori.statistics import WINDOW, Statistics, measurable
from codec.lab.apriori.survival import BER

ACCURACY = 0.1
MIN_ACCURACY = 1e-6
MAX_SIGMA = 1e6
MIN_PICTURES = 3
WORST_EPSILON = 0.5
"""The survival that takes the most trials to measure."""


@dataclass(frozen=True)
class Requirement:
    """A statistic over the sample pictures, and the value that test pictures should have."""

    mean: float
    deviation: float
    lowest: float
    required: float | None
    """The mean less three deviations; None if that is not positive, as no picture could have it."""


@dataclass(frozen=True)
class Plan:
    pictures: int
    """The largest of the three counts that follow."""
    for_deviation: int
    for_mean: int
    for_survival: int
    accuracy: float
    confidence: float
    z: float
    sigma: float
    """The deviation of bits per pixel."""
    epsilon: float
    codec: str | None
    S: Requirement | None
    mu: Requirement | None
    samples: list[Statistics]


def plan(
    pictures: Iterable[Still] | None = None,
    codec: PictureCodec | None = None,
    *,
    accuracy: float = ACCURACY,
    confidence: float = CONFIDENCE,
    sigma: float | None = None,
    epsilon: float | None = None,
    ber: float = BER,
    window: int = WINDOW,
) -> Plan:
    """Size a test set. Unless they are given, `sigma` and `epsilon` come from coding the sample pictures.

    `accuracy` is a share for the deviation, bits per pixel for the mean, and a probability for survival.
    """
    share("the accuracy", accuracy)
    within("the accuracy", accuracy, MIN_ACCURACY, 1)
    share("the confidence", confidence)
    within("the bit error rate", ber, 0, 1)
    within("the deviation of bits per pixel", sigma or 0, 0, MAX_SIGMA)
    within("epsilon", epsilon or 0, 0, 1)
    if pictures is None or (sigma is not None and epsilon is not None):
        codec = None
    if sigma is None and codec is None:
        raise SettingsError("give sample pictures to code, or sigma, the deviation of bits per pixel")
    samples, bits, pixels = [], [], []
    if pictures is not None:
        for picture, found in measurable(pictures, window, []):
            samples.append(found)
            if codec:
                bits.append(8 * len(codec.encode(picture)))
                pixels.append(picture.luma.size)
        enough(len(samples), MIN_PICTURES, "a plan")
    if sigma is None:
        sigma = float(np.divide(bits, pixels).std(ddof=1))
    if epsilon is None:
        epsilon = float(untouched(bits, ber).mean()) if bits else WORST_EPSILON

    z = normal_quantile(confidence)
    scale = (z / accuracy) ** 2
    counts = [
        math.ceil(count) for count in (1 + scale / 2, scale * sigma**2, scale * epsilon * (1 - epsilon))
    ]
    return Plan(
        max(counts),
        counts[0],
        counts[1],
        counts[2],
        accuracy,
        confidence,
        z,
        sigma,
        epsilon,
        codec.name if codec else None,
        _requirement("S", [sample.S for sample in samples]),
        _requirement("μ", [sample.mu for sample in samples]),
        samples,
    )


def _requirement(name: str, values: Sequence[float]) -> Requirement | None:
    if not values:
        return None
    mean, deviation = float(np.mean(values)), float(np.std(values, ddof=1))
    required = mean - 3 * deviation
    if required <= 0:
        warnings.warn(
            f"{name} varies too widely for the three-deviation rule, which gives {required:.3g}: "
            f"test on pictures near the lowest seen, {min(values):.3g}",
            CodecWarning,
            stacklevel=3,
        )
    return Requirement(mean, deviation, min(values), required if required > 0 else None)
