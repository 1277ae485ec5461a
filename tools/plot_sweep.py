"""Draw a sweep's first clip for the docs: tools/plot_sweep.py RESULTS_DIR OUT.svg"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

import matplotlib

from codec.lab.report import plots
from codec.lab.sweep import load
from codec.lab.sweep.report import draw_buffer_sizes, draw_timeline


def main(folder: str, picture: str) -> None:
    """Quality and delay against buffer size, and below them each frame of the first bit rate."""
    results = load(folder)
    clip = results.clips[0]
    runs = next(iter(results.groups(clip, results.namer(["buffer"])).values()))
    with plots.figure(8) as figure, matplotlib.rc_context({"svg.fonttype": "none"}):
        top, bottom = figure.subfigures(2, height_ratios=(1, 2))
        draw_buffer_sizes(top.subplots(1, 3), results, clip)
        top.axes[-1].legend()
        draw_timeline(bottom.subplots(3, sharex=True), runs, results.namer())
        figure.savefig(picture, metadata={"Date": None} if picture.endswith(".svg") else None)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
