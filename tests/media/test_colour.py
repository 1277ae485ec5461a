"""Colour conversions against values worked by hand, the floating-point formulas and scikit-image."""

import numpy as np
import pytest
from skimage.color import ycbcr2rgb

from codec.errors import CodecWarning
from codec.media import VideoFormat, colour


def pixel(*values, dtype=np.uint8):
    return tuple(np.full((1, 1), value, dtype) for value in values)


@pytest.mark.parametrize(
    ("tags", "samples", "rgb"),
    [
        ({}, (16, 128, 128), [0, 0, 0]),
        ({}, (235, 128, 128), [255, 255, 255]),
        ({}, (81, 90, 240), [254, 0, 0]),
        ({"matrix": 1}, (63, 102, 240), [255, 1, 0]),
        ({"matrix": 9, "depth": 10}, (294, 387, 960), [255, 0, 0]),
        ({"range": "full"}, (76, 85, 255), [254, 0, 0]),
        ({"range": "full", "matrix": 8}, (100, 138, 148), [110, 110, 70]),
        ({"matrix": 0}, (1, 2, 3), [3, 1, 2]),
        ({"chroma": "grey"}, (126,), 128),
        ({"chroma": "grey", "range": "full", "depth": 10}, (1023,), 255),
    ],
)
def test_samples_become_rgb_by_their_tags(tags, samples, rgb):
    format = VideoFormat(1, 1, **{"chroma": "444", **tags})
    assert colour.to_rgb(pixel(*samples, dtype=format.dtype), format)[0, 0].tolist() == rgb


def test_an_untagged_clip_changes_matrix_above_576_lines():
    assert colour.luma_weights(VideoFormat(720, 576)) == (0.299, 0.114)
    assert colour.luma_weights(VideoFormat(720, 577)) == (0.2126, 0.0722)
    with pytest.warns(CodecWarning, match="matrix 14"):
        colour.luma_weights(VideoFormat(720, 577, matrix=14))


def test_odd_420_agrees_with_scikit_image_on_repeated_chroma():
    format = VideoFormat(31, 17)
    random = np.random.default_rng(1)
    planes = tuple(random.integers(0, 256, shape, np.uint8) for shape in format.plane_shapes)
    rows, columns = np.indices((17, 31))
    full = np.dstack([planes[0], planes[1][rows // 2, columns // 2], planes[2][rows // 2, columns // 2]])
    expected = np.clip(ycbcr2rgb(full.astype(float)) * 255, 0, 255)
    assert np.abs(colour.to_rgb(planes, format) - expected).max() < 0.505


def test_semich_conversion_of_red_worked_by_hand():
    # (9798 * 255 + 16384) >> 15 = 76; (-5529 * 255 + 16384) >> 15 = -43; 128 + 128 clips to 255.
    assert [int(p[0, 0]) for p in colour.rgb_to_ycbcr(pixel(0, 0, 255))] == [76, 85, 255]
    assert [int(p[0, 0]) for p in colour.ycbcr_to_rgb(pixel(76, 85, 255))] == [0, 0, 254]


@pytest.mark.parametrize("depth", [8, 10])
def test_semich_conversion_keeps_greys_neutral_and_comes_back_within_one(depth):
    ramp = np.arange(1 << depth)[None]
    y, cb, cr = colour.rgb_to_ycbcr((ramp, ramp, ramp), depth)
    assert (y == ramp).all() and (cb == 1 << depth - 1).all() and (cr == cb).all()
    planes = tuple(np.random.default_rng(2).integers(0, 1 << depth, (3, 100, 100)))
    back = colour.ycbcr_to_rgb(colour.rgb_to_ycbcr(planes, depth), depth)
    assert np.abs(np.array(back, int) - planes).max() == 1
