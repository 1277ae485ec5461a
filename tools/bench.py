"""The benchmarks. Each has its own --help.

  tools/bench.py [curves] DIR...       compression and speed beside the peers
  tools/bench.py class DIR             GOST class I: bit rate beside the peers
  tools/bench.py floor DIR...          the floor at class I: worst window, bits and time
  tools/bench.py rate CLIP...          the virtual buffer
  tools/bench.py lossless DIR...       the lossless coder beside FFV1 and x264
  tools/bench.py plugins DIR...        the cost of a stage inside the default coder
  tools/bench.py pipe                  memory and time of a long encode and decode through a pipe
  tools/bench.py cores CLIP            a simulation of encoding and decoding on 1 to 64 cores
  tools/bench.py quality [CLIP...]     speed and memory of the picture metrics
  tools/bench.py sound                 speed and memory of the sound measurements
  tools/bench.py apriori DIR           the a-priori models
  tools/bench.py plot-sweep DIR FILE   draw a sweep of buffer sizes

Write a folder that has the name of a subcommand as ./NAME.
"""

import importlib
import sys
from collections.abc import Sequence
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

MODULES = {
    "curves": "curves",
    "class": "gost_class",
    "floor": "floor",
    "rate": "rate",
    "lossless": "lossless",
    "plugins": "plugins",
    "pipe": "pipe",
    "cores": "cores",
    "quality": "quality",
    "sound": "sound",
    "apriori": "apriori",
    "plot-sweep": "plot_sweep",
}
"""The module in benchlib/commands of each subcommand. Only the chosen one is imported."""


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    if words in (["-h"], ["--help"]):
        print(__doc__)
        return 0
    command = words.pop(0) if words and words[0] in MODULES else "curves"
    return int(importlib.import_module(f"benchlib.commands.{MODULES[command]}").main(words))


if __name__ == "__main__":
    sys.exit(main())
