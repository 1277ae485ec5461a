"""The ear model that works on spectra of 2048 samples."""

from dataclasses import dataclass

import numpy as np

from codec._ext.sound import ear

from .hearing import FULL_SCALE, RATE, REFERENCE, TEST, Array, Bands, bark, hertz, outer_ear

FRAME = 2048
HOP = 1024
BIN_WIDTH = RATE / FRAME
LOWEST, HIGHEST = 80, 18000
PEAK_FACTOR = 0.84971762641205
"""Makes the highest bin of a full-scale sine of 1019.5 Hz read the listening level."""
ENERGY_FLOOR = 1e-12


@dataclass(frozen=True)
class Spectra:
    """What the model makes of some frames."""

    power: Array
    weighted: Array
    """The power behind the outer and middle ear."""
    unsmeared: Array
    excitation: Array
    noise_to_mask: Array
    """By frame, channel and band."""


class FftEar:
    """Turns frames into excitation patterns, in bands `width` Bark wide."""

    def __init__(self, width: float, level: float) -> None:
        lower = np.arange(bark(LOWEST), bark(HIGHEST), width)
        upper = np.minimum(lower + width, bark(HIGHEST))
        self.bands = Bands(hertz((lower + upper) / 2), HOP)
        self._width = width
        self._window = np.hanning(FRAME) * 10 ** (level / 20) / (PEAK_FACTOR * FULL_SCALE * (FRAME - 1) / 4)
        bins = np.arange(FRAME // 2 + 1) * BIN_WIDTH
        self._outer_ear = np.concatenate([[0], outer_ear(bins[1:]) ** 2])
        top = np.minimum(hertz(upper)[:, None], bins + BIN_WIDTH / 2)
        shares = (top - np.maximum(hertz(lower)[:, None], bins - BIN_WIDTH / 2)) / BIN_WIDTH
        band, self._bins = np.nonzero(shares > 0)
        self._shares = shares[band, self._bins]
        self._band_starts = np.searchsorted(band, np.arange(len(lower)))
        self._spread_of_ones = self._spread(np.ones(len(lower)))
        self._smear = self.bands.smoother(0.008, 0.030)
        pitch = np.arange(len(lower)) * width
        self._mask_offset = 10 ** (np.where(pitch <= 12, 3, 0.25 * pitch) / 10)

    def __call__(self, frames: Array) -> Spectra:
        """Take the next frames, as (frame, signal, channel, sample)."""
        spectrum = np.fft.rfft(frames * self._window)
        power = spectrum.real**2 + spectrum.imag**2
        weighted = power * self._outer_ear
        unsmeared = self._spread(self._group(weighted) + self.bands.internal_noise) / self._spread_of_ones
        excitation = np.maximum(unsmeared, self._smear(unsmeared))
        noise = self._group((np.sqrt(weighted[:, REFERENCE]) - np.sqrt(weighted[:, TEST])) ** 2)
        mask = excitation[:, REFERENCE] / self._mask_offset
        return Spectra(power, weighted, unsmeared, excitation, noise / mask)

    def _group(self, power: Array) -> Array:
        bands = np.add.reduceat(power[..., self._bins] * self._shares, self._band_starts, axis=-1)
        return np.maximum(bands, ENERGY_FLOOR)

    def _spread(self, patterns: Array) -> Array:
        rows = np.ascontiguousarray(patterns).reshape(-1, patterns.shape[-1])
        out = np.empty_like(rows)
        ear.spread(rows, self.bands.centres, self._width, out)
        return out.reshape(patterns.shape)
