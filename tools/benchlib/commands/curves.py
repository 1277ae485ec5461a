"""Compression and speed of our codec beside its peers, on folders of clips.

tools/bench.py DIR                                   the medium preset, against MPEG-2, x264 and x265
tools/bench.py DIR --preset fast,slow --live         speeds side by side
tools/bench.py DIR --quick --set typing.strength=1,2  a grid, on the small clips' first frames
tools/bench.py DIR --try entropy=huffman --try "preset=slow keyint=16"    each against the base
tools/bench.py DIR --json old.json; ...; tools/bench.py DIR --against old.json    before and after an edit
tools/bench.py DIR --table peers --live --plot docs/images/rd.svg         the docs' tables; also stages, tools
tools/bench.py DIR --scaling --memory
tools/bench.py DIR a.mkv --frames 33 --preset slow --peers vvenc,svtav1 --live --cached vvenc --markdown
tools/bench.py DIR --frames 1 --peers vvenc          one key frame; or --common-keyint 1 for every frame
"""

import json
import sys
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from benchlib import ROOT, footage, resources
from benchlib.lineups import TABLES
from benchlib.tables import CLOCKS, Table, save_plot
from codec import CodecError, InputError, Settings, SettingsError, cli
from codec.cli import grid
from codec.lab.clips import Clip
from codec.lab.contender import Contender
from codec.lab.experiment import Cache, Curves, Job, Meter, Point, Runner
from codec.lab.experiment.metrics import checked, with_luma
from codec.lab.peers import find_peer, with_keyint
from codec.lab.report import write_json
from codec.lab.variants import Variant, changed, lineup
from codec.media.output import check_outputs

USUAL_PEERS = ["x265", "x264", "mpeg2", "mpeg2-gop15"]
TABLE_PEERS = ["mpeg2-gop15", "mpeg2", "x264", "x265"]
"""Anchors of the docs' tables; that of the peers has the further ones as rows."""
FURTHER_PEERS = ["x264-veryfast", "x264-veryslow", "x265-veryslow", "svtav1"]
LOW_DELAY_PEERS = ["x265-lowdelay", "x264-lowdelay"]
LOSSLESS_PEERS = ["x264-lossless", "ffv1"]


def main(argv: Sequence[str] | None = None) -> int:
    parser = cli.Parser(description=__doc__, prog="tools/bench.py curves")
    parser.add_argument("paths", nargs="+", type=Path, metavar="DIR", help="folders of clips, or clips")
    add = parser.add_argument_group("clips").add_argument
    add("--quick", action="store_true", help="only clips up to 352x288, and 33 frames of each")
    add("--clips", type=cli.listed(str), default=[], metavar="A,B", help="only the clips of these names")
    add("--frames", type=cli.positive, metavar="N", help="only the first N frames")
    add = parser.add_argument_group("our codec: lists make a grid").add_argument
    add("--qp", type=cli.listed(cli.number), default=[22, 27, 32, 37], help="default: 22,27,32,37")
    grid.add_tool_flags(add)
    add("--lossless", action="store_true", help="compare sizes with FFV1 and x264 at QP 0")
    add("--try", dest="trials", action="append", default=[], metavar='"K=V ..."', help="a further variant")
    cli.add_plugin_flag(parser)
    add = parser.add_argument_group("measuring").add_argument
    add("--peers", type=cli.listed(str), metavar="A,B", help=f"or none; default: {','.join(USUAL_PEERS)}")
    add(
        "--anchors",
        type=cli.listed(str),
        metavar="A,B",
        help="default: the base, if others vary it, and the peers",
    )
    add(
        "--against",
        type=Path,
        metavar="FILE",
        help="take the base of an earlier --json as the anchor `before`",
    )
    grid.add_metrics_flag(add, "psnr; psnr_y always stands beside it")
    add("--common-keyint", type=cli.positive, metavar="N", help="between key frames, for every codec")
    add("--live", action="store_true", help="run the peers again, for speeds side by side")
    add(
        "--cached",
        type=cli.listed(str),
        default=[],
        metavar="A,B",
        help="slow peers that --live leaves alone",
    )
    add("--threads", type=cli.positive, default=2, metavar="N", help="for every codec (default: 2)")
    add("--jobs", type=cli.positive, default=1, metavar="N", help="runs at once; spoils wall-clock speeds")
    add(
        "--cache",
        type=Path,
        default=ROOT / ".cache",
        metavar="DIR",
        help="for peers' results and decoded clips",
    )
    add("--scaling", action="store_true", help="instead: two threads against one")
    add(
        "--memory",
        action="store_true",
        help="instead: peak memory at 1080p, over --frames (100) and ten times that",
    )
    add = parser.add_argument_group("output").add_argument
    add(
        "--table",
        choices=["peers", "stages", "tools"],
        help="run one of the docs' tables, and print its Markdown",
    )
    add("--markdown", action="store_true", help="print Markdown; the plain lines go to stderr")
    add("--plot", type=Path, metavar="FILE", help="draw the curves: .svg or .png")
    add("--json", type=Path, metavar="FILE", help="write every point and figure")
    return cli.run(parser, work, argv)


