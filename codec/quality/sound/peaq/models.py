"""The model output variables of the basic and the advanced version.

Each model takes batches of frames, as (frame, signal, channel, sample), and in the end gives its outputs
by channel, with NaN for one that had no frame to average.
"""

from abc import ABC, abstractmethod

import numpy as np

from . import features, fft_ear, filter_ear
from .averaging import Averages
from .features import Masking
from .hearing import REFERENCE, TEST, Array, History, Smoother
from .patterns import PatternProcessor, Patterns

WIDE_BINS = 346
"""Bandwidths count only in frames whose reference reaches beyond this bin, 8.1 kHz."""
DISTURBED_RATIO = 10**0.15
HARMONIC_ENERGY = 8000
"""The harmonic structure counts only in frames whose second half holds this much."""
MODULATION_WINDOW = 4
LEAST_ADDED_NOISE = 0.1

BASIC_NOISE = Masking(1.5, 0.15, 0.5)
ADDED_NOISE = Masking(2.5, 0.3, 1)
MISSING_SOUND = Masking(1.5, 0.15, 1)


class Model(ABC):
    """One ear model with the outputs that it feeds. It cuts the signals into its own frames."""

    frame = fft_ear.FRAME
    hop = fft_ear.HOP
    averages: Averages
    _rest: Array | None = None

    def push(self, signals: Array) -> None:
        if self._rest is not None:
            signals = np.concatenate([self._rest, signals], axis=-1)
        count = max(0, (signals.shape[-1] - self.frame) // self.hop + 1)
        self._rest = signals[..., count * self.hop :]
        if count:
            windows = np.lib.stride_tricks.sliding_window_view(signals, self.frame, axis=-1)
            frames = np.moveaxis(windows[:, :, :: self.hop], 2, 0)
            self.averages.advance(frames)
            self._measure(frames)

    def finish(self) -> dict[str, Array]:
        """Fill the last frame with zeros, and give the outputs."""
        if self._rest is not None and self._rest.shape[-1] >= max(1, self.frame - self.hop):
            self.push(np.zeros((*self._rest.shape[:2], self.frame - self._rest.shape[-1])))
        return self._outputs()

    @abstractmethod
    def _measure(self, frames: Array) -> None: ...

    @abstractmethod
    def _outputs(self) -> dict[str, Array]: ...


class Basic(Model):
    """All eleven outputs of the basic version."""

    def __init__(self, level: float) -> None:
        self._ear = fft_ear.FftEar(0.25, level)
        self._patterns = PatternProcessor(self._ear.bands, below=3, above=4)
        self.averages = Averages(self._ear.bands)
        self._modulation_window = History(MODULATION_WINDOW - 1)
        self._smooth_detection = Smoother(0.9)

    def _measure(self, frames: Array) -> None:
        averages = self.averages
        spectra = self._ear(frames)
        patterns = self._patterns(spectra.unsmeared, spectra.excitation)
        averages.listen(spectra.excitation, loudness_scale=1.07664)
        reference_width, test_width = features.bandwidths(spectra.power)
        averages.add("reference width", reference_width, reference_width > WIDE_BINS)
        averages.add("test width", test_width, reference_width > WIDE_BINS)
        averages.add("noise to mask", spectra.noise_to_mask.mean(-1))
        averages.add("disturbed", spectra.noise_to_mask.max(-1) > DISTURBED_RATIO)
        noise = features.noise_loudness(*_sides(patterns), self._ear.bands, BASIC_NOISE)
        averages.add("noise", noise**2, averages.audible())
        self._measure_modulation(patterns)
        self._measure_detection(spectra.excitation)
        _add_harmonic_structure(averages, frames, spectra)

    def _measure_modulation(self, patterns: Patterns) -> None:
        averages = self.averages
        weights = features.modulation_weight(patterns, self._ear.bands, 100) * averages.settled()
        difference = features.modulation_difference(patterns, offset=1)
        averages.add("modulation 1", difference, weights)
        averages.add("modulation 2", features.modulation_difference(patterns, 0.01, loss_weight=0.1), weights)
        roots = self._modulation_window(np.sqrt(difference))
        windowed = np.lib.stride_tricks.sliding_window_view(roots, MODULATION_WINDOW, axis=0).mean(-1)
        averages.add("windowed modulation", windowed**4, averages.settled(MODULATION_WINDOW - 1))

    def _measure_detection(self, excitation: Array) -> None:
        chance, steps = (values[:, None] for values in features.detection(excitation))
        self.averages.add_peak("detection", self._smooth_detection(chance * self.averages.started()))
        self.averages.add("steps", steps, chance > 0.5)

    def _outputs(self) -> dict[str, Array]:
        mean = self.averages.mean
        (steps,) = mean("steps")
        distorted_blocks = 0 if np.isnan(steps) else np.log10(steps) if steps else -0.5
        return {
            "BandwidthRefB": mean("reference width"),
            "BandwidthTestB": mean("test width"),
            "TotalNMRB": 10 * np.log10(mean("noise to mask")),
            "WinModDiff1B": np.sqrt(mean("windowed modulation")),
            "ADBB": np.array([distorted_blocks]),
            "EHSB": 1000 * mean("harmonics"),
            "AvgModDiff1B": mean("modulation 1"),
            "AvgModDiff2B": mean("modulation 2"),
            "RmsNoiseLoudB": np.sqrt(mean("noise")),
            "MFPDB": self.averages.peak("detection"),
            "RelDistFramesB": mean("disturbed"),
        }


class AdvancedSpectra(Model):
    """The two outputs that the advanced version takes from spectra."""

    def __init__(self, level: float) -> None:
        self._ear = fft_ear.FftEar(0.5, level)
        self.averages = Averages(self._ear.bands)

    def _measure(self, frames: Array) -> None:
        spectra = self._ear(frames)
        self.averages.add("noise to mask", 10 * np.log10(spectra.noise_to_mask.mean(-1)))
        _add_harmonic_structure(self.averages, frames, spectra)

    def _outputs(self) -> dict[str, Array]:
        mean = self.averages.mean
        return {"SegmentalNMRB": mean("noise to mask"), "EHSB": 1000 * mean("harmonics")}


class AdvancedFilters(Model):
    """The three outputs that the advanced version takes from the filter bank."""

    frame = hop = filter_ear.HOP

    def __init__(self, channels: int, level: float, profile: str) -> None:
        self._ear = filter_ear.FilterEar(channels, level)
        self._patterns = PatternProcessor(self._ear.bands, below=1, above=1)
        self.averages = Averages(self._ear.bands)
        self._unadapted_modulation = TEST if profile == "R" else REFERENCE

    def _measure(self, frames: Array) -> None:
        averages, bands = self.averages, self._ear.bands
        unsmeared, excitation = self._ear(frames)
        patterns = self._patterns(unsmeared, excitation)
        averages.listen(excitation, loudness_scale=1.26539)
        weights = features.modulation_weight(patterns, bands, 1) ** 2 * averages.settled()
        averages.add("modulation", features.modulation_difference(patterns, offset=1) ** 2, weights)
        reference, test = _sides(patterns)
        unadapted = excitation[:, REFERENCE], patterns.modulation[:, self._unadapted_modulation]
        audible = averages.audible()
        added = features.noise_loudness(reference, test, bands, ADDED_NOISE)
        averages.add("added", np.where(added < LEAST_ADDED_NOISE, 0, added**2), audible)
        averages.add("missing", features.noise_loudness(test, reference, bands, MISSING_SOUND) ** 2, audible)
        averages.add("linear", features.noise_loudness(reference, unadapted, bands, MISSING_SOUND), audible)

    def _outputs(self) -> dict[str, Array]:
        mean = self.averages.mean
        return {
            "RmsModDiffA": np.sqrt(len(self._ear.bands.centres) * mean("modulation")),
            "RmsNoiseLoudAsymA": np.sqrt(mean("added")) + 0.5 * np.sqrt(mean("missing")),
            "AvgLinDistA": mean("linear"),
        }


def _sides(patterns: Patterns) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
    """The adapted excitation and the modulation of the reference, and those of the test signal."""
    adapted, modulation = patterns.adapted, patterns.modulation
    return (adapted[:, REFERENCE], modulation[:, REFERENCE]), (adapted[:, TEST], modulation[:, TEST])


def _add_harmonic_structure(averages: Averages, frames: Array, spectra: fft_ear.Spectra) -> None:
    energetic = (frames[..., fft_ear.HOP :] ** 2).sum(-1).max((1, 2)) >= HARMONIC_ENERGY
    averages.add("harmonics", features.harmonic_structure(spectra.weighted), energetic[:, None])
