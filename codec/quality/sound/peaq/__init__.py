"""PEAQ, the perceived quality of sound, after ITU-R BS.1387-1. It is not ITU-conformant.

This is the bare model: both signals are at 48 kHz, aligned to the sample and matched in level.
"""

from .meter import Grade, Meter, peaq

__all__ = ["Grade", "Meter", "peaq"]
