import numpy as np
import pytest

from codec.stages.model import Picture
from codec.stages.semich.statistics import measure_picture, measure_residual

CHECKERS = (-1) ** np.indices((8, 16)).sum(axis=0)
LEFT = np.arange(16) < 8


def plan_all(bench, pictures, **options):
    typing, plans = bench.stage("typing", "residual", **options), []
    while len(plans) < len(pictures):
        plans += typing.plan(pictures[len(plans) :][: typing.window()])
    return sorted(plans, key=lambda plan: plan.index)


def types(bench, pictures, **options):
    return "".join(plan.type for plan in plan_all(bench, pictures, **options))


@pytest.mark.parametrize("depth", [8, 10])
def test_picture_measures_worked_by_hand(depth):
    samples = np.where(LEFT, 96, 104) + 3 * CHECKERS
    measures = measure_picture(Picture(0, (samples.astype(np.uint16) << (depth - 8),)), depth)
    assert (measures.brightness, measures.contrast, measures.detail) == (100, 5, 3)


def test_residual_measures_worked_by_hand():
    samples = 100 + 8 * CHECKERS
    residual = np.where(LEFT, 3 + 4 * CHECKERS, 0)  # errors of 5 and 0 against deviations of 8 + 2
    measures = measure_residual(
        Picture(0, (samples.astype(np.uint8),)), (samples - residual).astype(np.int16), 8
    )
    assert measures.smoothness == pytest.approx(3 / 2**0.5)
    assert measures.graininess == pytest.approx(4 / 2**0.5)
    assert (measures.heterogeneity, measures.novelty, measures.mean_error) == (1, 0.25, 2)


@pytest.mark.parametrize("low_delay", [False, True])
def test_cuts_give_key_frames_that_nothing_refers_across(make, low_delay):
    bench = make(96, 64, low_delay=low_delay)
    scenes = [0] * 7 + [1] + [2] * 6
    plans = plan_all(bench, [bench.picture(index, scene, 2) for index, scene in enumerate(scenes)])
    assert [plan.index for plan in plans if plan.type == "I"] == [0, 7, 8]
    assert any(plan.type == "B" for plan in plans) != low_delay
    for plan in plans:
        assert plan.is_reference == (plan.type != "B")
        assert plan.complexity > 0
        assert all(
            scenes[frame] == scenes[plan.index] and plans[frame].is_reference for frame in plan.references
        )


def test_keyint_is_kept(make):
    bench = make(keyint=4)
    assert types(bench, [Picture(index, bench.picture(0).planes) for index in range(10)]) == "IBBPIBBPIP"


def test_grain_gets_more_b_pictures_than_change(make):
    bench, random = make(96, 64, "grey"), np.random.default_rng(0)
    scene = bench.picture(0).luma * 0.8

    def clip(side):
        noises = (
            np.kron(random.normal(0, 3, (64 // side, 96 // side)), np.ones((side, side))) for _ in range(11)
        )
        return [Picture(index, ((scene + noise).astype(np.uint8),)) for index, noise in enumerate(noises)]

    assert types(bench, clip(1)) == "IBBBBPBBBBP"
    assert types(bench, clip(8)) == "IPPPPPPPPPP"


def test_fades_and_steady_noise_are_not_cuts(make):
    bench, random = make(64, 64, "grey"), np.random.default_rng(0)
    fade = [Picture(index, (np.full((64, 64), 9 * index, np.uint8),)) for index in range(9)]
    noise = [Picture(index, (random.integers(0, 256, (64, 64), np.uint8),)) for index in range(9)]
    assert "I" not in types(bench, fade)[1:]
    assert "I" not in types(bench, noise)[2:]
