import numpy as np
import pytest
from scipy import ndimage

from codec.media.frame import VideoFormat
from codec.stages.model import Picture, Plan
from codec.stages.postfilter.zoom import shrink
from codec.stages.protocols import Setup
from codec.stages.registry import create


def run(name, rows, depth=8, **options):
    format = VideoFormat(len(rows[0]), len(rows), "grey", depth)
    (plane,) = create("postfilter", name, Setup(format), options).apply((np.array(rows, format.dtype),))
    assert plane.dtype == format.dtype
    return plane


def test_cross_worked_by_hand():
    impulse = np.zeros((9, 9))
    impulse[4, 4] = 168  # over 16 it is 10.5, which rounds up
    expected = np.zeros((9, 9))
    expected[4, 1:8] = expected[1:8, 4] = 11
    expected[4, 4] = 42
    np.testing.assert_array_equal(run("cross", impulse), expected)


def test_cross_matches_scipy_as_post_filter_and_as_prefilter():
    plane = np.random.default_rng(0).integers(0, 1024, (13, 5), np.uint16)
    kernel = np.zeros((7, 7), int)
    kernel[3] = kernel[:, 3] = 1
    kernel[3, 3] = 4
    expected = (ndimage.correlate(plane.astype(int), kernel, mode="nearest") + 8) // 16
    np.testing.assert_array_equal(run("cross", plane, 10), expected)
    prefilter = create("prefilter", "cross", Setup(VideoFormat(5, 13, "grey", 10)))
    np.testing.assert_array_equal(prefilter.apply(Picture(0, (plane,)), [], Plan(0, "I"), 27)[0], expected)


@pytest.mark.parametrize(
    ("samples", "qp", "expected"),
    [
        ((100, 100, 120, 120), 16, (106, 114)),  # d = 100 / 16 = 6
        ((120, 120, 100, 100), 16, (114, 106)),  # d = -6
        ((100, 100, 140, 140), 16, (104, 136)),  # d = 12, less 2 * 12 - 16
        ((100, 100, 160, 160), 16, (100, 160)),  # d = 18: a real edge
        ((90, 100, 130, 150), 10, (103, 127)),  # d = (270 - 800 + 1040 - 450) / 16 = 3
        ((200, 255, 255, 255), 25, (245, 255)),  # d = -10, and C is clipped
    ],
)
def test_deblock_worked_by_hand(samples, qp, expected):
    row = [50] * 6 + list(samples)
    wanted = [[*row[:7], *expected, row[9]]]
    assert run("deblock", [row], qp=qp).tolist() == wanted
    assert run("deblock", np.transpose([row]), qp=qp).T.tolist() == wanted


def test_deblock_scales_qp_at_10_bits_and_takes_a_last_lone_sample():
    assert run("deblock", [[400] * 8 + [480]], 10, qp=16)[0, 7:].tolist() == [425, 455]


NEIGHBOURHOOD = [[10, 20, 30], [40, 90, 44], [12, 60, 16]]  # corners 68, sides 164


def demosquito_centre(changes=(), bright=250, **options):
    block = np.full((8, 8), 10)
    block[:3, :3], block[7, 7] = NEIGHBOURHOOD, bright  # the threshold is 130
    for place in changes:
        block[place] = 200
    return run("demosquito", block, **{"max_diff": 255, **options})[1, 1]


def test_demosquito_worked_by_hand():
    assert demosquito_centre(kernel="7.1") == (68 + 2 * 164 + 4 * 90 + 8) // 16 == 47
    assert demosquito_centre(kernel="7.1a") == (5 * 68 + 7 * 164 + 16 * 90 + 32) // 64 == 46
    assert demosquito_centre(kernel="7.1b") == (5 * 68 + 8 * 164 + 12 * 90 + 32) // 64 == 43
    assert demosquito_centre([(2, 0)]) == (16 + 5 * 164 + 12 * 90) // 32 == 59  # 7.2
    assert demosquito_centre([(1, 2)]) == (16 + 5 * 68 + 12 * 90) // 32 == 44  # 7.3
    assert demosquito_centre([(0, 0), (0, 1)]) == 90  # on an edge
    assert demosquito_centre(bright=10) == 90  # the threshold falls to 50, between the samples
    assert demosquito_centre(max_diff=5) == 85  # 7.4


@pytest.mark.parametrize("depth", [8, 10])
def test_demosquito_smooths_a_flat_block_whole(depth):
    scale = 1 << (depth - 8)
    block = np.zeros((8, 8))
    block[4, 4] = 12 * scale
    assert run("demosquito", block, depth, max_diff=255)[4, 4] == 3 * scale
    block[4, 4] = 16 * scale
    assert run("demosquito", block, depth, max_diff=255)[4, 4] == 16 * scale


@pytest.mark.parametrize(
    ("form", "expected"),
    [
        # P = 100, L - R = 30, T - B = -50, the diagonals 250 + 200 - 10 - 0 = 440, L + R + T + B = 340.
        ("full", [[6712 // 64, 5352 // 64], [6632 // 64, 7032 // 64]]),
        ("simplified", [[784 // 8, 724 // 8], [884 // 8, 824 // 8]]),
        ("smoothing", [[1508 // 16, 1388 // 16], [1708 // 16, 1588 // 16]]),
    ],
)
def test_zoom_worked_by_hand(form, expected):
    zoomed = run("zoom", [[250, 60, 10], [100, 100, 70], [0, 110, 200]], form=form)
    assert zoomed.shape == (6, 6)
    assert zoomed[2:4, 2:4].tolist() == expected


def test_zoom_clips_its_overshoot():
    assert run("zoom", [[0, 1023]], 10)[0].tolist() == [0, 128, 895, 1023]


def test_shrink_takes_means_and_rounds_odd_sizes_up():
    (plane,) = shrink((np.array([[1, 2, 255], [3, 4, 255], [9, 10, 7]], np.uint8),))
    assert plane.tolist() == [[3, 255], [10, 7]]