def work(arguments: Namespace) -> int:
    arguments.metrics = checked(arguments.metrics or ["psnr"])
    check_outputs([arguments.json, arguments.plot], arguments.paths, overwrite=True)
    variants = _variants(arguments)
    clips = footage.load(
        arguments.paths, arguments.clips, arguments.frames, arguments.quick, arguments.cache / "clips"
    )
    run = _resources if arguments.scaling or arguments.memory else _curves
    results, passed = run(arguments, variants, clips)
    if arguments.json:
        settings = {variant.name: variant.describe() for variant in variants}
        digests = {clip.name: clip.digest for clip in clips}
        write_json(
            arguments.json, {"variants": settings, "clips": digests, "threads": arguments.threads, **results}
        )
    return 0 if passed else 1


def _variants(arguments: Namespace) -> list[Variant]:
    cli.load_plugins(arguments)
    plain = Settings(lossless=arguments.lossless, plugins=arguments.plugin)
    if arguments.common_keyint:
        if "keyint" in grid.tool_axes(arguments):
            raise SettingsError("--common-keyint sets our keyint too: give only one of them")
        plain = changed(plain, {"keyint": arguments.common_keyint})
    named = {name or "ours": settings for name, settings in lineup(grid.tool_axes(arguments), plain).items()}
    base = next(iter(named.values()))
    if arguments.table:
        named = dict(TABLES[arguments.table](base))
    for trial in arguments.trials:
        if not all("=" in word for word in trial.split()):
            raise SettingsError(f"--try takes KEY=VALUE words, not {trial!r}")
        named[trial] = changed(base, dict(word.split("=", 1) for word in trial.split()))
    for settings in named.values():
        settings.stages()
    return [Variant(name, settings, tuple(arguments.qp)) for name, settings in named.items()]


def _peers_and_anchors(arguments: Namespace, base: list[str]) -> tuple[list[str], list[str]]:
    peers = LOW_DELAY_PEERS if arguments.low_delay else TABLE_PEERS if arguments.table else USUAL_PEERS
    peers = arguments.peers or (LOSSLESS_PEERS if arguments.lossless else peers)
    peers = [] if peers == ["none"] else peers
    if arguments.table == "peers":
        return peers + FURTHER_PEERS * (peers is TABLE_PEERS), arguments.anchors or peers
    if arguments.table == "tools" and not arguments.peers:
        peers = []
    return peers, arguments.anchors or ["before"] * bool(arguments.against) + base + peers


