"""The advisor: a network that bets whether a step's gain pays for its time."""

import sys
from collections.abc import Sequence
from typing import Any, Final

import numpy as np
from numpy.typing import NDArray

from codec import CodecError
from codec._ext.block.encoder.encode import ADVISOR_SHAPE, ADVISOR_WEIGHTS
from codec._ext.block.training.journal import Journal
from codec.stages import Coded, Job
from codec.stages.block import search
from trainlib import pieces
from trainlib.watched import Watched

Array = NDArray[Any]

FRAMES = 17
JOURNAL_ENTRIES = 40_000
KEY_REPEATS = 2
"""Key frames are few, and take a large part of the bits."""
LOG_MIN_GAINS = {"slow": (-10.0, -4.5), "medium": (-4.0, -0.5), "fast": (-1.5, 2.0)}
"""Log2 of the range of `min_gain` that the advisor is trained for. `realtime` shares that of `fast`."""
PRESETS: Final = ("medium", "fast", "realtime", "slow", "medium", "fast", "slow", "medium", "realtime")
LOW_DELAY_EVERY = 8
BATCHES, BATCH = 6000, 1024
RATE, DECAY = 0.008, 8e-4
LARGEST_STAKE = 2000


def watch(piece: pieces.Piece) -> Array:
    random, entries = np.random.default_rng(piece.number), []

    def watcher(coder: Watched, job: Job) -> Coded:
        for _ in range(1 if job.references else KEY_REPEATS):
            coder.thrift, coder.key_effort = 2 ** random.uniform(*LOG_MIN_GAINS[coder.setup.preset]), 1
            encoding, journal = coder.prepare(job), Journal(JOURNAL_ENTRIES, int(random.integers(1 << 32)))
            encoding.observe(journal)
            coded = coder.finish(job, encoding)
            entries.append(journal.entries())
        return coded

    _start_from_zeros_if_stale()
    Watched.watcher = watcher
    preset = PRESETS[piece.number % len(PRESETS)]
    pieces.encode(
        piece.frames(FRAMES),
        qp=piece.qp + 2,
        preset=preset,
        low_delay=piece.number % LOW_DELAY_EVERY == LOW_DELAY_EVERY - 1,
        options={"coder": "watched", "coder.ternary_splits": preset == "slow"},
    )
    return np.concatenate(entries)


def _start_from_zeros_if_stale() -> None:
    try:
        search.trained_advisor()
    except CodecError:
        print("the advisor's weights do not fit its features: starting from zeros", file=sys.stderr)
        search.ADVISOR_FILE.write_text("0 " * ADVISOR_WEIGHTS)


def fit(runs: Sequence[Array]) -> None:
    features, _, steps = ADVISOR_SHAPE
    entries = np.concatenate(runs)
    inputs, (step, log_min_gain, gain, nanoseconds) = entries[:, :features], entries[:, features:].T
    for each in range(steps):
        if (taken := step == each).any():
            bits, time = gain[taken].mean(), nanoseconds[taken].mean()
            print(f"step {each}: {taken.sum()} x {bits:.1f} bits in {time:.0f} ns")
    profit = np.clip(gain - 2**log_min_gain * nanoseconds / 1000, -LARGEST_STAKE, LARGEST_STAKE)
    mean, scale = inputs.mean(axis=0), inputs.std(axis=0) + 0.05
    first, second = _network(
        (inputs - mean) / scale, step.astype(int), log_min_gain, profit / 2 ** (log_min_gain / 2)
    )
    first[:features] /= scale[:, None]
    first[features] -= mean @ first[:features]
    lines = ["# The advisor's weights: a row per feature and one of biases, then a row per step."]
    lines += [" ".join(f"{value:.4f}" for value in row) for row in [*first, *second]]
    search.ADVISOR_FILE.write_text("\n".join([*lines, ""]))


def _network(inputs: Array, step: Array, log_min_gain: Array, profit: Array) -> tuple[Array, Array]:
    """One hidden layer, by Adam: logistic regression on whether a step paid, weighted by the stake."""
    features, hidden, steps = ADVISOR_SHAPE
    random = np.random.default_rng(0)
    inputs = np.hstack([inputs, np.ones((len(inputs), 1), np.float32)])
    first = random.normal(0, 0.5 * features**-0.5, (features + 1, hidden)).astype(np.float32)
    second = random.normal(0, 0.1, (steps, hidden + 1)).astype(np.float32)
    moments = [[np.zeros_like(layer), np.zeros_like(layer)] for layer in (first, second)]
    odds = np.sqrt(np.abs(profit))  # high stakes are drawn more often, and then weigh less
    for done, rows in enumerate(random.choice(len(inputs), (BATCHES, BATCH), p=odds / odds.sum(dtype=float))):
        active = np.hstack([np.maximum(inputs[rows] @ first, 0), inputs[rows, -1:]])
        chosen = np.eye(steps, dtype=np.float32)[step[rows]]
        advice = (active * (chosen @ second)).sum(axis=1) - log_min_gain[rows]
        belief = 1 / (1 + np.exp2(np.clip(-advice, -30, 30)))
        slope = ((belief - (profit[rows] > 0)) * odds[rows])[:, None] * chosen
        gradients = (inputs[rows].T @ ((slope @ second) * (active > 0))[:, :hidden], slope.T @ active)
        for layer, gradient, (drift, power) in zip((first, second), gradients, moments, strict=True):
            drift += 0.1 * (gradient - drift)
            power += 0.01 * (gradient * gradient - power)
            layer -= (1 - done / BATCHES) * (RATE * drift / (np.sqrt(power) + 1e-3) + DECAY * layer)
    return first, second
