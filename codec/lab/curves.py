"""Rate-distortion curves of several codecs over several clips, and the figures drawn from them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import product
from typing import Any

from codec.lab.bdrate import BDRate, bd_rate, mean_bd_rate
from codec.lab.clips import Clip
from codec.lab.contender import Contender
from codec.lab.measure import METRICS, Meter, Point
from codec.lab.report import Cell
from codec.lab.tasks import attempt, run_locally
from codec.quality.psnr import PSNR_CEILING

MARKERS = "osD^v<>P"
_TICKS = ((300, (1,)), (16, (1, 3)), (4, (1, 2, 5)), (0, (1, 1.5, 2, 3, 5, 7)))
"""For an axis that spans at least that ratio, the ticks in each decade."""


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

    def curve(self, codec: str, clip: str, metric: str = "psnr") -> list[tuple[float, float]]:
        chosen = [point for point in self.points if (point.codec, point.clip) == (codec, clip)]
        return sorted((point.bitrate, point.quality[metric]) for point in chosen if metric in point.quality)

    def bd_rate(self, codec: str, anchor: str, clip: str, metric: str = "psnr") -> BDRate:
        """For two lossless codecs, the difference in size."""
        for name in (codec, anchor):
            if (name, clip) in self.failures:
                return BDRate(None, f"{name} failed")
        ours, theirs = self.curve(codec, clip, metric), self.curve(anchor, clip, metric)
        if len(ours) == len(theirs) == 1 and ours[0][1] == theirs[0][1] == PSNR_CEILING:
            return BDRate(100 * (ours[0][0] / theirs[0][0] - 1), overlap=1)
        if metric == "vmaf":
            ours, theirs = _unsaturated(ours), _unsaturated(theirs)
        return bd_rate(theirs, ours)

    def bd_rates(self, codec: str, anchor: str, metric: str = "psnr") -> dict[str, BDRate]:
        return {clip: self.bd_rate(codec, anchor, clip, metric) for clip in self.clips}

    def mean_bd_rate(self, codec: str, anchor: str, metric: str = "psnr") -> BDRate:
        return mean_bd_rate(self.bd_rates(codec, anchor, metric))

    def summary(self, anchors: Sequence[str], metrics: Sequence[str]) -> list[dict[str, Any]]:
        """Every BD-rate, for JSON."""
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
        contender: Contender,
        clips: Sequence[Clip],
        meter: Meter,
        jobs: int = 1,
        on_point: Callable[[], object] = lambda: None,
    ) -> None:
        """Measure a codec at each of its levels on each clip. A failure costs only its curve."""
        runs = [(clip, level) for clip in clips for level in contender.levels]
        tasks = [partial(meter.measure, contender, clip, level) for clip, level in runs]
        outcomes: Iterator[Any] = run_locally(tasks, jobs) if jobs > 1 else enumerate(map(attempt, tasks))
        finished = {}
        for place, outcome in outcomes:
            finished[place] = outcome
            on_point()
        for place, (clip, _) in enumerate(runs):
            if finished[place].error:
                self.failures[contender.name, clip.name] = finished[place].error
            else:
                self.points.append(finished[place].unwrap())

    def draw(self, axes: Any, clip: str, metric: str = "psnr", legend: bool = True) -> None:
        """Plot each codec's curve for one clip on Matplotlib axes."""
        draw_curves(axes, {codec: self.curve(codec, clip, metric) for codec in self.codecs}, METRICS[metric])
        if not legend:
            for line in axes.lines:
                line.set_label(None)


def _unsaturated(curve: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """VMAF stops rising near 100: leave out the points after its highest."""
    scores = [score for _, score in curve]
    return curve[: scores.index(max(scores)) + 1] if curve else curve


def bd_cell(rate: BDRate) -> Cell:
    """A BD-rate, or the reason for its absence, in a report's table."""
    return Cell(str(rate), tone="warn") if rate.percent is None else Cell(rate.percent, 2)


def draw_curves(axes: Any, curves: dict[str, list[tuple[float, float]]], quality: str) -> None:
    for place, (name, curve) in enumerate(curves.items()):
        rates, scores = [rate / 1000 for rate, _ in curve], [score for _, score in curve]
        axes.plot(rates, scores, marker=MARKERS[(place + place // len(MARKERS)) % len(MARKERS)], label=name)
    axes.set(xlabel="Bit rate, kbit/s", ylabel=quality)
    if any(curves.values()):
        log_scale(axes)


def log_scale(axes: Any) -> None:
    """A logarithmic x axis with plain numbers that stay apart in a narrow panel."""
    from matplotlib import ticker

    axes.set_xscale("log")
    low, high = axes.get_xlim()
    steps = next(steps for span, steps in _TICKS if high >= span * low)
    axes.xaxis.set_major_locator(ticker.LogLocator(subs=steps))
    axes.xaxis.set_major_formatter(lambda value, _: f"{value:g}")
    axes.xaxis.set_minor_locator(ticker.NullLocator())
