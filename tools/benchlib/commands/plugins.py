"""What a stage inside the default coder costs, and how well the coder obeys one.

tools/bench.py plugins DIR [CLIP ...] [--frames N] [--qp 22,27,32,37] [--repeats N] [--only KIND ...]

Speeds are by CPU time on one thread. The stages take turns, and each keeps its best time for each stream.
Prints a Markdown table, and exits with 1 if a target is missed.
"""

import math
import tempfile
from argparse import Namespace
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from benchlib import footage
from codec import Settings, cli, read_decisions
from codec.lab.bdrate import bd_rate
from codec.lab.clips import Clip
from codec.lab.contender import Bitstream
from codec.lab.experiment.meter import time_decoding
from codec.lab.experiment.timing import Stopwatch
from codec.lab.variants import QUANTISERS, Variant
from codec.stages import Job, LoopContext, Planes, Stage, register
from codec.stages.block.matrices import Basis, dct_basis
from codec.stages.block.taps import Weights, windowed_sinc
from codec.stages.model import OFFSET_BLOCK

NAME, ANCHOR = "benchmark", "anchor"
DECODINGS = 3
"""For each encoding. They are short, so their times vary more."""
FAR = 32
"""Samples from the rectangle."""
LEAST_GAIN_INSIDE, MOST_CHANGE_OUTSIDE = 2.0, 0.5


class Row(NamedTuple):
    title: str
    most_bd_rate: float
    least_encoding: float
    least_decoding: float


ROWS = {
    "transform": Row("The DCT, restated", 0.1, 0.95, 0.95),
    "interpolation": Row("The taps, restated", 0.1, 0.95, 0.95),
    "loopfilter": Row("A loop filter that returns its input", math.inf, 0.9, 0.9),
    "partition": Row("The sizes of an earlier encode", 1, 1, 0),
}


class Restated(Stage):
    def matrix(self, size: int) -> Basis:
        return dct_basis(size)

    def taps(self, phase: float, count: int) -> Weights:
        return windowed_sinc(phase, count)

    def apply(self, planes: Planes, context: LoopContext) -> Planes:
        return planes


class Replay(Stage):
    earlier: ClassVar[dict[int, tuple[NDArray[np.int16], NDArray[np.int16]]]] = {}

    def sizes(self, job: Job) -> tuple[NDArray[np.int16], NDArray[np.int16]]:
        return self.earlier[job.source.index]

    @classmethod
    def learn(cls, stream: Bitstream) -> None:
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "earlier.smv").write_bytes(b"".join(stream.packets))
            for _, found in read_decisions(Path(folder, "earlier.smv")):
                sides = found.width, found.height
                cls.earlier[found.frame] = np.minimum(*sides), np.maximum(*sides)


@dataclass
class Run:
    """One stage on one clip at one quantiser."""

    size: int = 0
    errors: NDArray[np.float64] | None = None
    """The mean squared error of each luma sample."""
    encoding: float = math.inf
    decoding: float = math.inf

    def time(self, variant: Variant, clip: Clip, qp: float) -> Bitstream:
        with Stopwatch().running() as watch:
            stream = variant.encode(clip, qp, 1)
        self.encoding = min(self.encoding, watch.cpu)
        if self.errors is None:
            pairs = zip(clip, variant.decode(stream, clip.format, 1), strict=True)
            total = sum(np.square(a.planes[0].astype(np.float64) - b.planes[0]) for a, b in pairs)
            self.size, self.errors = stream.size, np.asarray(total) / stream.frames
        return stream

    def time_decoding(self, variant: Variant, clip: Clip, stream: Bitstream) -> None:
        self.decoding = min(self.decoding, time_decoding(variant, stream, clip.format, 1).cpu)

    def decibels(self, where: NDArray[np.bool_] | None = None) -> float:
        """PSNR, but for a constant."""
        assert self.errors is not None
        return -10 * math.log10(max((self.errors if where is None else self.errors[where]).mean(), 1e-10))


def main(argv: Sequence[str] | None = None) -> int:
    parser = cli.Parser(description=__doc__, prog="tools/bench.py plugins")
    add, kinds = parser.add_argument, [*ROWS, "regions"]
    add("paths", nargs="+", type=Path, metavar="DIR", help="folders of clips, or clips")
    add("--frames", type=cli.positive, metavar="N", help="only the first N frames")
    add("--qp", type=cli.listed(cli.number), default=QUANTISERS, help="default: 22,27,32,37")
    add("--repeats", type=cli.positive, default=3, metavar="N", help="encodings of each stream; default: 3")
    add("--only", nargs="+", choices=kinds, default=kinds, help="the kinds to measure")
    return cli.run(parser, work, argv)


