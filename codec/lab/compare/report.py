"""The tables and the pages of a comparison."""

from typing import Any

from codec.lab.compare.curves import CurveComparison
from codec.lab.compare.ranking import Group, Ranking
from codec.lab.curves import bd_cell
from codec.lab.measure import METRICS
from codec.lab.report import Cell, Page

_TRIAL_COLUMNS = (
    "holds",
    "bitrate",
    "peak_bitrate",
    "interpolated_bitrate",
    "bytes",
    "psnr",
    "ssim",
    "ssim_mean",
    "vqm",
    "settings",
)
_RANKING_METHOD = (
    "A stream holds the class if every frame does, by PSNR, SSIM and VQM on 8-bit RGB (5.4, 6). Ranks come "
    "from streams that were coded, decoded and measured. A peer's levels come in steps, so the rate at which "
    "it would just reach the limit is interpolated beside them.",
    "A codec's result is its highest mean bit rate over the clips (7.3), and the lowest result wins (7.2). "
    "Clips of another size or frame rate are ranked apart (7.1).",
    "Peers are tuned for PSNR, with one key frame unless their settings say otherwise. Each is searched to "
    "the coarsest level that holds the class, both with its usual "
    "ratios between frame types and with one flat quantiser, and the smaller stream counts.",
    "A peer's size is its packets alone, without a container or a text banner. Ours is the whole file.",
    "The standard's SSIM is 100·mean + 25·max, which reaches 125; the strict class uses 100·mean. VQM is "
    "taken without the level shift and the rounding of the printed text, and so does not limit the class.",
)
_CURVE_METHOD = (
    "PSNR is the mean over frames of Y, Cb and Cr weighted 6:1:1. SSIM and VMAF are FFmpeg's, on luma; SSIM "
    "is in decibels, −10·lg(1 − SSIM).",
    "BD-rate is the mean difference in bit rate at equal quality, by PCHIP over the range that both curves "
    "cover, averaged over the clips. Negative is better. Points after VMAF has stopped rising are left out.",
    _RANKING_METHOD[3],
)


def class_name(ranking: Ranking) -> str:
    return f"{'strict ' * ranking.strict}class {ranking.gost_class}"


def ranking_rows(ranking: Ranking) -> list[dict[str, Any]]:
    """A row for each codec on each clip."""
    return [
        {"width": group.width, "height": group.height, "frame_rate": group.frame_rate, "rank": standing.rank}
        | {"codec": standing.codec, "highest_bitrate": standing.bitrate, "clip": clip}
        | {key: getattr(standing.clips.get(clip), key, None) for key in _TRIAL_COLUMNS}
        | {"error": standing.errors.get(clip, "")}
        for group in ranking.groups
        for standing in group.standings
        for clip in group.clips
    ]


def ranking_page(ranking: Ranking) -> Page:
    page = Page(
        "Codecs ranked by GOST R 54830", subtitle=f"The lowest bit rate that holds {class_name(ranking)}"
    )
    for note in ranking.notes:
        page.note(note)
    for group in ranking.groups:
        _group(page, group, class_name(ranking))
    page.heading("Method")
    page.bullets(_RANKING_METHOD)
    return page


def _group(page: Page, group: Group, held: str) -> None:
    page.heading(str(group))
    best, clips = group.standings[0], f"Clips: {', '.join(group.clips)}"
    if best.bitrate:
        page.verdict(best.codec, f"holds {held} at {best.bitrate / 1000:.1f} kbit/s, the lowest here", clips)
    else:
        page.verdict("None", f"No codec holds {held} on every clip", clips, "bad")
    rows = []
    for each in group.standings:
        rate = _kilobits(each.bitrate)
        more = each.bitrate and best.bitrate and Cell(100 * (each.bitrate / best.bitrate - 1), 1)
        rows.append([each.rank, each.codec, rate, more, each.deciding_clip or Cell(each.reason, tone="bad")])
    page.table(["Rank", "Codec", "Bit rate, kbit/s", "Over the best, %", "Decided by"], rows)
    if best.bitrate:
        height = 1 + 0.25 * len(group.standings) * len(group.clips)
        with page.plot(f"The lowest bit rate that holds {held}", height=height) as axes:
            _draw_bars(axes, group)
    _streams(page, group)


