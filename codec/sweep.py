"""python -m codec.sweep: run a grid of settings over some clips, and report on it."""

import os
import sys
from argparse import Namespace
from collections.abc import Sequence
from typing import TYPE_CHECKING

from codec import cli
from codec.cli import grid

if TYPE_CHECKING:
    from codec.lab.sweep import Results

DESCRIPTION = """\
Encode each clip under every combination of the listed settings, and write results.csv and report.html.
Run the same command again to resume. From Python, call codec.lab.sweep.sweep.

  python -m codec.sweep clip.y4m --bitrate 250k,1M --buffer 0.25s,1s,4s -o results/
  python -m codec.sweep a.y4m b.y4m --qp 22,27,32,37 --set entropy=arithmetic,huffman -o results/
"""
_LISTS = {
    "qp": (cli.number, "quantisers; with --bitrate too, both kinds of run are made"),
    "bitrate": (cli.bit_rate, "bits per second, such as 250k,1M"),
    "buffer": (cli.buffer_size, "times (0.5s,2s) or bits (500k)"),
    "quality_norm": (cli.number, "luma PSNRs at which a frame saves its bits"),
    "gost_class": (str.upper, "classes of GOST R 54830 to hold: I,II,III"),
}


def main(argv: Sequence[str] | None = None) -> int:
    parser = cli.Parser("sweep", DESCRIPTION, usage="%(prog)s CLIP... -o DIR [options]")
    parser.add_argument("clips", nargs="+", metavar="CLIP", help="anything that encode reads, but not a pipe")
    parser.add_argument("-o", "--output", required=True, metavar="DIR", help="the folder for the results")
    cli.add_overwrite_flag(parser)
    add = parser.add_argument_group("the grid").add_argument
    for name, (item, help) in _LISTS.items():
        add(f"--{name.replace('_', '-')}", type=cli.listed(item), action="extend", metavar="A,B", help=help)
    add("--strict", action="store_const", const=[True], help="hold the strict class too")
    grid.add_tool_flags(add)
    cli.add_plugin_flag(parser)
    add = parser.add_argument_group("running").add_argument
    add("--frames", type=cli.positive, metavar="N", help="code only the first N frames of each clip")
    add("--jobs", type=cli.positive, metavar="N", help="local processes (default: one per core)")
    add("--threads", type=cli.positive, metavar="N", help="for each run; never changes the results")
    add("--scheduler", metavar="ADDRESS", help="run on a Dask cluster, such as tcp://host:8786")
    add("--keep-streams", action="store_true", help="keep each run's .smv in DIR/runs")
    cli.add_raw_flags(parser)
    return cli.run(parser, _sweep, argv)


def _sweep(arguments: Namespace) -> int:
    from codec import Settings
    from codec.lab.sweep import sweep

    with grid.counting("sweeping") as progress:
        try:
            results = sweep(
                arguments.clips,
                grid.tool_axes(arguments, *_LISTS, "strict"),
                arguments.output,
                settings=Settings(threads=arguments.threads, plugins=arguments.plugin),
                frames=arguments.frames,
                jobs=arguments.jobs,
                scheduler=arguments.scheduler,
                keep_streams=arguments.keep_streams,
                overwrite=arguments.overwrite,
                progress=progress,
                **cli.raw_options(arguments),
            )
        except KeyboardInterrupt as interruption:
            interruption.add_note("the same command resumes the sweep")
            raise
    _print(results)
    counts = f"{len(results.runs)} runs: {results.resumed} resumed, {len(results.failed)} failed"
    cli.say(f"{counts}; see results.csv and {os.path.join(arguments.output, 'report.html')}")
    return 1 if results.failed else 0


def _print(results: "Results") -> None:
    name = results.namer()
    rows = [["clip", "run", "kbit/s", "PSNR", "worst", "delay, s"]]
    for run in results.runs:
        figures = run.figures
        numbers = (
            [figures["actual_bitrate"] / 1000, figures["psnr"], figures["worst_psnr"], figures["delay"]]
            if figures
            else []
        )
        rows.append(
            [run.clip, name(run), *([f"{number:.2f}" for number in numbers] or ["failed", "", "", ""])]
        )
    print(grid.aligned(rows, 2))
    for curve, rates in results.bd_rates().items():
        for clip, rate in rates.items():
            print(f"BD-rate of {curve} against {results.curve_names[0]} on {clip}: {rate}")


if __name__ == "__main__":
    sys.exit(main())
