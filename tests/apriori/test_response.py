"""The linear model recovers what a mock codec was built of."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.ndimage import convolve

from codec import InputError
from codec.lab.apriori import Jpeg, MockCodec, Still, response
from codec.lab.apriori.codecs import blurred
from codec.lab.apriori.linear import impulse_chart
from codec.lab.apriori.noise import describe

LOPSIDED = np.array([[0, 1, 0], [1, 8, 4], [0, 0, 2]]) / 16


@pytest.mark.parametrize(("kernel", "noise"), [(LOPSIDED, 3), (0.8 * np.outer([1, 2, 1], [1, 2, 1]) / 16, 5)])
def test_a_known_kernel_and_noise_are_recovered(frames, kernel, noise):
    found = response(frames[:1], MockCodec(kernel, noise), amplitudes=[150, 250])
    assert found.psf == pytest.approx(np.pad(kernel, 6), abs=0.003)
    assert found.sigma == pytest.approx(noise, rel=0.04)
    assert (found.example.model - found.example.decoded).std() == pytest.approx(
        2**0.5 * found.residual.rms, rel=0.1
    )


def test_transfer_functions_of_a_two_tap_mean(frames):
    found = response(frames[:1], MockCodec([[0, 0.5, 0.5]]), amplitudes=[215])
    f, level = found.frequencies, len(found.mtf) // 2
    assert found.mtf[level] == pytest.approx(np.cos(np.pi * f), abs=0.002)
    assert found.ptf[level, 1:] == pytest.approx(-np.pi * f[1:], abs=0.002)
    assert found.spread_by_place == pytest.approx(0, abs=1e-9)


def test_blurring_is_a_convolution(frames):
    luma = frames[0].luma.astype(float)
    assert np.allclose(blurred(luma, LOPSIDED), convolve(luma, LOPSIDED))


def test_the_chart_hits_each_place_in_the_window_once():
    places = np.argwhere(impulse_chart(200).luma[:136, :136] == 200)
    assert places.tolist() == [[8 + 17 * k, 8 + 17 * n] for k in range(8) for n in range(8)]
    assert len({tuple(place) for place in places % 8}) == 64


def test_jpeg_depends_on_place_and_amplitude(frames):
    found = response(frames[:1], Jpeg(12), amplitudes=[50, 170, 255])
    peaks = [trial.peak_by_place.mean() for trial in found.amplitudes]
    assert peaks[0] < 0.1 < peaks[1] < peaks[2]
    assert min(found.spread_by_place, found.spread_by_amplitude) > 0.2
    assert found.residual.rms == pytest.approx(min(trial.residual_rms for trial in found.amplitudes))
    assert found.residual.rms < found.noise.rms
    assert found.noise.gradient_correlation > 0.2


def test_white_noise_has_a_gaussian_histogram_and_a_level_spectrum(frames):
    source = frames[0].luma.astype(float)
    noise = describe([np.random.default_rng(0).normal(0, 4, source.shape)], [source])
    assert noise.histogram == pytest.approx(np.exp(-(noise.levels**2) / 32) / (32 * np.pi) ** 0.5, abs=0.004)
    assert noise.radial_spectrum[2:] == pytest.approx(16, rel=0.12)
    assert abs(noise.gradient_correlation) < 0.02


def test_what_has_no_response_gets_a_message(frames):
    grey = SimpleNamespace(
        name="grey", encode=lambda p: b"", decode=lambda _, f: [np.ones(f.plane_shapes[0])]
    )
    with pytest.raises(InputError, match="erases every impulse"):
        response(frames[:1], grey, amplitudes=[200])
    with pytest.raises(InputError, match="too small"):
        response([Still.from_array(frames[0].luma[:40])], Jpeg())
