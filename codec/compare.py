"""python -m codec.compare: rank codecs by the bit rate at which they hold a class, or by BD-rate."""

import sys
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from codec import SettingsError, cli
from codec.cli import grid

if TYPE_CHECKING:
    from codec.lab.compare import CurveComparison, Ranking

DESCRIPTION = """\
Rank our codec and others by section 7 of GOST R 54830: find each one's lowest bit rate that holds the class
on each clip, and take its highest over the clips. Writes results.csv, results.json and report.html.

  python -m codec.compare a.y4m b.y4m --gost-class I --peers mpeg2,x264,x265,svtav1 -o results/
  python -m codec.compare a.y4m --rd --preset fast,slow -o results/

peers: mpeg2, x264, x265, svtav1; also mpeg2-gop15, x264-veryfast, x264-veryslow, x265-veryslow,
x264-lowdelay, x265-lowdelay, x264-lossless and ffv1
"""
OUTPUTS = ("results.csv", "results.json", "report.html")


def main(argv: Sequence[str] | None = None) -> int:
    parser = cli.Parser("compare", DESCRIPTION, usage="%(prog)s CLIP... [-o DIR] [options]")
    add = parser.add_argument
    add("clips", nargs="+", metavar="CLIP", help="anything that encode reads, but not a pipe")
    add("-o", "--output", type=Path, metavar="DIR", help="the folder for the results; without it, only print")
    cli.add_overwrite_flag(parser)
    add("--peers", type=cli.listed(str.lower), metavar="A,B", help="or none; default: mpeg2,x264,x265,svtav1")
    add("--gost-class", type=str.upper, choices=["I", "II", "III"], help="the class to hold (default: I)")
    add("--strict", action="store_true", help="hold the strict class too")
    add("--frames", type=cli.positive, metavar="N", help="code only the first N frames of each clip")
    add("--jobs", type=cli.positive, metavar="N", help="codecs run at once, on two threads each")
    add = parser.add_argument_group("curves").add_argument
    add("--rd", action="store_true", help="give curves and BD-rates instead, by PSNR, SSIM and VMAF")
    add("--qp", type=cli.listed(cli.number), metavar="A,B", help="our quantisers (default: 22,27,32,37)")
    add("--anchor", metavar="CODEC", help="what BD-rates are against (default: the first peer)")
    grid.add_tool_flags(parser.add_argument_group("our codec: each combination is ranked").add_argument)
    cli.add_plugin_flag(parser)
    cli.add_raw_flags(parser)
    return cli.run(parser, _compare, argv)


def _compare(arguments: Namespace) -> int:
    from codec.lab.compare import compare_by_class, compare_curves, report
    from codec.lab.variants import QUANTISERS

    if arguments.rd and (arguments.gost_class or arguments.strict):
        raise SettingsError("--rd gives curves instead of a class: leave out --gost-class and --strict")
    if not arguments.rd and (arguments.qp or arguments.anchor):
        raise SettingsError("--qp and --anchor need --rd")
    _check_folder(arguments)
    with grid.counting("comparing") as progress:
        common = {**_field(arguments), "progress": progress}
        result: Ranking | CurveComparison
        if arguments.rd:
            result = compare_curves(quantisers=arguments.qp or QUANTISERS, anchor=arguments.anchor, **common)
            text, rows, page = _curves_text(result), report.curve_rows(result), report.curve_page(result)
        else:
            result = compare_by_class(
                gost_class=arguments.gost_class or "I", strict=arguments.strict, **common
            )
            text, rows, page = _ranking_text(result), report.ranking_rows(result), report.ranking_page(result)
    for note in result.notes:
        cli.say(f"warning: {note}")
    if arguments.output:
        _write(arguments.output, rows, result.as_json(), page)
    print(text)
    return 1 if result.failed else 0


def _field(arguments: Namespace) -> dict[str, Any]:
    from codec import Settings
    from codec.lab.compare.field import OUR_NAME, USUAL_PEERS
    from codec.lab.variants import lineup

    variants = lineup(grid.tool_axes(arguments), Settings(plugins=arguments.plugin))
    return {
        "clips": arguments.clips,
        "peers": [] if arguments.peers == ["none"] else arguments.peers or USUAL_PEERS,
        "ours": {f"{OUR_NAME} {name}".strip(): settings for name, settings in variants.items()},
        "frames": arguments.frames,
        "jobs": arguments.jobs,
        **cli.raw_options(arguments),
    }


def _check_folder(arguments: Namespace) -> None:
    from codec.lab.clips import make_folder
    from codec.lab.report import Page

    if arguments.output:
        Page.check_extra()
        make_folder(arguments.output)
        cli.check_outputs(arguments, [arguments.output / name for name in OUTPUTS], arguments.clips)


def _write(folder: Path, rows: list[dict[str, Any]], summary: dict[str, Any], page: Any) -> None:
    from codec.lab.report import write_csv, write_json

    table, data, report = (folder / name for name in OUTPUTS)
    write_csv(table, list(rows[0]) if rows else [], [list(row.values()) for row in rows])
    write_json(data, summary)
    page.save(report)
    cli.say(f"wrote {table}, {data.name} and {report.name}")


def _ranking_text(ranking: "Ranking") -> str:
    from codec.lab.compare.report import class_name

    parts = []
    for group in ranking.groups:
        rows = [["rank", "codec", "highest", *group.clips]]
        for each in group.standings:
            trials = map(each.clips.get, group.clips)
            rates = [each.bitrate, *(trial.bitrate if trial and trial.holds else None for trial in trials)]
            rows.append(
                [
                    str(each.rank or "-"),
                    each.codec,
                    *(f"{rate / 1000:.1f}" if rate else "n/a" for rate in rates),
                ]
            )
        reasons = [f"{each.codec} {each.reason}" for each in group.standings if each.reason]
        parts.append(
            "\n".join(
                [f"{group}, {class_name(ranking)}: bit rates in kbit/s", grid.aligned(rows, 2), *reasons]
            )
        )
    return "\n\n".join(parts)


def _curves_text(comparison: "CurveComparison") -> str:
    curves, anchor = comparison.curves, comparison.anchor
    rows, reasons = [["codec", "metric", "mean", *curves.clips]], []
    for entry in curves.summary([anchor], comparison.metrics):
        rates = [entry["mean"], *entry["clips"].values()]
        rows.append(
            [
                entry["codec"],
                entry["metric"].upper(),
                *("n/a" if rate.reason else str(rate) for rate in rates),
            ]
        )
        reasons += [
            f"{entry['codec']}, {entry['metric'].upper()}, {clip}: {rate}"
            for clip, rate in entry["clips"].items()
            if rate.reason
        ]
    return "\n".join([f"BD-rate against {anchor}", grid.aligned(rows, 2), *reasons])


if __name__ == "__main__":
    sys.exit(main())
