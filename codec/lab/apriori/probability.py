"""The laws and intervals that the estimates share."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike, NDArray

from codec.errors import require

CONFIDENCE = 0.95
Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Estimate:
    """A measured value with its confidence interval."""

    value: float
    low: float
    high: float

    def __contains__(self, value: float) -> bool:
        return self.low <= value <= self.high


def proportion(successes: float, trials: int, confidence: float) -> Estimate:
    """A share with the exact interval of Clopper and Pearson, which holds at 0 and 1 too."""
    quantile = require("scipy.special", "lab").betaincinv
    tail, failures = (1 - confidence) / 2, trials - successes
    return Estimate(
        successes / trials,
        float(quantile(successes, failures + 1, tail)) if successes else 0.0,
        float(quantile(successes + 1, failures, 1 - tail)) if failures else 1.0,
    )


def mean_share(shares: Sequence[float], confidence: float) -> Estimate:
    """The mean of one share per trial, with Student's interval.

    Trials that all agree say nothing of the spread, so they get the interval of all-or-nothing trials.
    """
    if not np.ptp(shares):
        return proportion(sum(shares), len(shares), confidence)
    mean = float(np.mean(shares))
    margin = (
        student_quantile(confidence, len(shares) - 1) * float(np.std(shares, ddof=1)) / len(shares) ** 0.5
    )
    return Estimate(mean, max(mean - margin, 0.0), min(mean + margin, 1.0))


def normal_quantile(confidence: float) -> float:
    """The two-sided z: 1.96 for 0.95."""
    return -NormalDist().inv_cdf((1 - confidence) / 2)


def student_quantile(confidence: float, degrees: int) -> float:
    return -float(require("scipy.special", "lab").stdtrit(degrees, (1 - confidence) / 2))


def untouched(bits: ArrayLike, ber: float) -> Floats:
    """The chance that a binary symmetric channel flips none of so many bits."""
    return np.power(1.0 - ber, bits)


def at_least(chances: Sequence[float] | Floats) -> Floats:
    """Entry m is the chance that m or more of these independent segments survive.

    With equal chances this is the tail of the binomial law.
    """
    exactly = np.ones(1)
    for chance in chances:
        exactly = np.convolve(exactly, [1 - chance, chance])
    return np.minimum(exactly[::-1].cumsum()[::-1], 1.0)
