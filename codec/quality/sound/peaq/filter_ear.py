"""The ear model of the advanced version: a bank of 40 filters, finer in time than the spectra."""

import numpy as np

from codec._ext.sound import ear

from .hearing import FULL_SCALE, RATE, Array, Bands, History, bark, hertz, outer_ear

HOP = 192
STEPS = 6
"""Outputs of the filters in one frame."""
LOWEST, HIGHEST = 50, 18000
# fmt: off
LENGTHS = np.array([
    1456, 1438, 1406, 1362, 1308, 1244, 1176, 1104, 1030, 956,
    884, 814, 748, 686, 626, 570, 520, 472, 430, 390,
    354, 320, 290, 262, 238, 214, 194, 176, 158, 144,
    130, 118, 106, 96, 86, 78, 70, 64, 58, 52,
])
# fmt: on
LONGEST = int(LENGTHS[0])
SPACING = (bark(HIGHEST) - bark(LOWEST)) / (len(LENGTHS) - 1)
BACKWARD_MASKING = 0.9761 / STEPS * np.cos(np.pi * (np.arange(2 * STEPS) - 5) / 12) ** 2
"""The weights of a frame's last output and of the eleven before it."""


class FilterEar:
    """Turns frames into excitation patterns."""

    def __init__(self, channels: int, level: float) -> None:
        centres = hertz(bark(LOWEST) + SPACING * np.arange(len(LENGTHS)))
        self.bands = Bands(centres, HOP)
        self._gain = 10 ** (level / 20) / FULL_SCALE
        offsets = np.arange(LONGEST // 2)[:, None]
        window = np.where(offsets < LENGTHS / 2, 4 / LENGTHS * np.cos(np.pi * offsets / LENGTHS) ** 2, 0)
        taps = outer_ear(centres) * window * np.exp(2j * np.pi * centres * offsets / RATE)
        self._cosines, self._sines = taps.real.copy(), taps.imag.copy()
        self._dc_states = np.zeros((2, channels, 2, 4))
        self._slopes = np.zeros((2, channels, len(LENGTHS)))
        self._past_samples = {line: History(LONGEST) for line in np.ndindex(2, channels)}
        self._past_energies = History(STEPS)
        self._forward_masking = self.bands.smoother(0.004, 0.020)

    def __call__(self, frames: Array) -> tuple[Array, Array]:
        """The unsmeared and the smeared excitation of the next (frame, signal, channel, sample)."""
        energies = self._past_energies(self._filter(frames))
        unsmeared = self.bands.internal_noise
        for age, weight in enumerate(BACKWARD_MASKING):
            unsmeared = unsmeared + weight * energies[2 * STEPS - 1 - age :: STEPS][: len(frames)]
        return unsmeared, self._forward_masking(unsmeared)

    def _filter(self, frames: Array) -> Array:
        energies = np.empty((*frames.shape[1:3], STEPS * len(frames), len(LENGTHS)))
        for line, with_past in self._past_samples.items():
            samples = (frames[:, *line] * self._gain).ravel()
            ear.reject_dc(samples, self._dc_states[line])
            ear.filter_bank(
                with_past(samples),
                self._cosines,
                self._sines,
                self.bands.centres,
                SPACING,
                self._slopes[line],
                energies[line],
            )
        return np.moveaxis(energies, 2, 0)
