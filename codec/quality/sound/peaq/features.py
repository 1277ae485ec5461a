"""The value of each model output in single frames. Results are by frame and channel unless stated."""

from typing import NamedTuple

import numpy as np

from .hearing import REFERENCE, TEST, Array, Bands
from .patterns import Patterns

NOISE_BINS = slice(921, 1024)
"""Above 21.6 kHz the test signal is taken to hold nothing but its noise floor."""
LAGS = 256
STEP_POLYNOMIAL = (9.01033e-11, 5.05622e-6, -0.00102438, 0.0550197, -0.198719)


class Masking(NamedTuple):
    """The constants of one kind of noise loudness."""

    steepness: float
    modulation_weight: float
    offset: float


def bandwidths(power: Array) -> tuple[Array, Array]:
    """The bins up to which the reference and the test signal stand above the latter's noise floor."""
    floor = power[:, TEST, :, NOISE_BINS].max(-1, keepdims=True)
    below = power[..., : NOISE_BINS.start]
    counts = np.arange(1, NOISE_BINS.start + 1, dtype=np.int16)
    reference = (counts * (below[:, REFERENCE] > 10 * floor)).max(-1)
    test = (counts * ((below[:, TEST] >= 10**0.5 * floor) & (counts <= reference[..., None]))).max(-1)
    return reference, test


def modulation_difference(patterns: Patterns, offset: float, loss_weight: float = 1) -> Array:
    """How far the modulation has changed, in per cent; modulation that was lost counts `loss_weight`."""
    reference = patterns.modulation[:, REFERENCE]
    gained = patterns.modulation[:, TEST] - reference
    return 100 * (np.maximum(gained, -loss_weight * gained) / (offset + reference)).mean(-1)


def modulation_weight(patterns: Patterns, bands: Bands, noise_weight: float) -> Array:
    """How much a frame's modulation difference counts: little when the reference is near silence."""
    envelope = patterns.envelope[:, REFERENCE]
    return (envelope / (envelope + noise_weight * bands.internal_noise**0.3)).sum(-1)


def noise_loudness(
    masker: tuple[Array, Array], judged: tuple[Array, Array], bands: Bands, masking: Masking
) -> Array:
    """The loudness of what `judged` has beyond `masker`. Each is an excitation and its modulation."""
    (masker_energy, masker_modulation), (judged_energy, judged_modulation) = masker, judged
    masker_index = masking.modulation_weight * masker_modulation + masking.offset
    judged_index = masking.modulation_weight * judged_modulation + masking.offset
    noise = bands.internal_noise
    masked = np.exp(-masking.steepness * (judged_energy - masker_energy) / masker_energy)
    excess = np.maximum(judged_index * judged_energy - masker_index * masker_energy, 0)
    growth = (1 + excess / (noise + masker_index * masker_energy * masked)) ** 0.23 - 1
    return 24 * ((noise / judged_index) ** 0.23 * growth).mean(-1)


def detection(excitation: Array) -> tuple[Array, Array]:
    """By frame, over both channels: the chance of hearing a difference, and its steps above the threshold."""
    levels = 10 * np.log10(excitation)
    error = levels[:, REFERENCE] - levels[:, TEST]
    level = 0.3 * levels.max(1) + 0.7 * levels[:, TEST]
    positive = np.where(level > 0, level, 1)
    step = 5.95072 * (6.39468 / positive) ** 1.71332 + np.polyval(STEP_POLYNOMIAL, positive)
    step = np.where(level > 0, step, 1e30)
    square = (error / step) ** 2
    exponent = square * square * np.where(error > 0, 1, square)
    steps = np.abs(np.trunc(error)) / step
    return 1 - 0.5 ** exponent.max(1).sum(-1), steps.max(1).sum(-1)


def harmonic_structure(weighted: Array) -> Array:
    """The strongest periodicity in the spectrum of the error; 0 where a signal is silent or there is none."""
    reference, test = (weighted[:, signal, :, : 2 * LAGS - 1] for signal in (REFERENCE, TEST))
    with np.errstate(divide="ignore", invalid="ignore"):
        error = np.where(reference == test, 0, np.log(test / reference))
        head = np.fft.rfft(error[..., :LAGS], 2 * LAGS)
        products = np.fft.irfft(head.conj() * np.fft.rfft(error, 2 * LAGS))[..., :LAGS]
        running = np.cumsum(error**2, axis=-1)
        energies = running[..., LAGS - 1 :].copy()
        energies[..., 1:] -= running[..., : LAGS - 1]
        correlation = products / np.sqrt(energies[..., :1] * energies)
    correlation[~np.isfinite(correlation).all(-1)] = 0
    window = np.sqrt(8 / 3) / LAGS * np.hanning(LAGS)
    power = np.abs(np.fft.rfft((correlation - correlation.mean(-1, keepdims=True)) * window)) ** 2
    return (power[..., 1:] * (np.diff(power) > 0)).max(-1)
