"""The temporal prefilter: what it takes out of a picture, and what it must leave."""

import numpy as np
import pytest
from scipy import ndimage

from codec import Encoder, Frame, Settings, VideoFormat
from codec.stages import registry
from codec.stages.model import Picture, Plan
from codec.stages.prefilter.temporal import Temporal
from codec.stages.protocols import Setup

FORMAT = VideoFormat(96, 64, "grey")
TEXTURE = 128 + 400 * ndimage.gaussian_filter(np.random.default_rng(1).standard_normal((64, 96)), 2.5)


def scene(x=0.0):
    return ndimage.shift(TEXTURE, (0, -x), mode="grid-wrap").clip(20, 235)


def noisy(lumas, sigma, format=FORMAT):
    random, dtype = np.random.default_rng(0), np.uint8 if format.depth == 8 else np.uint16
    planes = [(luma + random.normal(0, sigma, luma.shape)).round().astype(dtype) for luma in lumas]
    return [Picture(index, (plane,)) for index, plane in enumerate(planes)]


def filtered(pictures, plan, format=FORMAT, **options):
    setup = Setup(format)
    setup.motion = registry.create("motion", "hierarchical", setup).search
    others = [picture for picture in pictures if picture.index != plan.index]
    return registry.create("prefilter", "temporal", setup, options).apply(
        pictures[plan.index], others, plan, 30
    )


def test_it_takes_noise_out_of_a_moving_scene():
    (luma,) = filtered(noisy([scene(1.5 * index) for index in range(9)], 4), Plan(4, "I"))
    assert np.std(luma - scene(6)) < 2.5


def test_the_more_depends_on_a_picture_the_more_noise_is_taken_out():
    pictures = noisy([scene()] * 9, 4)
    left = [
        np.std(filtered(pictures, Plan(4, "P", (0,), qp_offset=each))[0] - scene()) for each in (-3, 2, 8)
    ]
    assert left[0] < 0.9 * left[1] < 0.8 * left[2]


def test_an_anchor_gets_further_neighbours():
    pictures = noisy([scene(0.5 * index) for index in range(17)], 3)
    plan = Plan(8, "P", (0,), qp_offset=-2)
    near, further = (filtered(pictures, plan, further=on, background_layers=0)[0] for on in (False, True))
    assert np.std(further - scene(4)) < 0.95 * np.std(near - scene(4))


def test_it_leaves_a_change_of_colour_alone():
    colours = [np.full((32, 48), 40 if index == 2 else 200, np.uint8) for index in range(5)]
    pictures = [Picture(index, (scene().astype(np.uint8), each, each)) for index, each in enumerate(colours)]
    assert np.abs(filtered(pictures, Plan(2, "I"), VideoFormat(96, 64))[1].astype(int) - 40).max() <= 1


@pytest.mark.parametrize(("depth", "bias"), [(8, -1 / 8), (10, 0)])
def test_it_darkens_by_just_what_the_decoders_rounding_brightens(depth, bias):
    format = VideoFormat(96, 64, "grey", depth)
    pictures = noisy([scene()] * 9, 2, format)
    (luma,) = filtered(pictures, Plan(4, "I"), format, background_layers=0)
    assert luma.mean() - np.mean([each.luma for each in pictures]) == pytest.approx(bias, abs=0.09)


@pytest.mark.parametrize("plan", [Plan(0, "I"), Plan(24, "P", (0,))])
def test_far_pictures_take_out_noise_that_lasts_for_many_frames(plan):
    grains = noisy([scene()] * 10, 1.5)  # as from a camera whose own coder renews a block now and then
    pictures = [Picture(index, grains[(index + 5) // 10].planes) for index in range(49)]
    near, far = (filtered(pictures, plan, background_layers=layers)[0] for layers in (0, 1))
    assert np.std(far - scene()) < 0.65 * np.std(near - scene())


def test_far_pictures_leave_a_slow_pan_alone():
    pictures = noisy([scene(0.25 * index) for index in range(49)], 1)
    near, far = (filtered(pictures, Plan(0, "I"), background_layers=layers)[0] for layers in (0, 1))
    assert np.array_equal(near, far)


def test_far_pictures_leave_no_ghost_of_a_faint_figure():
    lumas = [scene() for _ in range(49)]
    for luma in lumas[8:]:
        luma[16:48, 32:64] += 6
    (luma,) = filtered(noisy(lumas, 1), Plan(0, "I"))
    assert abs(np.mean((luma - scene())[16:48, 32:64])) < 0.3


def test_a_slow_change_of_light_is_not_lagged():
    pictures = noisy([scene() + index / 25 for index in range(33)], 1)
    near, far = (filtered(pictures, Plan(24, "P", (0,)), background_layers=layers)[0] for layers in (0, 1))
    assert far.mean() == pytest.approx(near.mean(), abs=0.15)


def test_a_subclass_with_its_own_apply_sees_only_its_reach(monkeypatch):
    registry.entries()
    monkeypatch.setattr(registry, "_entries", dict(registry._entries))
    distances = set()

    @registry.register("prefilter", "test-own-apply")
    class Own(Temporal):
        def apply(self, picture, neighbours, plan, qp):
            distances.update(abs(each.index - picture.index) for each in neighbours)
            return picture.planes

    encoder = Encoder(FORMAT, Settings(preset="fast", options={"prefilter": "test-own-apply"}))
    for picture in noisy([scene()] * 20, 1):
        encoder.push(Frame(picture.planes))
    encoder.flush()
    assert max(distances) == Temporal.reach
