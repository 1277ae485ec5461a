"""python -m codec, and the console script `semich`: lists the commands, and runs one."""

import importlib
import sys
from collections.abc import Sequence

from codec import __version__
from codec.cli.runner import BAD_USAGE, say

COMMANDS = {
    "encode": ("codec.encode", "code a clip as a .smv stream"),
    "decode": ("codec.decode", "turn a stream back into y4m, raw video, mp4, mkv or pictures"),
    "info": ("codec.info", "describe a stream, verify it, check its buffer, or draw a frame's blocks"),
    "stages": ("codec.cli.stages", "list the stages, their options and their sources"),
    "evaluate": ("codec.evaluate", "score a coded clip against its source by the GOST standards"),
    "compare": ("codec.compare", "rank codecs by the bit rate at which they hold a class"),
    "sweep": ("codec.sweep", "run a grid of settings, and report on it"),
    "charts": ("codec.charts", "make and measure the test charts of GOST R 58245"),
    "apriori": ("codec.apriori", "estimate a codec's efficiency in advance"),
}


def main(argv: Sequence[str] | None = None) -> int:
    name, *rest = list(sys.argv[1:] if argv is None else argv) or ["--help"]
    if name == "help" and rest:
        name, rest = rest[0], ["--help"]
    if name in COMMANDS:
        return int(importlib.import_module(COMMANDS[name][0]).main(rest))
    if name == "--version":
        print(f"semich-codec {__version__}")
    elif name in ("-h", "--help", "help"):
        print("usage: semich COMMAND ...   or   python -m codec COMMAND ...\n\ncommands:")
        for command, (_, summary) in COMMANDS.items():
            print(f"  {command:<10}{summary}")
        print("\nCOMMAND --help describes a command, and --version prints the version.")
    else:
        say(f"error: unknown command {name!r}: choose from {', '.join(COMMANDS)}")
        return BAD_USAGE
    return 0


if __name__ == "__main__":
    sys.exit(main())
