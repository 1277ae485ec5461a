"""Picture and sound quality by GOST R 54830-2011 and GOST R 58245-2018, for any codec."""

from codec.quality.classes import CLASSES, LIMITS, GostClass, Scores
from codec.quality.measure import Reference
from codec.quality.psnr import PSNR_CEILING, plane_psnr, squared_error

__all__ = [
    "CLASSES",
    "LIMITS",
    "PSNR_CEILING",
    "GostClass",
    "Reference",
    "Scores",
    "plane_psnr",
    "squared_error",
]