def _curves(arguments: Namespace, variants: list[Variant], clips: list[Clip]) -> tuple[dict[str, Any], bool]:
    ours = [variant.name for variant in variants]
    peers, anchors = _peers_and_anchors(arguments, ours[:1] if len(ours) > 1 else [])
    curves = Curves(_earlier(arguments.against, clips) if arguments.against else [])
    peers = list(dict.fromkeys(peers + [name for name in anchors if name not in ours + curves.codecs]))
    if unknown := set(arguments.cached) - set(peers):
        raise SettingsError(f"--cached names {min(unknown)}, which is not among the peers")
    rivals = [find_peer(name) for name in peers]
    if arguments.common_keyint:
        rivals = [with_keyint(peer, arguments.common_keyint) for peer in rivals]
    contenders: list[Contender] = [*rivals, *variants]
    table = Table(
        curves,
        [clip.name for clip in clips],
        anchors,
        with_luma(arguments.metrics),
        max(map(len, [*peers, *ours, "  psnr_y", "before"])),
    )
    markdown = arguments.markdown or arguments.table
    plain = sys.stderr if markdown else sys.stdout
    print(table.header(), file=plain, flush=True)
    unprinted = curves.codecs
    if arguments.live:
        for job in jobs_in_turns(contenders, clips):
            curves.add_jobs([job], _runner(arguments, job.contender))
    for contender in contenders:
        if not arguments.live:
            curves.add([contender], clips, _runner(arguments, contender))
        # A plain tuning run is about our variants: peers get lines when asked for, or when they were timed.
        if (
            contender.name in ours
            or arguments.peers
            or markdown
            or not _all_cached(curves.points, contender.name)
        ):
            unprinted.append(contender.name)
        if set(anchors) <= set(curves.codecs):
            while unprinted:
                print(table.lines(unprinted.pop(0)), file=plain, flush=True)
    if arguments.live:
        for line in table.speed_ratios(ours):
            print(line, file=plain)
    for reason in table.reasons():
        cli.say(reason)
    if markdown:
        print(table.markdown(curves.codecs if arguments.table in (None, "peers") else ours))
    if arguments.plot:
        save_plot(curves, arguments.metrics[0], arguments.plot)
    speeds = {
        codec: {clock: curves.speed(codec, clock) for clock in CLOCKS.values()} for codec in curves.codecs
    }
    return {**curves.as_json(anchors, arguments.metrics), "mpixels_per_second": speeds}, not curves.failures


def jobs_in_turns(contenders: Sequence[Contender], clips: Sequence[Clip]) -> list[Job]:
    """Codecs take turns at each level of each clip, so that a machine's slow minutes fall on all alike."""
    return [
        Job(contender, clip, contender.levels[place])
        for clip in clips
        for place in range(max(len(contender.levels) for contender in contenders))
        for contender in contenders
        if place < len(contender.levels)
    ]


def _runner(arguments: Namespace, contender: Contender) -> Runner:
    """Peers run one at a time, as their speeds are kept. Our own codec is never cached."""
    meter = Meter(arguments.metrics, arguments.threads, time_decoding=arguments.live)
    runner = Runner(meter, jobs=1, pin=True, in_process=True)
    if isinstance(contender, Variant):
        return replace(runner, jobs=arguments.jobs)
    cache = Cache(arguments.cache / "peers", keep_streams=True)
    return replace(runner, cache=cache, refresh=arguments.live and contender.name not in arguments.cached)


def _all_cached(points: list[Point], codec: str) -> bool:
    return all(point.cached for point in points if point.codec == codec)


def _earlier(path: Path, clips: list[Clip]) -> list[Point]:
    try:
        saved = json.loads(path.read_bytes())
        base = next(iter(saved["variants"]))
        points = [
            Point(**{**point, "codec": "before", "cached": True})
            for point in saved["points"]
            if point["codec"] == base
        ]
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} was not written by --json") from None
    for clip in clips:
        if saved["clips"].get(clip.name) != clip.digest:
            raise CodecError(f"{path} has no results for these frames of {clip.name}")
    return [point for point in points if point.clip in {clip.name for clip in clips}]


def _resources(
    arguments: Namespace, variants: list[Variant], clips: list[Clip]
) -> tuple[dict[str, Any], bool]:
    largest = max(clips, key=lambda clip: clip.format.width * clip.format.height)
    results = {}
    for variant in variants:
        found = resources.scaling(variant, clips) if arguments.scaling else {}
        if arguments.memory:
            found |= resources.memory(
                variant, largest, arguments.threads, arguments.frames or resources.SHORT_FRAMES
            )
        shown = (
            f"{key}={value:.2f}" if isinstance(value, float) else f"{key}={value}"
            for key, value in found.items()
        )
        print(variant.name, *shown, flush=True)
        results[variant.name] = found
    return {"resources": results}, all(found.get("identical_bytes", True) for found in results.values())
