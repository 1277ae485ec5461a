"""μ and S against closed forms, and against their definitions in plain NumPy."""

import math

import numpy as np
import pytest
from scipy.signal import lfilter

from codec import CodecWarning, InputError, SettingsError
from codec.lab.apriori import Still, stats


def measure(luma, window=8):
    return stats([Still.from_array(luma)], window).pictures[0]


@pytest.mark.parametrize(("across", "down"), [(0.9, 0.9), (0.5, 0.8)])
def test_s_of_a_markov_field_is_the_mean_of_two_geometric_series(across, down):
    field = np.random.default_rng(1).normal(size=(1100, 1100))
    field = lfilter([1], [1, -down], lfilter([1], [1, -across], field, axis=1), axis=0)[100:, 100:]
    series = [rho * (1 - rho**8) / (1 - rho) for rho in (across, down)]
    found = measure(np.rint(128 + 25 * field / field.std()).clip(0, 255).astype(np.uint8))
    assert math.sqrt(math.prod(series)) == pytest.approx(found.S, rel=0.02)


def test_a_ramp_is_wholly_correlated_and_white_noise_is_not():
    assert pytest.approx(5) == measure(np.add.outer(np.arange(60), np.arange(90)).astype(np.uint8), 5).S
    assert measure(np.random.default_rng(2).integers(0, 256, (300, 300), np.uint8)).S < 0.03


def test_mu_of_a_chequerboard():
    found = measure(np.where(np.indices((41, 41)).sum(axis=0) % 2, 150, 50).astype(np.uint8))
    gradient = 100 * math.sqrt(2)
    assert found.gradient == pytest.approx(gradient)
    assert found.mu == pytest.approx(2 / (3 * gradient / 350 + 3 * gradient / 250))


def test_mu_of_an_exponential_slope():
    ratio = 1.02
    row = np.rint(300 * ratio ** np.arange(60)).astype(np.uint16)
    assert measure(np.tile(row, (20, 1))).mu == pytest.approx((2 + ratio) / (3 * (ratio - 1)), rel=0.005)


@pytest.mark.parametrize(("shape", "peak"), [((10, 10), 255), ((33, 258), 255), ((12, 5000), 1023)])
def test_the_kernels_follow_the_definitions(shape, peak):
    random = np.random.default_rng(3)
    smooth = np.add.outer(*(np.linspace(0, peak, side) for side in shape))
    luma = (
        (smooth + random.integers(-20, 20, shape))
        .clip(0, peak)
        .astype(np.uint8 if peak == 255 else np.uint16)
    )
    luma[:3, :3] = 0
    y = luma.astype(float)
    here, right, below = y[:-1, :-1], y[:-1, 1:], y[1:, :-1]
    relative = 3 * np.hypot(right - here, below - here) / np.maximum(here + right + below, 1)
    sums = [sum(np.corrcoef(a[k:].ravel(), a[:-k].ravel())[0, 1] for k in range(1, 9)) for a in (y, y.T)]
    found = measure(luma)
    assert (found.mu, found.S) == pytest.approx((1 / relative.mean(), math.sqrt(math.prod(sums))), rel=1e-6)


def test_flat_and_tiny_pictures_get_a_message(frames):
    flat = Still.from_array(np.full((32, 32), 7, np.uint8), "wall")
    with pytest.raises(InputError, match="wall: it is flat"):
        stats([flat])
    with pytest.raises(InputError, match="need 10 samples a side"):
        measure(frames[0].luma[:9])
    with pytest.warns(CodecWarning, match="left out wall"):
        survey = stats([flat, frames[0]])
    assert ([p.name for p in survey.pictures], survey.skipped[0].name) == ([frames[0].name], "wall")
    with pytest.raises(SettingsError, match="window"):
        stats(frames, 1)
