"""python -m codec.info: describe a stream, verify it, check its buffer, or look inside its frames."""

import contextlib
import json
import os
import sys
from argparse import Namespace
from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from codec import cli
from codec.errors import InputError, SettingsError

if TYPE_CHECKING:
    from codec.stream.files import StreamInfo

DESCRIPTION = """\
Describe a .smv stream. The exit status is 1 if --verify finds damage or the buffer overflows.

  python -m codec.info clip.smv --json
  python -m codec.info clip.smv --verify
  python -m codec.info clip.smv --bitrate 1M --buffer 2s
  python -m codec.info clip.smv --frame 12 --picture blocks.png
  python -m codec.info clip.smv --report inside.html --source clip.y4m
"""
NEEDS = {
    "buffer": "bitrate",
    "picture": "frame",
    "scale": "picture",
    **dict.fromkeys(("source", "start", "frames", "max_mb"), "report"),
    **dict.fromkeys(("size", "fps", "pix_fmt"), "source"),
}
"""Flags that mean nothing without another."""


def main(argv: Sequence[str] | None = None) -> int:
    parser = cli.Parser("info", DESCRIPTION, usage="%(prog)s IN.smv [options]")
    add = parser.add_argument
    add("input", metavar="IN.smv", help="the stream, or - for stdin")
    add("--json", action="store_true", help="print JSON, with an entry per packet")
    add("--verify", action="store_true", help="decode the whole stream, and fail if it is damaged")
    add("--bitrate", type=cli.bit_rate, metavar="R", help="run the buffer model at this rate, such as 1M")
    add(
        "--buffer", type=cli.buffer_size, metavar="B", help="fail if this buffer (2s, or 500k bits) overflows"
    )
    add("--frame", type=cli.count, metavar="N", help="describe this frame, counted from 0")
    add("--picture", metavar="OUT.png", help="draw that frame's partitions, block types and vectors")
    add(
        "--scale", type=cli.positive, metavar="N", help="enlarge the picture N times (default: to be legible)"
    )
    cli.add_threads_flag(add, "only --verify uses them")
    cli.add_overwrite_flag(parser)
    cli.add_plugin_flag(parser)
    add = parser.add_argument_group("the analyser").add_argument
    add("--report", metavar="OUT.html", help="write a page that shows each frame's pictures, blocks and bits")
    add("--source", metavar="CLIP", help="the clip that was coded: adds the source, the error and PSNR")
    add("--start", type=cli.count, metavar="N", help="the page's first frame (default: 0)")
    add("--frames", type=cli.positive, metavar="N", help="how many frames (default: as many as fit)")
    add(
        "--max-mb",
        type=cli.positive,
        metavar="N",
        help="the page's greatest size (default: 20, and no limit with --frames)",
    )
    cli.add_raw_flags(parser)
    return cli.run(parser, _info, argv)


def _info(arguments: Namespace) -> int:
    from codec.cli import describe
    from codec.pipeline.inspection import inspect_file, verify_file
    from codec.stream.buffer import check_buffer

    _check(arguments)
    cli.load_plugins(arguments)
    with _rereadable(arguments.input) as path:
        stream = inspect_file(path)
        damage = stream.damage
        if arguments.verify:
            damage = verify_file(path, threads=arguments.threads, max_pixels=arguments.max_pixels)
        facts = describe.stream_facts(stream, damage, verified=arguments.verify)
        if arguments.report is not None:
            _report(path, stream, facts, arguments)
        if arguments.frame is not None:
            facts["frame"] = _frame(path, arguments)
    failures = [str(damage)] if damage and arguments.verify else []
    if damage and not arguments.verify:
        cli.say(f"warning: {damage}")
    if arguments.bitrate:
        bits = cli.buffer_bits(arguments.buffer, arguments.bitrate) if arguments.buffer else float("inf")
        check = check_buffer(stream, arguments.bitrate, bits)
        facts["buffer"] = describe.buffer_facts(check)
        if check.overflows:
            frames = f"{cli.counted(len(check.overflows))}, first at frame {check.overflows[0]}"
            failures.append(f"the buffer of {bits:.0f} bits overflows at {frames}")
    print(
        json.dumps(facts, indent=2, allow_nan=False) if arguments.json else describe.as_text(facts),
        flush=True,
    )
    for failure in failures:
        cli.say(f"error: {failure}")
    return int(bool(failures))


def _check(arguments: Namespace) -> None:
    for flag, needed in NEEDS.items():
        if getattr(arguments, flag) is not None and getattr(arguments, needed) is None:
            raise SettingsError(f"--{flag.replace('_', '-')} needs --{needed}")
    if arguments.input == arguments.source == "-":
        raise InputError("the stream and the source cannot both come from standard input")
    inputs = [arguments.input, arguments.source, *arguments.plugin]
    cli.check_outputs(arguments, [arguments.picture, arguments.report], inputs)
    if arguments.report is not None and not arguments.report.lower().endswith((".html", ".htm", os.devnull)):
        raise InputError(f"the report is an HTML file: name it so, not {arguments.report}")
    if arguments.picture is not None and not arguments.picture.lower().endswith((".png", os.devnull)):
        raise InputError(f"the picture is a PNG file: name it so, not {arguments.picture}")


@contextlib.contextmanager
def _rereadable(path: str) -> Iterator[str]:
    """The path itself, or that of a temporary copy of a pipe."""
    import shutil
    import tempfile

    from codec.media.source import Source

    if path != "-" and os.path.isfile(path):
        yield path
        return
    with Source(path) as source, tempfile.NamedTemporaryFile() as copy:
        shutil.copyfileobj(source, copy)
        copy.flush()
        yield copy.name


def _report(path: str, stream: "StreamInfo", facts: dict[str, Any], arguments: Namespace) -> None:
    from codec.cli.describe import as_rows
    from codec.lab.analyser.page import Request, write_page
    from codec.lab.analyser.source import SourceClip

    title = "standard input" if arguments.input == "-" else os.path.basename(arguments.input)
    request = Request(
        title, as_rows(facts), arguments.start or 0, arguments.frames, arguments.max_mb, arguments.max_pixels
    )
    with contextlib.ExitStack() as exits:
        source = None
        if arguments.source is not None:
            source = SourceClip(arguments.source, stream.header, cli.raw_options(arguments))
            exits.callback(source.close)
        bar = exits.enter_context(cli.progress(description="analysing"))
        written = write_page(arguments.report, path, stream, request, source, partial(cli.advance, bar))
    cli.say(f"wrote {arguments.report}: {written.extent}, {written.size / 1e6:.1f} MB")
    for note in written.notes:
        cli.say(f"note: {note}")


def _frame(path: str, arguments: Namespace) -> dict[str, object]:
    from codec.cli.describe import frame_facts
    from codec.media.libav.images import encode_picture
    from codec.media.output import write_file
    from codec.pipeline.inspection import inspect_frame
    from codec.pipeline.overlay import LEGEND, draw_blocks

    header, frame, blocks = inspect_frame(path, arguments.frame, max_pixels=arguments.max_pixels)
    if arguments.picture:
        write_file(
            arguments.picture, encode_picture(draw_blocks(frame, header.format, blocks, arguments.scale))
        )
        nothing = f"coder={header.coder.name} reports no blocks for this frame, so it is drawn bare"
        cli.say(f"wrote {arguments.picture}: {LEGEND if blocks else nothing}")
    return frame_facts(arguments.frame, blocks)


if __name__ == "__main__":
    sys.exit(main())
