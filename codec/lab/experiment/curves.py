"""Rate-distortion curves of several codecs over several clips, and the figures drawn from them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any

from codec.lab.bdrate import BDRate, bd_rate, mean_bd_rate
from codec.lab.clips import Clip, ClipFile
from codec.lab.contender import Contender
from codec.lab.experiment.drawing import draw_curves
from codec.lab.experiment.metrics import METRICS
from codec.lab.experiment.point import Point
from codec.lab.experiment.runner import Job, Progress, Runner
from codec.quality.psnr import PSNR_CEILING

Curve = list[tuple[float, float]]
"""(bit rate, quality) pairs, by rising rate."""


@dataclass
class Curves:
    points: list[Point] = field(default_factory=list)
    failures: dict[tuple[str, str], str] = field(default_factory=dict)
    """Why a (codec, clip) has no curve."""

    @property
    def codecs(self) -> list[str]:
        return list(
            dict.fromkeys([*(point.codec for point in self.points), *(key[0] for key in self.failures)])
        )

    @property
    def clips(self) -> list[str]:
        return list(
            dict.fromkeys([*(point.clip for point in self.points), *(key[1] for key in self.failures)])
        )

    def curve(self, codec: str, clip: str, metric: str = "psnr") -> Curve:
        chosen = [point for point in self.points if (point.codec, point.clip) == (codec, clip)]
        return sorted((point.bitrate, point.quality[metric]) for point in chosen if metric in point.quality)

    def bd_rate(self, codec: str, anchor: str, clip: str, metric: str = "psnr") -> BDRate:
        for name in (codec, anchor):
            if (name, clip) in self.failures:
                return BDRate(None, f"{name} failed")
        return rate_between(self.curve(anchor, clip, metric), self.curve(codec, clip, metric), metric)

    def bd_rates(self, codec: str, anchor: str, metric: str = "psnr") -> dict[str, BDRate]:
        return {clip: self.bd_rate(codec, anchor, clip, metric) for clip in self.clips}

    def mean_bd_rate(self, codec: str, anchor: str, metric: str = "psnr") -> BDRate:
        return mean_bd_rate(self.bd_rates(codec, anchor, metric))

    def as_json(self, anchors: Sequence[str], metrics: Sequence[str]) -> dict[str, Any]:
        """Luma has a list of its own, so that `bd_rates` holds only the metrics that were asked for."""
        rates = {
            "bd_rates": self.summary(anchors, metrics),
            "luma_bd_rates": self.summary(anchors, ["psnr_y"]),
        }
        return {**rates, "points": self.points}

    def summary(self, anchors: Sequence[str], metrics: Sequence[str]) -> list[dict[str, Any]]:
        """Every BD-rate."""
        return [
            {
                "codec": codec,
                "anchor": anchor,
                "metric": metric,
                "mean": self.mean_bd_rate(codec, anchor, metric),
                "clips": self.bd_rates(codec, anchor, metric),
            }
            for codec, anchor, metric in product(self.codecs, anchors, metrics)
            if codec != anchor
        ]

    def speed(self, codec: str, clock: str) -> float | None:
        """Mpixel/s over all of a codec's points. `clock` is one of the times of a `Point`."""
        points = [point for point in self.points if point.codec == codec]
        seconds = sum(getattr(point, clock) for point in points)
        return sum(point.pixels for point in points) / seconds / 1e6 if seconds > 0 else None

    def add(
        self,
        contenders: Sequence[Contender],
        clips: Sequence[Clip | ClipFile],
        runner: Runner,
        progress: Progress | None = None,
    ) -> None:
        """Measure each codec at each of its levels on each clip. A failure costs only its curve."""
        jobs = [Job(codec, clip, level) for codec in contenders for clip in clips for level in codec.levels]
        self.add_jobs(jobs, runner, progress)

    def add_jobs(self, jobs: Sequence[Job], runner: Runner, progress: Progress | None = None) -> None:
        for job, outcome in zip(jobs, runner.outcomes(jobs, progress), strict=True):
            if outcome.error:
                self.failures[job.contender.name, job.clip.name] = outcome.error
            else:
                self.points.append(outcome.unwrap())

    def draw(self, axes: Any, clip: str, metric: str = "psnr", legend: bool = True) -> None:
        """Plot each codec's curve for one clip on Matplotlib axes."""
        curves = {codec: self.curve(codec, clip, metric) for codec in self.codecs}
        draw_curves(axes, curves, METRICS[metric].label)
        if not legend:
            for line in axes.lines:
                line.set_label(None)


def rate_between(anchor: Curve, test: Curve, metric: str) -> BDRate:
    """The BD-rate by one metric; for two lossless codecs, the difference in size."""
    if len(test) == len(anchor) == 1 and test[0][1] == anchor[0][1] == PSNR_CEILING:
        return BDRate(100 * (test[0][0] / anchor[0][0] - 1), overlap=1)
    if metric == "vmaf":
        anchor, test = _unsaturated(anchor), _unsaturated(test)
    return bd_rate(anchor, test)


def _unsaturated(curve: Curve) -> Curve:
    """VMAF stops rising near 100: leave out the points after its highest."""
    scores = [score for _, score in curve]
    return curve[: scores.index(max(scores)) + 1] if curve else curve
