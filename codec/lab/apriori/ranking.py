"""Efficiency: the chance that a picture's size, error, survival and coding time all meet their limits."""

import math
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from codec.errors import SettingsError, require
from codec.lab.apriori.checks import enough, share, whole, within
from codec.lab.apriori.codecs import PictureCodec
from codec.lab.apriori.noise import rms
from codec.lab.apriori.pictures import Still
from codec.lab.apriori.probability import CONFIDENCE, Estimate, at_least, proportion, untouched
from codec.lab.apriori.statistics import WINDOW, measurable
from codec.lab.apriori.survival import BER

MIN_PICTURES = 3


@dataclass(frozen=True)
class Limits:
    """What each picture must meet. None is no limit."""

    bpp: float | None = None
    error: float | None = None
    """The largest root-mean-square error of luma, in 8-bit levels."""
    survival: float | None = None
    """The least chance that enough segments cross the channel."""
    seconds: float | None = None
    """The most processor time for coding."""


@dataclass(frozen=True)
class Outcome:
    """One picture through one codec."""

    name: str
    bpp: float
    error: float
    survival: float
    seconds: float


@dataclass(frozen=True)
class Standing:
    rank: int
    """Codecs of equal probability share a rank."""
    codec: str
    probability: Estimate
    met: dict[str, float]
    """For each limit that was set, the share of pictures that meet it."""
    mean: dict[str, float]
    pictures: list[Outcome]


@dataclass(frozen=True)
class Efficiency:
    limits: Limits
    ber: float
    segments: int
    needed: int
    confidence: float
    codecs: list[Standing]
    """The best first; among equals, the one with the fewest bits."""


def efficiency(
    pictures: Iterable[Still],
    codecs: Sequence[PictureCodec],
    limits: Limits,
    *,
    ber: float = BER,
    segments: int = 1,
    needed: int | None = None,
    confidence: float = CONFIDENCE,
) -> Efficiency:
    """Code every picture with every codec. A picture survives if `needed` segments do: by default, all."""
    needed = segments if needed is None else needed
    _check(limits, ber, segments, needed, confidence)
    if not codecs:
        raise SettingsError("give at least one codec")
    outcomes: list[list[Outcome]] = [[] for _ in codecs]
    for picture, _ in measurable(pictures, WINDOW, []):
        for codec, own in zip(codecs, outcomes, strict=True):
            if not own:
                codec.encode(picture.strips(segments)[0])  # loading a codec is no part of its coding time
            own.append(_outcome(picture, codec, ber, segments, needed))
    count = len(outcomes[0])
    enough(count, MIN_PICTURES, "a probability")

    verdicts = [_meets(own, limits) for own in outcomes]
    passed = [int(np.all(list(verdict.values()), axis=0).sum()) for verdict in verdicts]
    standings = [
        Standing(
            1 + sum(other > successes for other in passed),
            codec.name,
            proportion(successes, count, confidence),
            {name: float(np.mean(meets)) for name, meets in verdict.items()},
            {name: float(np.mean([getattr(outcome, name) for outcome in own])) for name in vars(limits)},
            own,
        )
        for codec, own, verdict, successes in zip(codecs, outcomes, verdicts, passed, strict=True)
    ]
    standings.sort(key=lambda standing: (standing.rank, standing.mean["bpp"]))
    return Efficiency(limits, ber, segments, needed, confidence, standings)


def _check(limits: Limits, ber: float, segments: int, needed: int, confidence: float) -> None:
    if limits == Limits():
        raise SettingsError("set at least one limit: on size, error, survival or time")
    for name, limit in vars(limits).items():
        within(f"the limit on {name}", limit or 0, 0, 1 if name == "survival" else math.inf)
    within("the bit error rate", ber, 0, 1)
    whole("the number of segments", segments, 1)
    whole("the number of segments needed", needed, 1, segments)
    share("the confidence", confidence)
    require("scipy", "lab")


def _outcome(picture: Still, codec: PictureCodec, ber: float, segments: int, needed: int) -> Outcome:
    strips = picture.strips(segments)
    start = time.process_time()
    coded = [codec.encode(strip) for strip in strips]
    seconds = time.process_time() - start
    luma = np.vstack([codec.decode(data, strip.format)[0] for data, strip in zip(coded, strips, strict=True)])
    bits = [8 * len(data) for data in coded]
    return Outcome(
        picture.name,
        sum(bits) / luma.size,
        rms(luma.astype(np.float64) - picture.luma) / picture.level,
        float(at_least(untouched(bits, ber))[needed]),
        seconds,
    )


def _meets(outcomes: list[Outcome], limits: Limits) -> dict[str, list[bool]]:
    """For each limit that is set, whether each picture meets it. Survival's is the only lower limit."""
    return {
        name: [
            getattr(outcome, name) >= limit if name == "survival" else getattr(outcome, name) <= limit
            for outcome in outcomes
        ]
        for name, limit in vars(limits).items()
        if limit is not None
    }
