"""Scoring any codec's or system's files by the two GOST standards: the API behind `codec.evaluate`."""

from codec.lab.evaluation.assessment import Assessment, assess
from codec.lab.evaluation.classification import Classification, classify
from codec.lab.evaluation.clips import Reading
from codec.lab.evaluation.pictures import PictureSettings
from codec.lab.evaluation.ratings import Overall, fit_scores
from codec.quality.vqr import Weights, fit_weights, read_weights

__all__ = [
    "Assessment",
    "Classification",
    "Overall",
    "PictureSettings",
    "Reading",
    "Weights",
    "assess",
    "classify",
    "fit_scores",
    "fit_weights",
    "read_weights",
]
