"""Each SIMD kernel against its plain twin: the same result, and the same bytes in all their memory.

These are this processor's kernels, AVX2 or NEON. tools/arm.py runs the same cases on an emulated ARM, whose
plain and NEON kernels must then both agree with the plain ones here.
"""

import itertools
import os
import platform
from pathlib import Path

import numpy as np
import pytest

from codec.stages.block import taps as filters
from codec.stages.block.tables import stream_tables
from codec.stages.loopfilter.cnn import for_kernel
from tools.armlib import machines
from tools.armlib.machines import PATH_STEP, SLOTS, At, Linked

HERE = machines.Native()
ARM_SERVER = os.environ.get(machines.SERVER_VARIABLE)
TESTED = machines.Emulated(Path(ARM_SERVER)) if ARM_SERVER else HERE

PEAK, STRIDE, WIDE, MARGIN = 1023, 80, 104, 8
SIDES = (4, 8, 16, 32, 64)
SIZES = list(itertools.product(SIDES, SIDES))
(LUMA, CHROMA), (SHARP, SMOOTH) = filters.usual_interpolation(), filters.intra_filters()
RISE, FALL = max((taps[taps > 0].sum() / 256, -taps[taps < 0].sum() / 256) for taps in LUMA)
FINE = (int(-8 * PEAK * 2 * RISE * FALL) - 2, int(8 * PEAK * (RISE**2 + FALL**2)) + 2)
"""The range of a fine prediction, where the worst samples meet the sharpest filter both ways."""
WORD = (-32768, 32767)

pytestmark = pytest.mark.skipif(TESTED.plain == TESTED.simd, reason="SIMD is absent or switched off")


