"""Trains the block coder's two tables on a folder of clips.

tools/train_block.py advisor DIR    which steps of the search pay. It replaces the encoder's table.
tools/train_block.py chances DIR    the first probabilities. Those in use are part of the format, so the new
                                    ones, for a later version, go to chances.txt in the current folder.
"""

import argparse
import sys
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, Final

import numpy as np
from numpy.typing import NDArray

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT))

from benchlib import footage  # noqa: E402

import codec  # noqa: E402
from codec._ext.block import contexts, trained  # noqa: E402
from codec._ext.block.search import advisor  # noqa: E402
from codec.stages import register  # noqa: E402
from codec.stages.coder.block import BlockCoder  # noqa: E402
from codec.stages.model import Coded, Job  # noqa: E402

Array = NDArray[Any]

FRAMES = 33
LARGEST = (256, 320)
"""Larger clips are cut down, at another place for each run, so that each counts about the same."""
QPS = (21, 26, 31, 37)
JOURNAL_BYTES = 4 << 20
BATCH = 1024
RATE, DECAY = 0.008, 8e-4
LARGEST_STAKE = 2000
KEY_REPEATS = 3
THRIFTS = {"slow": (-7.5, -4.5), "medium": (-4.5, -1.8), "fast": (-1.0, 1.2)}
"""Log2 of the range that the advisor is trained for."""
PRESETS: Final = ("medium", "fast", "medium", "slow", "medium", "fast", "medium")

_seen: list[Array] = []
_random = np.random.default_rng()


