"""PEAQ from samples to grade, in one call or piece by piece."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from codec.errors import InputError, SettingsError

from ..messages import Message
from . import models, network
from .hearing import FULL_SCALE, LISTENING_LEVEL, RATE, Array

VERSIONS = ("basic", "advanced")
PROFILES = ("R", "G")
LEVELS = (0, 130)
BATCH = 32768
"""Samples that the models take at once: enough to hide Python's overhead, few enough to stay in cache."""


@dataclass(frozen=True)
class Grade:
    """The result of PEAQ. What is undefined is None, and `cause` says why."""

    odg: float | None
    """The objective difference grade, from 0 (imperceptible) to -4 (very annoying)."""
    di: float | None
    """The distortion index."""
    movs: dict[str, float | None]
    """The model output variables, by their names in the Recommendation."""
    cause: Message | None = None


def check_settings(version: str, profile: str, level: float) -> None:
    if version not in VERSIONS:
        raise SettingsError(f"PEAQ has no version {version!r}: choose basic or advanced")
    if profile not in PROFILES:
        raise SettingsError(f"PEAQ has no profile {profile!r}: choose R or G")
    if not LEVELS[0] <= level <= LEVELS[1]:
        raise SettingsError(
            f"the listening level must be from {LEVELS[0]} to {LEVELS[1]} dB SPL, not {level}"
        )


class Meter:
    """Measures a pair of any length in constant memory: `push` its pieces in order, then `finish`."""

    def __init__(
        self, channels: int, version: str = "basic", profile: str = "R", level: float = LISTENING_LEVEL
    ) -> None:
        check_settings(version, profile, level)
        if channels not in (1, 2):
            raise InputError(f"PEAQ takes one channel or two, not {channels}: arrays are channels by samples")
        self._channels = channels
        self._samples = 0
        self._models: list[models.Model]
        if version == "basic":
            self._models = [models.Basic(level)]
            self._network = network.BASIC
        else:
            self._models = [models.AdvancedFilters(channels, level, profile), models.AdvancedSpectra(level)]
            self._network = network.ADVANCED_R if profile == "R" else network.ADVANCED_G

    def push(self, reference: ArrayLike, test: ArrayLike) -> None:
        """Take the next samples of both signals: channels by samples, with full scale at 1."""
        pair = np.atleast_2d(reference), np.atleast_2d(test)
        if pair[0].shape != pair[1].shape or pair[0].shape[:-1] != (self._channels,):
            raise InputError(
                f"PEAQ needs two arrays of {self._channels} by the same number of samples, "
                f"not {pair[0].shape} and {pair[1].shape}"
            )
        if not all(signal.dtype.kind == "f" and np.isfinite(signal).all() for signal in pair):
            raise InputError("PEAQ needs finite floating-point samples, with full scale at 1")
        self._samples += pair[0].shape[1]
        for start in range(0, pair[0].shape[1], BATCH):
            signals = np.array([signal[:, start : start + BATCH] for signal in pair], float) * FULL_SCALE
            for model in self._models:
                model.push(signals)

    def finish(self) -> Grade:
        outputs = {name: values for model in self._models for name, values in model.finish().items()}
        means = {name: float(outputs[name].mean()) for name in self._network.inputs}
        missing = {name: outputs[name] for name, mean in means.items() if not np.isfinite(mean)}
        movs = {name: None if name in missing else mean for name, mean in means.items()}
        if missing:
            return Grade(None, None, movs, self._cause(missing))
        index = self._network.distortion_index(means)
        return Grade(network.grade(index), index, movs)

    def _cause(self, missing: dict[str, Array]) -> Message:
        averages = self._models[0].averages
        if self._samples <= RATE / 2:
            return Message("too_short")
        if averages.first_active is None:
            return Message("silent_reference")
        if averages.first_audible is None:
            return Message("inaudible")
        if missing.keys() == {"EHSB"}:
            return Message("too_faint")
        if not missing.keys() <= {"BandwidthRefB", "BandwidthTestB", "EHSB"}:
            return Message("too_short" if self._samples < RATE else "too_brief")
        narrow = np.isnan(missing["BandwidthRefB"])
        if narrow.all():
            return Message("narrow")
        return Message("narrow_channel", channel=int(narrow.argmax()) + 1)


def peaq(
    reference: ArrayLike,
    test: ArrayLike,
    version: str = "basic",
    profile: str = "R",
    level: float = LISTENING_LEVEL,
) -> Grade:
    """Grade `test` against `reference`: samples, or channels by samples, at 48 kHz with full scale at 1.

    `level` is the sound pressure of a full-scale sine in dB. Profile G reproduces GstPEAQ, and R is nearer
    to the ITU's values; they differ in the advanced version only.
    """
    meter = Meter(len(np.atleast_2d(reference)), version, profile, level)
    meter.push(reference, test)
    return meter.finish()
