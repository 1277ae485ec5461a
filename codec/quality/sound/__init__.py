"""Sound by GOST R 58245-2018: PEAQ, bandwidth, delay, and the skew between sound and picture."""

from .compare import SoundResult, SoundSettings, compare_sound

__all__ = ["SoundResult", "SoundSettings", "compare_sound"]
