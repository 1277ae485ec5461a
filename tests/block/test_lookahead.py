"""Typing, motion search, the temporal filter and fades, on scenes whose truth is known."""

from functools import cache

import numpy as np
import pytest
from scipy import ndimage

from codec import Encoder, Frame, Settings, VideoFormat
from codec.stages import registry
from codec.stages.lookahead.groups import batches_of, group, stand_ins
from codec.stages.model import Picture
from codec.stages.protocols import Setup

FORMAT = VideoFormat(96, 64, "grey")


@cache
def texture(seed):
    """Detail at every scale, as in a real picture."""
    noise = np.random.default_rng(seed).normal(size=(96, 128))
    layers = sum(blur * ndimage.gaussian_filter(noise, blur, mode="wrap") for blur in (1.5, 3, 6))
    return 128 + 40 * layers / layers.std()


def scene(seed, x=0.0, y=0.0):
    """A texture, seen through a window that has moved by (x, y)."""
    moved = ndimage.shift(texture(seed), (-y, -x), mode="grid-wrap")
    return moved[:64, :96].clip(0, 255).round().astype(np.uint8)


def packets(lumas, **settings):
    encoder = Encoder(FORMAT, Settings(threads=1, **settings))
    coded = [packet for luma in lumas for packet in encoder.push(Frame((luma,)))] + encoder.flush()
    return sorted(coded[:-1], key=lambda packet: packet.frame)


def key_frames(seeds, **settings):
    lumas = [scene(seed, x=index) for index, seed in enumerate(seeds)]
    return [packet.frame for packet in packets(lumas, **settings) if packet.type == "I"]


@pytest.mark.parametrize("low_delay", [False, True])
def test_each_new_scene_starts_with_a_key_frame(low_delay):
    assert key_frames([1] * 7 + [2] * 70 + [3] * 4, low_delay=low_delay) == [0, 7, 77]


@pytest.mark.parametrize("away", [1, 6])
def test_a_scene_that_soon_returns_is_kept(away):
    assert key_frames([1] * 6 + [2] * away + [1] * 6) == [0]


def test_a_returning_scene_costs_less_than_a_new_one():
    coded = packets([scene(seed) for seed in [1] * 4 + [2] * 4 + [1] * 4])
    assert len(coded[8].data) < len(coded[4].data) / 4


@pytest.mark.parametrize("low_delay", [False, True])
def test_key_frames_are_never_further_apart_than_asked(low_delay):
    assert key_frames([1] * 6 + [2] * 6 + [1] * 6, keyint=5, low_delay=low_delay) == [0, 5, 6, 11, 12, 17]


def test_a_picture_that_others_depend_on_gets_a_finer_quantiser():
    still = packets([scene(1)] * 17, qp=30)
    assert still[0].qp < still[1].qp == 38.5
    assert packets([scene(1)], qp=30)[0].qp > still[0].qp + 8


@pytest.mark.parametrize(("x", "y"), [(0, 0), (5, -3), (-11.5, 6.5)])
@pytest.mark.parametrize(("precision", "step"), [("whole", 4), ("half", 2), ("quarter", 1)])
def test_motion_search_finds_a_known_shift(x, y, precision, step):
    motion = registry.create("motion", "hierarchical", Setup(FORMAT), {"precision": precision})
    vectors = motion.search(Picture(1, (scene(1, x, y),)), Picture(0, (scene(1),))).vectors
    assert not np.any(vectors % step)
    assert np.abs(vectors[1:-1, 1:-1] / 4 - (x, y)).max() <= 1  # it searches at half size


@pytest.mark.parametrize(("x", "y"), [(0, 0), (8, -4), (-11.5, 6.5)])
def test_a_coarse_search_finds_it_within_two_samples(x, y):
    pictures = Picture(1, (scene(1, x, y),)), Picture(0, (scene(1),))
    fine, coarse = (
        registry.create("motion", "hierarchical", Setup(FORMAT), {"coarse": on}).search(*pictures).vectors
        for on in (False, True)
    )
    assert coarse.shape == fine.shape and np.array_equal(coarse[0:-1:2], coarse[1::2])
    assert np.abs(np.median(coarse, axis=(0, 1)) / 4 - (x, y)).max() <= 2


def test_following_a_fade_saves_most_of_its_bits():
    lumas = [(scene(1) * (1 - index / 12)).astype(np.uint8) for index in range(9)]
    on, off = (
        sum(len(packet.data) for packet in packets(lumas, low_delay=True, options={"coder.fades": fades})[1:])
        for fades in (True, False)
    )
    assert on < off / 2


def test_an_unfinished_group_is_measured_with_the_parents_that_it_will_have():
    _, half = batches_of(1, 25, {}, 16, goes_on=True)
    (whole,) = batches_of(17, 32, {}, 16, goes_on=True)
    parents = {node.index: node.parents for node in whole}
    assert sorted(node.index for node in half) == list(range(17, 25))
    assert all(node.parents == parents[node.index] for node in half[1:])


@pytest.mark.parametrize(
    ("last", "starts", "anchors"),
    [(64, {}, [32, 48, 56, 64]), (45, {}, [32, 40, 45]), (8, {}, [8]), (70, {21: ()}, [16, 20])],
)
def test_groups_shrink_toward_the_end_of_a_scene(last, starts, anchors):
    assert [batch[0].index for batch in batches_of(1, last, starts, 32, goes_on=False)] == anchors


def test_groups_keep_their_length_under_a_buffer():
    def anchors(**settings):
        return [each.frame for each in packets([scene(1)] * 17, **settings) if each.type == "P"]

    assert anchors(qp=30) == [8, 16]
    assert anchors(bitrate=100_000, buffer=200_000) == [16]


@pytest.mark.parametrize("length", [2, 4, 8, 16, 32])
def test_a_layer_says_how_far_a_picture_is_from_its_parents(length):
    _, *between = group(0, length, 32)
    assert all(node.index - node.parents[0] == 32 >> node.layer for node in between)


def test_a_picture_that_nothing_refers_to_has_the_nearest_b_picture_as_its_stand_in():
    found = {index: node.index for index, node in stand_ins(list(group(0, 8, 8))).items()}
    assert found == {1: 2, 3: 2, 5: 6, 7: 6}
    assert not stand_ins(list(group(0, 2, 2)))