@register("coder", "watched")
class Watched(BlockCoder):
    """The block coder, noting in `_seen` what a table needs to know of each picture."""

    table: str = "advisor"

    def encode(self, job: Job) -> Coded:
        if self.table == "chances":
            encoding, counts = self._prepare(job), np.zeros((2, contexts.COUNT, 2))
            coded = self._code(job, encoding)
            counts[int(bool(job.references))] = encoding.tally()
            _seen.append(counts)
            return coded
        for _ in range(1 if job.references else KEY_REPEATS):
            self.thrift = 2 ** _random.uniform(*THRIFTS[self.setup.preset])
            encoding, room = self._prepare(job), bytearray(JOURNAL_BYTES)
            encoding.keep_journal(room, _random.integers(1 << 32))
            coded = self._code(job, encoding)
            entries = np.frombuffer(room, np.float32, encoding.journal_length * advisor.ENTRY_SIZE // 4)
            _seen.append(entries.reshape(-1, advisor.ENTRY_SIZE // 4).copy())
        return coded


def watch(run: tuple[Path, int, str, int]) -> Array:
    path, qp, table, number = run
    low_delay, random = number % 8 == 6, np.random.default_rng(number)
    clip = footage.load([path], [], FRAMES, False, None)[0]
    height, width = min(clip.format.height, LARGEST[0]), min(clip.format.width, LARGEST[1])
    top, left = 2 * random.integers(
        1 + np.array([clip.format.height - height, clip.format.width - width]) // 2
    )
    options = {"coder": "watched", "coder.table": table}
    settings = codec.Settings(
        qp=qp, preset=PRESETS[number % len(PRESETS)], threads=1, low_delay=low_delay, options=options
    )
    encoder = codec.Encoder(codec.VideoFormat(width, height), settings)
    _seen.clear()
    for frame in clip:
        planes = zip(frame.planes, (1, 2, 2), strict=True)
        encoder.push(
            codec.Frame(tuple(p[top // n :, left // n :][: height // n, : width // n] for p, n in planes))
        )
    encoder.flush()
    return np.concatenate(_seen) if table == "advisor" else np.sum(_seen, axis=0)


def fit_chances(runs: Sequence[Array]) -> Array:
    """Each run votes for a context's chance, with a weight that levels off: no clip outvotes the rest."""
    counts = np.array(runs)
    votes = (counts * (30 / (30 + counts.sum(axis=-1, keepdims=True)))).sum(axis=0)
    both = votes.sum(axis=0) + 0.5
    votes += 2 * both / both.sum(axis=-1, keepdims=True)
    return np.clip(np.rint(1024 * votes[..., 1] / votes.sum(axis=-1)), 8, 1016).astype(int)


def fit_advisor(runs: Sequence[Array], steps: int = 6000) -> list[Array]:
    """One hidden layer, by Adam. A step is a bet that its gain pays for its time, weighted by the stake."""
    features, hidden, outputs = advisor.SHAPE
    entries, random = np.concatenate(runs), np.random.default_rng(0)
    inputs, (step, thrift, gain, nanoseconds) = entries[:, :features], entries[:, features:].T
    profit = np.clip(gain - 2**thrift * nanoseconds / 1000, -LARGEST_STAKE, LARGEST_STAKE) / 2 ** (thrift / 2)
    mean, scale = inputs.mean(axis=0), inputs.std(axis=0) + 0.05
    inputs = np.hstack([(inputs - mean) / scale, np.ones((len(inputs), 1), np.float32)])
    first = random.normal(0, 0.5 * features**-0.5, (features + 1, hidden)).astype(np.float32)
    second = random.normal(0, 0.1, (outputs, hidden + 1)).astype(np.float32)
    moments = [[np.zeros_like(layer), np.zeros_like(layer)] for layer in (first, second)]
    odds = np.sqrt(np.abs(profit))  # high stakes are drawn more often, and then weigh less
    for done, rows in enumerate(random.choice(len(inputs), (steps, BATCH), p=odds / odds.sum(dtype=float))):
        active = np.hstack([np.maximum(inputs[rows] @ first, 0), inputs[rows, -1:]])
        chosen = np.eye(outputs, dtype=np.float32)[step[rows].astype(int)]
        advice = (active * (chosen @ second)).sum(axis=1) - thrift[rows]
        slope = ((1 / (1 + np.exp2(np.clip(-advice, -30, 30))) - (profit[rows] > 0)) * odds[rows])[
            :, None
        ] * chosen
        gradients = (inputs[rows].T @ ((slope @ second) * (active > 0))[:, :hidden], slope.T @ active)
        for layer, gradient, (drift, power) in zip((first, second), gradients, moments, strict=True):
            drift += 0.1 * (gradient - drift)
            power += 0.01 * (gradient * gradient - power)
            layer -= (1 - done / steps) * (RATE * drift / (np.sqrt(power) + 1e-3) + DECAY * layer)
    first[:features] /= scale[:, None]
    first[features] -= mean @ first[:features]
    for each in range(outputs):
        mine = step == each
        print(
            f"step {each}: {mine.sum()} x {gain[mine].mean():.1f} bits in {nanoseconds[mine].mean():.0f} ns"
        )
    return [*first, *second]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("table", choices=["advisor", "chances"])
    parser.add_argument(
        "paths", nargs="+", type=Path, metavar="DIR", help="8-bit 4:2:0 clips, or folders of them"
    )
    arguments = parser.parse_args()
    files = footage.listed(arguments.paths, [], None)
    runs = [
        (Path(file.path), qp, arguments.table, place * len(QPS) + turn)
        for place, file in enumerate(files)
        for turn, qp in enumerate(QPS)
    ]
    with ProcessPoolExecutor() as pool:
        seen = list(pool.map(watch, runs))
    if arguments.table == "advisor":
        title = "The advisor's weights: a row per feature and one of biases, then a row per step."
        lines = [" ".join(f"{value:.4f}" for value in row) for row in fit_advisor(seen)]
    else:
        title = "Each context's first chance of a one, in 1024ths: all for key frames, then the rest."
        values = [str(value) for value in fit_chances(seen).ravel()]
        lines = [" ".join(values[start : start + 24]) for start in range(0, len(values), 24)]
    folder = trained.FOLDER if arguments.table == "advisor" else Path()
    (folder / f"{arguments.table}.txt").write_text("\n".join([f"# {title}", *lines, ""]))


if __name__ == "__main__":
    main()