def work(arguments: Namespace) -> int:
    kinds = [kind for kind in ROWS if kind in arguments.only]
    for kind in kinds:
        register(kind, NAME)(Replay if kind == "partition" else Restated)
    clips = footage.load(arguments.paths, [], arguments.frames, quick=False, cache=None)
    curves = [[_runs(clip, qp, kinds, arguments.repeats) for qp in arguments.qp] for clip in clips]
    print("| Plug-in | BD-rate on luma | Encoding speed | Decoding speed |\n|---|--:|--:|--:|")
    missed = [target for kind in kinds for target in _print_row(kind, curves)]
    if "regions" in arguments.only:
        anchors = [[runs[ANCHOR] for runs in curve] for curve in curves]
        missed += _print_regions(clips, arguments.qp, anchors)
    for target in missed:
        cli.say(f"missed: {target}")
    return 1 if missed else 0


def _runs(clip: Clip, qp: float, kinds: Sequence[str], repeats: int) -> dict[str, Run]:
    variants = {ANCHOR: Variant(ANCHOR, Settings())}
    variants |= {kind: Variant(kind, Settings(options={kind: NAME})) for kind in kinds}
    runs: dict[str, Run] = defaultdict(Run)
    for repeat in range(repeats):
        streams: dict[str, Bitstream] = {}
        for kind, variant in variants.items():
            if kind == "partition" and not repeat:
                Replay.learn(streams[ANCHOR])
            streams[kind] = runs[kind].time(variant, clip, qp)
        for kind in DECODINGS * list(variants):
            runs[kind].time_decoding(variants[kind], clip, streams[kind])
    return runs


def _print_row(kind: str, curves: Sequence[Sequence[dict[str, Run]]]) -> Iterator[str]:
    row, everything = ROWS[kind], [runs for curve in curves for runs in curve]
    rates = [
        bd_rate(*([(runs[name].size, runs[name].decibels()) for runs in curve] for name in (ANCHOR, kind)))
        for curve in curves
    ]
    rate = fmean(math.nan if each.percent is None else each.percent for each in rates)
    encoding, decoding = (
        sum(getattr(runs[ANCHOR], clock) for runs in everything)
        / sum(getattr(runs[kind], clock) for runs in everything)
        for clock in ("encoding", "decoding")
    )
    is_same = all(np.array_equal(runs[ANCHOR].errors, runs[kind].errors) for runs in everything)  # type: ignore[arg-type]
    cost = ("n/a" if math.isnan(rate) else f"{rate:+.2f}%") + ", the same pictures" * is_same
    print(f"| {row.title} | {cost} | {encoding:.2f}× | {decoding:.2f}× |", flush=True)
    misses = {
        "BD-rate": not rate <= row.most_bd_rate,
        "the same pictures": kind == "loopfilter" and not is_same,
        "encoding speed": encoding < row.least_encoding,
        "decoding speed": decoding < row.least_decoding,
    }
    return (f"{target} of {kind}" for target, is_missed in misses.items() if is_missed)


def _print_regions(
    clips: Sequence[Clip], qps: Sequence[float], anchors: Sequence[Sequence[Run]]
) -> list[str]:
    """The rectangle has whole blocks, lies in the middle, and spans about a third of each side."""
    gains, changes = [], []
    for clip, curve in zip(clips, anchors, strict=True):
        shape = clip.format.plane_shapes[0]
        height, width = (max(side // (3 * OFFSET_BLOCK), 1) * OFFSET_BLOCK for side in shape)
        inside, far = np.zeros(shape, np.bool_), np.ones(shape, np.bool_)
        inside[height : 2 * height, width : 2 * width] = True
        far[max(height - FAR, 0) : 2 * height + FAR, max(width - FAR, 0) : 2 * width + FAR] = False
        variant = Variant("regions", Settings(rectangles=[f"{width},{height},{width},{height}:-6"]))
        for qp, anchor in zip(qps, curve, strict=True):
            run = Run()
            run.time(variant, clip, qp)
            gains.append(run.decibels(inside) - anchor.decibels(inside))
            changes.append(abs(run.decibels(far) - anchor.decibels(far)) if far.any() else 0)
    print(
        f"\nA region at -6 gains {min(gains):.1f} to {max(gains):.1f} dB inside. "
        f"From {FAR} samples outside, PSNR changes by at most {max(changes):.2f} dB."
    )
    misses = {"inside": min(gains) < LEAST_GAIN_INSIDE, "outside": max(changes) >= MOST_CHANGE_OUTSIDE}
    return [f"PSNR {place} a region" for place, is_missed in misses.items() if is_missed]
