"""Our codec beside others: ranked by GOST R 54830, section 7, or by rate-distortion curves."""

from codec.lab.compare.curves import CurveComparison, compare_curves
from codec.lab.compare.ranking import Ranking, compare_by_class

__all__ = ["CurveComparison", "Ranking", "compare_by_class", "compare_curves"]