def agree(name, *arguments):
    result, arrays = HERE.run(name, False, arguments)
    for simd in (False, True) if ARM_SERVER else (True,):
        twin_result, twin_arrays = TESTED.run(name, simd, arguments)
        case = (name, "SIMD" if simd else "plain", [each for each in arguments if isinstance(each, int)])
        assert result == twin_result, case
        same = [array.tobytes() == twin.tobytes() for array, twin in zip(arrays, twin_arrays, strict=True)]
        assert all(same), case
    return arrays


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def textures(rng, low=0, high=PEAK, stride=STRIDE):
    """Noise, gentle noise, and the patterns of extremes that make sums and differences largest."""
    y, x = np.indices((64 + 2 * MARGIN, stride))
    extremes = [rng.integers(2, size=y.shape), y < 0, y >= 0, (x + y) % 2, x // 2 % 2, (x // 2 + y // 2) % 2]
    gentle = (low + high) // 2 + x + rng.integers(-12, 13, y.shape)
    made = [rng.integers(low, high + 1, y.shape), gentle, *(np.where(each, high, low) for each in extremes)]
    return [each.clip(low, high).astype(np.int16) for each in made]


def pairs(rng, first=(0, PEAK), second=(0, PEAK), stride=STRIDE):
    """Each texture with another of its kind, and with that one's negative. The second is scratch memory."""
    for a, b in zip(textures(rng, *first, stride), textures(rng, *second), strict=True):
        yield a, b
        yield a, (sum(second) - b.astype(int)).astype(np.int16)


def inside(plane):
    return At(plane, MARGIN * plane.shape[1] + MARGIN)


def blank(stride=STRIDE):
    return np.full((64 + 2 * MARGIN, stride), 12345, np.int16)


def test_every_slot_has_a_test():
    source = Path(__file__).read_text()
    assert [name for name in SLOTS if f'"{name}"' not in source] == []


@pytest.mark.skipif(
    TESTED is not HERE or platform.machine() != "x86_64", reason="on ARM a slot may keep its plain kernel"
)
def test_every_slot_has_an_avx2_twin():
    assert [name for name in SLOTS if HERE.plain[name] == HERE.simd[name]] == []


@pytest.mark.parametrize("name", ["sad", "sse", "satd"])
def test_measures(rng, name):
    for (a, b), (w, h), b_stride in itertools.product(pairs(rng, stride=WIDE), SIZES, (STRIDE, 0)):
        agree(name, inside(a), WIDE, b, b_stride, w, h)


def test_sad_of_fine_predictions(rng):
    for (a, b), (w, h) in itertools.product(pairs(rng, FINE, FINE), SIZES):
        agree("sad", a, STRIDE, b, STRIDE, w, h)


def test_gradients(rng):
    for (a, b), (w, h) in itertools.product(pairs(rng, stride=WIDE), SIZES):
        agree("gradients", np.ones(6, np.int64), inside(a), WIDE, b, w, h)


def test_measures_by_cell(rng):
    for (a, b), w, h in itertools.product(pairs(rng, stride=WIDE), SIDES[1:], SIDES[1:]):
        agree("satd_cells", np.ones(64, np.uint16), inside(a), WIDE, b, STRIDE, w, h)
        agree("grid_errors", np.ones(64, np.int16), inside(a), WIDE, b, w, h)
        if w > 8:
            agree("cell_errors", np.ones(64, np.int32), np.ones(64, np.int32), inside(a), WIDE, b, w, h)
    agree("satd_cells", np.ones(64, np.uint16), inside(a), WIDE, b, 0, 48, 8)
    for a, b in pairs(rng):
        agree("sad_cross", np.ones(4, np.int32), inside(a), inside(b), STRIDE)


def test_planar(rng):
    for (above, left), (w, h), dc in itertools.product(pairs(rng), SIZES, (-1, 0, 300, PEAK)):
        weights = (32 >> (2 * np.arange(68) >> rng.integers(3)).clip(0, 6)).astype(np.int16)
        agree("planar", inside(blank(WIDE)), WIDE, above, left, weights, w, h, dc)


def test_narrowing_a_row(rng):
    row = rng.permutation(np.tile(np.arange(PEAK + 1, dtype=np.int16), 2))
    for start, count in itertools.product((0, 3), (1, 15, 16, 17, 79, 2040)):
        narrowed, _ = agree("narrow", At(np.full(row.size, 77, np.uint8), start), At(row, start), count)
        wanted = np.minimum((row[start : start + count] + 2) // 4, 255)
        assert np.array_equal(narrowed[start : start + count], wanted)


def test_moving_blocks(rng):
    for (a, b), (w, h) in itertools.product(pairs(rng, stride=WIDE), SIZES):
        agree("copy", inside(blank()), STRIDE, inside(a), WIDE, w, h)
        agree("transpose", inside(blank()), STRIDE, inside(a), WIDE, w, h)
        agree("subtract", blank(), inside(a), WIDE, b, w, h)
    agree("copy", blank(), STRIDE, a, WIDE, 48, 12)  # a CTU that the picture's edge cuts
    agree("sse", a, WIDE, b, STRIDE, 48, 12)


@pytest.mark.parametrize("residuals", [(-PEAK, PEAK), WORD])
def test_add(rng, residuals):
    for (a, b), (w, h) in itertools.product(pairs(rng, second=residuals, stride=WIDE), SIZES):
        agree("add", inside(blank()), STRIDE, inside(a), WIDE, b, w, h)


def test_average(rng):
    for (a, b), (w, h) in itertools.product(pairs(rng, FINE, FINE), SIZES):
        agree("average", inside(blank(WIDE)), WIDE, a, b, w, h)


@pytest.mark.parametrize("values", [(0, PEAK), FINE], ids=["samples", "fine"])
def test_blend(rng, values):
    """The temporal prefilter blends fine predictions."""
    mask = rng.integers(0, 65, (64, WIDE)).astype(np.int16)
    for (a, b), (w, h), mask_stride in itertools.product(pairs(rng, values, values, WIDE), SIZES, (WIDE, 0)):
        agree("blend", inside(a), WIDE, b, mask, mask_stride, w, h)


@pytest.mark.parametrize("table", [LUMA, CHROMA], ids=["luma", "chroma"])
def test_interpolate(rng, table):
    taps, half = table.shape[1], table[len(table) // 2]
    signs = np.resize(np.sign(half), WIDE)
    ringing = [np.where(np.outer(signs[:80], signs) * way > 0, PEAK, 0).astype(np.int16) for way in (1, -1)]
    for plane, (w, h) in itertools.product([*textures(rng, stride=WIDE), *ringing], SIZES):
        across, down = table[rng.integers(1, len(table), 2)]
        for both in ((None, None), (across, None), (None, down), (across, down), (half, half)):
            fine = agree("interpolate", blank(), inside(plane), WIDE, w, h, *both, taps)[0][:h, :w]
            assert FINE[0] <= fine.min() and fine.max() <= FINE[1]


def test_interpolate_roughly(rng):
    for plane, w, h in itertools.product(textures(rng, stride=WIDE), SIDES[1:], SIDES[1:]):
        for across, down in (CHROMA[2 * rng.integers(16, size=2)], CHROMA[[0, 16]]):
            rough = agree("interpolate_roughly", blank(), inside(plane), WIDE, w, h, across, down)[0]
            exact = agree("interpolate", blank(), inside(plane), WIDE, w, h, across, down, 4)[0]
            assert np.abs(rough - exact).max() <= 8 * 3  # of 8 * 1023


@pytest.mark.parametrize("table", [SHARP, SMOOTH], ids=["sharp", "smooth"])
def test_angular(rng, table):
    for edge, (w, h) in itertools.product(textures(rng), SIZES):
        for angle in (-64, 0, 64, *rng.integers(-63, 64, 3).tolist()):
            agree("angular", inside(blank(WIDE)), WIDE, inside(edge), w, h, angle, table)


@pytest.mark.parametrize("values", [(0, 8 * PEAK), (4000, 4400), FINE])
def test_bdof(rng, values):
    moved = [(each, np.roll(each, (1, -1), (0, 1))) for each in textures(rng, *values)]
    for (a, b), w, h in itertools.product([*pairs(rng, values, values), *moved], SIDES[1:], SIDES[1:]):
        agree("bdof", inside(blank(WIDE)), WIDE, a, b, w, h, 64)


def test_matrix(rng):
    """Up to the largest weights that an intra stage may give."""
    for edge, (w, h), most in itertools.product(textures(rng)[:4], SIZES, (200, 15000)):
        count = w + h + 2
        weights = rng.integers(-most // 2, most, w * h * count).astype(np.int16)
        agree("matrix", inside(blank(WIDE)), WIDE, inside(edge), count, weights, w, h)


def test_the_sharpest_taps_that_a_stage_may_give(rng):
    sharpest = np.array([0, -32, -32, 192, 192, -32, -32, 0], np.int16)
    assert np.abs(sharpest).sum() == filters.LARGEST_GAIN * filters.TAP_SUM
    signs = np.resize(np.sign(sharpest), WIDE)
    planes = [np.where(np.outer(signs[:80], signs) * way > 0, PEAK, 0).astype(np.int16) for way in (1, -1)]
    a, b = (
        agree("interpolate", blank(), inside(each), WIDE, 32, 32, sharpest, sharpest, 8)[0] for each in planes
    )
    assert (a[:32, :32].astype(int) - b[:32, :32]).max() == 8 * PEAK * filters.LARGEST_GAIN**2
    for first, second in (a, b), (b, a), (a, a):
        agree("average", blank(), STRIDE, first, second, 32, 32)
        agree("bdof", blank(), STRIDE, first, second, 32, 32, 64)


def padded(matrix):
    return np.pad(matrix, [(0, 64 - side) for side in matrix.shape]).astype(np.int16)


def paired(matrix):
    return np.ascontiguousarray(padded(matrix).reshape(32, 2, 64).transpose(0, 2, 1))


def gain(area):
    return 5 - area.bit_length() // 2


@pytest.mark.parametrize("family", range(4))
def test_transform(rng, family):
    """A stream may hold any coefficients, so the inverse must agree even where it overflows."""
    residuals, coefficients = textures(rng, -PEAK, PEAK), textures(rng, *WORD) + textures(rng, -300, 300)[:2]
    for w, h in SIZES if family == 0 else itertools.product(SIDES[:-1], repeat=2):
        across, down = (stream_tables().transforms[family, side] for side in (w, h))
        kept = min(w, 32), min(h, 32)
        for block in residuals:
            shifts = 12 - gain(w), 12 + gain(w) - gain(w * h)
            agree("transform", blank(), block, paired(across.T), padded(down), w, h, *kept, *shifts)
        for block, used in itertools.product(
            coefficients, (kept, (2, 2), (kept[0] - 2, 4), (4, kept[1] - 2))
        ):
            shifts = 13 + gain(w * h) - gain(h), 11 + gain(h)
            agree("transform", blank(), block, paired(across), padded(down.T), *used, w, h, *shifts)


def test_quantiser_measures(rng):
    blocks = textures(rng, *WORD) + textures(rng, -40, 40)
    for block, w, h in itertools.product(blocks, SIDES[:-1], SIDES[:-1]):
        ranks = (1 + rng.permutation(w * h)).astype(np.int16)
        floors = rng.integers(4096, 16384, w * h).astype(np.int16)
        for value in (0, 1, 37, 32700, 32767):
            agree("last_above", block, ranks, w, h, value)
            agree("excess", np.ones(2, np.int32), block, floors, w, h, value)


@pytest.mark.parametrize("count", [1, 2, 3, 4, 17, 1024])
def test_trellis(rng, count):
    for spread in (1, 3, 1000, 1e9):
        costs = rng.normal(0, spread, (2, count + 1, 4)).astype(np.float32)
        for branches, starts in (costs, np.rint(costs) + np.float32(0.5)):  # the second has ties
            agree("trellis", np.ones(count, np.uint16), np.ones(8, np.float32), branches, starts, count)


@pytest.mark.parametrize("side", [4, 8, 32])
def test_trellis_paths(rng, side):
    scan = sorted(itertools.product(range(side), repeat=2), key=lambda place: (sum(place), place[0]))
    prices, offsets = rng.uniform(0, 8, 256).astype(np.float32), rng.integers(0, 50, 128).astype(np.int16) * 4
    for count, spread, largest in itertools.product((1, 2, 11, side * side), (1, 1000), (100, 32767)):
        columns, rows = np.array(scan[:count]).T
        steps = np.zeros(count, PATH_STEP)
        steps["changes"], steps["templates"] = (
            rng.normal(-4, spread, (count, 4)).round(1),
            rng.integers(largest + 1, size=(count, 4)),
        )
        steps["prices"] = 4 * rng.integers(8, size=count)
        steps["row"], steps["live_rows"] = rows, np.minimum(columns + rows + 2, side + 1)
        starts = rng.normal(0, spread * count**0.5, (count, 4)).astype(np.float32)
        linked = Linked(steps, {"prices": prices})
        agree(
            "trellis_paths", np.ones(count, np.uint16), np.ones(8, np.float32), linked, starts, offsets, count
        )


def test_hidden_layer(rng):
    weights, inputs = rng.normal(size=(57, 32)).astype(np.float32), rng.normal(size=56).astype(np.float32)
    hidden = agree("hidden_layer", np.ones(32, np.float32), weights, inputs, 56)[0]
    assert hidden == pytest.approx(inputs @ weights[:56] + weights[56], abs=1e-4)


@pytest.mark.parametrize(("inputs", "outputs"), [(16, 24), (24, 24), (24, 8)])
def test_convolution(rng, inputs, outputs):
    rows = rng.integers(-4000, 4000, (3, 14, inputs)).astype(np.int16)
    weights = rng.integers(-4000, 4000, (outputs, 3, 3, inputs)).astype(np.int16)
    windows = np.lib.stride_tricks.sliding_window_view(rows.astype(int), 3, axis=1)
    sums = np.einsum("jxci,ojic->xo", windows, weights.astype(int)) + 2048 >> 12
    for bounds in (np.sort(rng.integers(-9000, 9000, (2, outputs)), 0), np.repeat([WORD], outputs, 0).T):
        to, limits = np.ones((12, outputs), np.int16), np.ascontiguousarray(bounds, np.int16)
        found = agree("convolution", to, rows, 14 * inputs, 12, inputs, for_kernel(weights), outputs, limits)
        assert np.array_equal(found[0].reshape(sums.shape), sums.clip(*bounds))


@pytest.mark.parametrize("vertical", [0, 1])
def test_deblock(rng, vertical):
    y, x = np.indices((32, 32))
    beyond = (x if vertical else y) >= MARGIN
    steps = [
        (base + beyond * rng.integers(-jump, jump + 1) + rng.integers(noise, size=y.shape)).clip(0, PEAK)
        for base, jump, noise, _ in itertools.product(
            (-4, 500, PEAK - 4), (4, 40, 400), (1, 4, 16, 60), range(6)
        )
    ]
    changed = 0
    for plane in [*(each.astype(np.int16) for each in steps), *textures(rng)]:
        fixed = ([75, 1, 0, 2], [324] * 4), ([0, 0, 40, 0], [324] * 4)
        for limits, flatness in (rng.integers(0, [[76], [325]], (2, 4)), *fixed):
            thresholds = np.array(limits, np.int16), np.array(flatness, np.int16)
            after = agree("deblock", inside(plane), plane.shape[1], vertical, *thresholds)[0]
            changed += not np.array_equal(after, plane)
    assert changed > len(steps)


def test_classify(rng):
    y, x = np.indices((80, WIDE))
    waves = [
        512 + size * np.sin(x * np.cos(angle) + y * np.sin(angle)) + rng.normal(0, size / 9, y.shape) * x / 40
        for size, angle in itertools.product((1.5, 4, 10, 30, 100, 300), np.arange(8) * np.pi / 8)
    ]
    seen = set()
    for plane in [*textures(rng, stride=WIDE), *(each.clip(0, PEAK).astype(np.int16) for each in waves)]:
        for w, h in ((16, 8), (32, 24), (48, 56), (64, 64)):
            classes = agree("alf_classify", np.zeros(256, np.uint8), inside(plane), WIDE, w, h)[0]
            seen.update((classes // 4).tolist())
    assert len(seen) > 20


def test_alf(rng):
    planes = textures(rng, stride=WIDE)
    offset = inside(planes[0]).offset
    for plane, guide, most in itertools.product(planes, planes[:3], (4, 255)):
        offsets = rng.integers(0, 4, 12) * WIDE + rng.integers(-3, 4, 12)
        limits = rng.integers(most // 2, most + 1, 3)
        taps = machines.alf_taps(plane, guide, offsets, limits)
        for weights in (rng.integers(-127, 128, (16, 12)), rng.choice([-127, 127], (16, 1)).repeat(12, 1)):
            rows = machines.row_pointers(weights.astype(np.int16))
            for blocks in (4, 8, 12, 16):
                agree("alf_filter", blank(WIDE), taps, offset, rows, blocks)
        features = agree("alf_features", np.ones(4 * 13 * 16, np.int16), taps, offset, planes[0])[0]
        sums = rng.integers(-(2**30), 2**30, 91 * 8).astype(np.int32)
        agree("alf_correlate", sums, features, rng.permutation(13).astype(np.uint8))
