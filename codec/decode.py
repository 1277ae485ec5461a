"""python -m codec.decode: turn a .smv stream back into video."""

import sys
from argparse import Namespace
from collections.abc import Sequence

from codec import cli

DESCRIPTION = """\
Decode a .smv stream. Damaged frames are concealed and named, and the exit status is then 1.
An .mkv or .mp4 gets the stream's sound too. Both are lossless; --export makes a lossy copy for any player.

  python -m codec.decode clip.smv -o clip.y4m
  python -m codec.decode clip.smv -o copy.mp4 --export
  python -m codec.decode clip.smv -o frame%04d.png --start 100 --frames 10
  python -m codec.decode clip.smv -o - --post deblock,demosquito | ffplay -
"""


def main(argv: Sequence[str] | None = None) -> int:
    parser = cli.Parser("decode", DESCRIPTION, usage="%(prog)s IN.smv -o OUTPUT [options]")
    add = parser.add_argument
    add("input", metavar="IN.smv", help="the stream, or - for stdin")
    add(
        "-o",
        "--output",
        required=True,
        help=".y4m, .yuv, .rgb, .mp4, .mkv, %%04d.png, or - for y4m on stdout",
    )
    cli.add_overwrite_flag(parser)
    add("--export", action="store_true", help="write a lossy MP4 that browsers and stock players open")
    add("--start", type=cli.count, default=0, metavar="N", help="the first frame, counted from 0")
    add("--frames", type=cli.positive, metavar="N", help="decode only N frames")
    cli.add_threads_flag(add)
    add(
        "--post",
        type=cli.listed(str),
        action="extend",
        default=[],
        metavar="A,B",
        help="post-filters, in order: deblock, demosquito, cross, zoom",
    )
    cli.add_set_flag(parser, "an option of a post-filter, as NAME.OPTION=VALUE")
    cli.add_max_pixels_flag(parser)
    cli.add_plugin_flag(parser)
    return cli.run(parser, _decode, argv)


def _decode(arguments: Namespace) -> int:
    from codec import decode_file

    cli.load_plugins(arguments)
    cli.check_outputs(arguments, [arguments.output], [arguments.input, *arguments.plugin])
    cli.check_not_terminal(arguments.output)
    with cli.Job("decoding") as job:
        summary = decode_file(
            arguments.input,
            arguments.output,
            start=arguments.start,
            frames=arguments.frames,
            export=arguments.export,
            threads=arguments.threads,
            post=arguments.post,
            options=dict(arguments.set),
            max_pixels=arguments.max_pixels,
            overwrite=arguments.overwrite,
            progress=job.progress,
            stop=job.stop,
        )
    done = "exported a lossy copy of" if arguments.export else "decoded"
    return job.report(f"{done} {cli.counted(summary.frames)} of {summary.format}")


if __name__ == "__main__":
    sys.exit(main())