def _streams(page: Page, group: Group) -> None:
    rates = {"Mean": "bitrate", "Interpolated": "interpolated_bitrate", "Highest second": "peak_bitrate"}
    scores = {"PSNR, dB": "psnr", "SSIM": "ssim", "Strict SSIM": "ssim_mean", "VQM": "vqm"}
    trials = [(each.codec, clip, trial) for each in group.standings for clip, trial in each.clips.items()]
    rows = [
        [
            codec,
            clip,
            trial.holds,
            *(_kilobits(getattr(trial, key)) for key in rates.values()),
            *(getattr(trial, key) for key in scores.values()),
        ]
        for codec, clip, trial in trials
    ]
    page.table(
        ["Codec", "Clip", "Holds", *rates, *scores],
        rows,
        "Each stream's bit rate in kbit/s, and its worst frame",
    )
    page.heading("Settings", 3)
    page.facts((f"{codec} on {clip}", trial.settings) for codec, clip, trial in trials)


def _kilobits(rate: float | None) -> Cell:
    return Cell(rate and rate / 1000, 1)


def _draw_bars(axes: Any, group: Group) -> None:
    standings = [standing for standing in group.standings if standing.rank]
    thickness = 0.8 / len(group.clips)
    for place, clip in enumerate(group.clips):
        rows = [row - 0.4 + (place + 0.5) * thickness for row in range(len(standings))]
        bars = axes.barh(
            rows, [standing.clips[clip].bitrate / 1000 for standing in standings], thickness, label=clip
        )
        axes.bar_label(bars, fmt="%.1f", padding=3)
    axes.set_yticks(range(len(standings)), [standing.codec for standing in standings])
    axes.invert_yaxis()
    axes.grid(False, axis="y")
    axes.set_xlabel("Bit rate, kbit/s")


def curve_rows(comparison: CurveComparison) -> list[dict[str, Any]]:
    """A row for each point."""
    return [
        {key: getattr(point, key) for key in ("codec", "clip", "level", "frames", "bytes", "bitrate")}
        | point.quality
        for point in comparison.curves.points
    ]


def curve_page(comparison: CurveComparison) -> Page:
    curves, anchor, metrics = comparison.curves, comparison.anchor, comparison.metrics
    page = Page("Rate-distortion comparison", subtitle=", ".join(curves.clips))
    for note in comparison.notes:
        page.note(note)
    others = [codec for codec in curves.codecs if codec != anchor]
    heads = ["Codec", *(metric.upper() for metric in metrics)]
    if others and len(curves.clips) > 1:
        rows = [
            [codec, *(bd_cell(curves.mean_bd_rate(codec, anchor, each)) for each in metrics)]
            for codec in others
        ]
        page.table(heads, rows, f"Mean BD-rate against {anchor}, in %")
    for clip in curves.clips:
        page.heading(clip)
        if others:
            rows = [
                [codec, *(bd_cell(curves.bd_rate(codec, anchor, clip, each)) for each in metrics)]
                for codec in others
            ]
            page.table(heads, rows, f"BD-rate against {anchor}, in %")
        with page.plot("Rate-distortion curves", columns=len(metrics), height=3.8) as panels:
            for axes, metric in zip(panels, metrics, strict=True):
                curves.draw(axes, clip, metric, legend=metric == metrics[0])
        points = [point for point in curves.points if point.clip == clip]
        table = [
            [point.codec, f"{point.level:g}", point.bitrate / 1000, *map(point.quality.get, metrics)]
            for point in points
        ]
        page.table(
            ["Codec", "Level", "Bit rate, kbit/s", *(METRICS[each] for each in metrics)],
            table,
            "Points",
            folded=True,
        )
    page.heading("Settings")
    page.facts(comparison.settings.items())
    page.heading("Method")
    page.bullets(_CURVE_METHOD)
    return page
