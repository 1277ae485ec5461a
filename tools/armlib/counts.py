"""Counts the instructions that a kernel executes under qemu, for calls that are typical of the coder."""

import itertools
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from codec.stages.block import taps

from .machines import PATH_STEP, QEMU, Argument, At, Emulated, Linked, alf_taps, row_pointers

STRIDE = 80
Call = tuple[str, str, tuple[Argument, ...]]
"""A kernel, what it is given in words, and its arguments."""


def typical_calls() -> Iterator[Call]:
    """The samples are gentle noise. Few kernels take a path that depends on the values."""
    rng = np.random.default_rng(1)

    def noise(low: int, high: int, *shape: int) -> np.ndarray:
        return rng.integers(low, high, shape or (STRIDE, STRIDE)).astype(np.int16)

    def floats(*shape: int) -> np.ndarray:
        return rng.uniform(0, 8, shape).astype(np.float32)

    plane, inside = noise(500, 520), 8 * STRIDE + 8
    a, b, out, weights = At(plane, inside), noise(500, 520), noise(0, 1), noise(-64, 64)
    fine = 8 * noise(500, 520), 8 * noise(500, 520)
    luma, chroma = (table[5] for table in taps.usual_interpolation())
    square = 16, 16

    yield "interpolate", "16×16, 8 taps both ways", (out, a, STRIDE, *square, luma, luma, 8)
    yield "interpolate", "8×8, 4 taps both ways", (out, a, STRIDE, 8, 8, chroma, chroma, 4)
    yield "interpolate_roughly", "16×16", (out, a, STRIDE, *square, chroma, chroma)
    for side in 4, 8, 32:
        yield "transform", f"{side}×{side}", (out, b, weights, weights, side, side, side, side, 10, 14)
    for name, side in ("satd", 8), ("satd", 16), ("sad", 16), ("sse", 16):
        yield name, f"{side}×{side}", (a, STRIDE, b, STRIDE, side, side)
    yield "satd_cells", "32×32", (out, a, STRIDE, b, STRIDE, 32, 32)
    yield "average", "16×16", (out, STRIDE, *fine, *square)
    yield "gradients", "16×16", (out, a, STRIDE, b, *square)
    yield "bdof", "16×16", (out, STRIDE, *fine, *square, 64)
    yield "angular", "16×16", (out, STRIDE, a, *square, 23, taps.intra_filters()[0])
    yield "planar", "16×16", (out, STRIDE, a, b, noise(0, 33), *square, -1)
    yield "matrix", "8×8, 18 inputs", (out, STRIDE, a, 18, weights, 8, 8)
    for vertical, edge in enumerate(("horizontal", "vertical")):
        yield "deblock", f"a {edge} edge of 16", (a, STRIDE, vertical, noise(8, 16), noise(100, 200))

    alf = alf_taps(plane, b, noise(1, 3 * STRIDE, 12), noise(8, 64, 3))
    yield "alf_filter", "64×4", (out, alf, inside, row_pointers(noise(-64, 64, 16, 12)), 16)
    yield "alf_classify", "32×32", (out, a, STRIDE, 32, 32)
    yield "alf_features", "16×4", (out, alf, inside, b)
    yield "alf_correlate", "4×4", (out, weights, np.arange(13, dtype=np.uint8))

    yield "cell_errors", "32×32", (out, out, a, STRIDE, b, 32, 32)
    yield "grid_errors", "32×32", (out, a, STRIDE, b, 32, 32)
    yield "sad_cross", "8×8", (out, a, At(b, inside), STRIDE)
    yield "copy", "16×16", (out, STRIDE, a, STRIDE, *square)
    yield "subtract", "16×16", (out, a, STRIDE, b, *square)
    yield "add", "16×16", (out, STRIDE, a, STRIDE, weights, *square)
    yield "blend", "16×16", (a, STRIDE, b, noise(0, 65), STRIDE, *square)
    yield "transpose", "16×16", (out, STRIDE, a, STRIDE, *square)
    yield "narrow", "256 samples", (out, a, 256)
    yield "last_above", "16×16", (weights, noise(1, 257), *square, 56)
    yield "excess", "16×16", (out, weights, noise(4096, 16384), *square, 100)

    steps = np.zeros(32, PATH_STEP)
    steps["changes"], steps["row"], steps["live_rows"] = floats(32, 4), noise(0, 7, 32), 8
    paths = Linked(steps, {"prices": floats(256)})
    yield "trellis", "32 coefficients", (out, out, floats(32, 4), floats(32, 4), 32)
    yield "trellis_paths", "32 coefficients", (out, out, paths, floats(32, 4), 4 * noise(0, 50, 128), 32)
    yield "hidden_layer", "56 inputs", (out, floats(57, 32), floats(56), 56)
    layer = plane, STRIDE * 24, 4, 24, noise(-99, 99, 24, 9 * 24), 24, noise(0, 99, 2, 24)
    yield "convolution", "4 positions, 24 channels", (out, *layer)


def _one_instruction_a_block() -> str:
    """The option has two names, by qemu's version."""
    usage = subprocess.run([QEMU, "-h"], capture_output=True, text=True).stdout
    return "-one-insn-per-tb" if "-one-insn-per-tb" in usage else "-singlestep"


def count(server: Path, calls: list[Call]) -> list[tuple[int, int]]:
    """For each call, the instructions of the plain kernel and of its twin."""
    with tempfile.NamedTemporaryFile("r") as log:
        machine = Emulated(server, [_one_instruction_a_block(), "-d", "exec,nochain", "-D", log.name])
        for (name, _, arguments), simd in itertools.product(calls, (False, True)):
            machine.run(name, simd, arguments)
        machine.close()
        # The log has a line for each instruction, which ends with its function. Outside call_kernel, the
        # stretches are in turn the server's own and a kernel's.
        stretches = itertools.groupby(log, lambda line: line.endswith(" call_kernel\n"))
        counts = [sum(1 for _ in lines) for in_caller, lines in stretches if not in_caller][1::2]
    if len(counts) != 2 * len(calls):
        raise ChildProcessError(f"the log of {QEMU} shows {len(counts)} calls, and not {2 * len(calls)}")
    return list(zip(counts[::2], counts[1::2], strict=True))


def table(server: Path) -> str:
    calls = list(typical_calls())
    lines = ["| Kernel | Call | Plain | NEON | Plain / NEON |", "|---|---|--:|--:|--:|"]
    for (name, given, _), (plain, neon) in zip(calls, count(server, calls), strict=True):
        lines.append(f"| `{name}` | {given} | {plain:,} | {neon:,} | {plain / neon:.1f} |")
    return "\n".join(lines)
