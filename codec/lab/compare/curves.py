"""A comparison by rate-distortion curves."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

from codec.errors import SettingsError, require
from codec.lab.clips import Paths, clip_files
from codec.lab.compare.field import THREADS, USUAL_PEERS, Ours, conversions, entrants, formats, parallel_jobs
from codec.lab.curves import Curves
from codec.lab.measure import METRICS, Meter
from codec.lab.perceptual import has_vmaf
from codec.lab.variants import QUANTISERS, Variant


@dataclass(frozen=True)
class CurveComparison:
    curves: Curves
    anchor: str
    metrics: list[str]
    settings: dict[str, str]
    """Of each codec."""
    notes: list[str]

    @property
    def failed(self) -> bool:
        return bool(self.curves.failures)

    def as_json(self) -> dict[str, Any]:
        anchors = list(dict.fromkeys([self.anchor, *self.curves.codecs]))
        head = {
            "anchor": self.anchor,
            "metrics": self.metrics,
            "settings": self.settings,
            "notes": self.notes,
        }
        return {**head, "bd_rates": self.curves.summary(anchors, self.metrics), "points": self.curves.points}


def compare_curves(
    clips: Paths,
    peers: Sequence[str] = USUAL_PEERS,
    *,
    ours: Ours = None,
    quantisers: Sequence[float] = QUANTISERS,
    anchor: str | None = None,
    frames: int | None = None,
    jobs: int | None = None,
    progress: Callable[[int, int], object] | None = None,
    **raw: Any,
) -> CurveComparison:
    """Measure each codec's curves by PSNR, SSIM and, where PyAV has it, VMAF.

    BD-rates are against `anchor`, or the first peer.
    """
    require("scipy", "lab")
    for qp in quantisers:
        entrants(ours, peers, {"qp": qp})
    levels = tuple(dict.fromkeys(quantisers))
    codecs = [
        replace(each, quantisers=levels) if isinstance(each, Variant) else each
        for each in entrants(ours, peers, {})
    ]
    names = [codec.name for codec in codecs]
    anchor = anchor or next((codec.name for codec in codecs if not isinstance(codec, Variant)), names[0])
    if anchor not in names:
        raise SettingsError(f"the anchor {anchor!r} is not compared; choose from {', '.join(names)}")
    files = clip_files(clips, frames, **raw)
    notes = conversions(codecs, formats(files))
    metrics = [metric for metric in METRICS if metric != "vmaf" or has_vmaf()]
    if "vmaf" not in metrics:
        notes.append("VMAF is left out, as this build of PyAV does not have it")
    curves, opened = Curves(), [file.open() for file in files]
    done, total = count(1), len(files) * sum(len(codec.levels) for codec in codecs)
    for codec in codecs:
        curves.add(
            codec,
            opened,
            Meter(metrics, THREADS),
            parallel_jobs(jobs),
            lambda: progress and progress(next(done), total),
        )
    notes += [f"{codec} fails on {clip}: {error}" for (codec, clip), error in curves.failures.items()]
    settings = {codec.name: _described(codec) for codec in codecs}
    return CurveComparison(curves, anchor, metrics, settings, notes)


def _described(codec: Any) -> str:
    knob = "qp" if isinstance(codec, Variant) else codec.knob.name
    return f"{codec.describe()}; {knob} {', '.join(f'{level:g}' for level in codec.levels)}"
