"""The classes of GOST R 54830 (table 1, 5.4), and a frame's scores against them."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Literal

from codec.errors import SettingsError

GostClass = Literal["I", "II", "III"]
CLASSES: tuple[GostClass, ...] = ("I", "II", "III")
"""Best first."""

LIMITS: dict[str, dict[GostClass, float]] = {
    "psnr": {"I": 35, "II": 30, "III": 25},
    "ssim": {"I": 95, "II": 90, "III": 80},
    "ssim_mean": {"I": 95, "II": 90, "III": 80},
    "vqm": {"I": 20, "II": 30, "III": float("inf")},
}
_PERFECT = {"ssim": 125, "ssim_mean": 100, "vqm": 0}


def meets(metric: str, value: float, gost_class: GostClass) -> bool:
    """Whether one metric's value is in the class or a better one."""
    if gost_class not in CLASSES:
        raise SettingsError(f"there is no class {gost_class!r}: choose I, II or III")
    limit = LIMITS[metric][gost_class]
    if metric == "vqm":
        return value <= limit
    return value >= limit if gost_class == "III" else value > limit


def metric_class(metric: str, value: float) -> GostClass | None:
    """The class that one metric gives; None if it does not conform."""
    return next((name for name in CLASSES if meets(metric, value, name)), None)


def rank(gost_class: GostClass | None) -> int:
    """0 for class I, up to 3 for what does not conform."""
    return CLASSES.index(gost_class) if gost_class else len(CLASSES)


def deciding_metrics(strict: bool) -> tuple[str, str, str]:
    return ("psnr", "ssim_mean" if strict else "ssim", "vqm")


@dataclass(frozen=True, slots=True)
class Scores:
    """The metrics of one frame, or the worst of each over a clip."""

    psnr: float
    """The lowest of the PSNRs of RGB, Y, Cb and Cr, in dB."""
    ssim: float
    """Formula 11: 100·mean + 25·max. It decides the class."""
    ssim_mean: float
    """100·mean. It decides the strict class."""
    vqm: float
    psnr_rgb: float
    psnr_y: float
    psnr_cb: float
    psnr_cr: float

    @classmethod
    def worst_of(cls, frames: "Sequence[Scores]") -> "Scores":
        columns = {field.name: [getattr(frame, field.name) for frame in frames] for field in fields(cls)}
        return cls(**{name: (max if name == "vqm" else min)(values) for name, values in columns.items()})

    def meets(self, gost_class: GostClass, strict: bool = False) -> bool:
        """Whether the frame is in the class or a better one. The strict class implies the ordinary one."""
        return all(meets(metric, getattr(self, metric), gost_class) for metric in deciding_metrics(strict))

    @property
    def gost_class(self) -> GostClass | None:
        return next((name for name in CLASSES if self.meets(name)), None)

    @property
    def strict_class(self) -> GostClass | None:
        return next((name for name in CLASSES if self.meets(name, strict=True)), None)


def limiting_metric(scores: Scores, strict: bool = False) -> str:
    """The metric that gives the lowest class; of equals, the one with most error for what class I allows."""

    def badness(metric: str) -> tuple[int, float]:
        value, limit = getattr(scores, metric), LIMITS[metric]["I"]
        if metric == "psnr":
            share = 10 ** ((limit - value) / 10)
        else:
            share = (value - _PERFECT[metric]) / (limit - _PERFECT[metric])
        return rank(metric_class(metric, value)), share

    return max(deciding_metrics(strict), key=badness)
