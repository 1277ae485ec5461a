"""The neural networks that turn model outputs into a distortion index, and that into a grade."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .hearing import Array

WORST_GRADE, GRADE_SPAN = -3.98, 4.2


class Input(NamedTuple):
    """The values that scale to 0 and 1, though nothing is clipped to them, and a weight per hidden node."""

    low: float
    high: float
    weights: tuple[float, ...]


@dataclass(frozen=True)
class Network:
    """A network with one hidden layer."""

    inputs: Mapping[str, Input]
    hidden_biases: tuple[float, ...]
    output_weights: tuple[float, ...]
    output_bias: float

    def distortion_index(self, outputs: Mapping[str, float]) -> float:
        hidden = np.array(self.hidden_biases)
        for name, (low, high, weights) in self.inputs.items():
            hidden += np.array(weights) * (outputs[name] - low) / (high - low)
        return self.output_bias + float(_sigmoid(hidden) @ self.output_weights)


def grade(distortion_index: float) -> float:
    """The objective difference grade."""
    return WORST_GRADE + GRADE_SPAN * float(_sigmoid(np.array(distortion_index)))


def _sigmoid(values: Array) -> Array:
    return (1 + np.tanh(values / 2)) / 2  # 1 / (1 + exp(-x)), but it cannot overflow


BASIC = Network(
    inputs={
        "BandwidthRefB": Input(393.916656, 921, (-0.502657, 0.436333, 1.219602)),
        "BandwidthTestB": Input(361.965332, 881.131226, (4.307481, 3.246017, 1.123743)),
        "TotalNMRB": Input(-24.045116, 16.212030, (4.984241, -2.211189, -0.192096)),
        "WinModDiff1B": Input(1.110661, 107.137772, (0.051056, -1.762424, 4.331315)),
        "ADBB": Input(-0.206623, 2.886017, (2.321580, 1.789971, -0.754560)),
        "EHSB": Input(0.074318, 13.933351, (-5.303901, -3.452257, -10.814982)),
        "AvgModDiff1B": Input(1.113683, 63.257874, (2.730991, -6.111805, 1.519223)),
        "AvgModDiff2B": Input(0.950345, 1145.018555, (0.624950, -1.331523, -5.955151)),
        "RmsNoiseLoudB": Input(0.029985, 14.819740, (3.102889, 0.871260, -5.922878)),
        "MFPDB": Input(0.000101, 1, (-1.051468, -0.939882, -0.142913)),
        "RelDistFramesB": Input(0, 1, (-1.804679, -0.503610, -0.620456)),
    },
    hidden_biases=(-2.518254, 0.654841, -2.207228),
    output_weights=(-3.817048, 4.107138, 4.629582),
    output_bias=-0.307594,
)

ADVANCED_R = Network(
    inputs={
        "RmsModDiffA": Input(13.298751, 2166.5, (21.211773, -39.913052, -1.382553, -14.545348, -0.320899)),
        "RmsNoiseLoudAsymA": Input(
            0.041073, 13.24326, (-8.981803, 19.956049, 0.935389, -1.686586, -3.238586)
        ),
        "SegmentalNMRB": Input(-25.018791, 13.46708, (1.633830, -2.877505, -7.442935, 5.606502, -1.783120)),
        "EHSB": Input(0.061560, 10.226771, (6.103821, 19.587435, -0.240284, 1.088213, -0.511314)),
        "AvgLinDistA": Input(0.024523, 14.224874, (11.556344, 3.892028, 9.720441, -3.287205, -11.031250)),
    },
    hidden_biases=(1.330890, 2.686103, 2.096598, -1.327851, 3.087055),
    output_weights=(-4.696996, -3.289959, 7.004782, 6.651897, 4.009144),
    output_bias=-1.360308,
)

# GstPEAQ differs in one digit of one weight.
_MODULATION_G = ADVANCED_R.inputs["RmsModDiffA"]._replace(
    weights=(21.211773, -39.013052, -1.382553, -14.545348, -0.320899)
)
ADVANCED_G = replace(ADVANCED_R, inputs={**ADVANCED_R.inputs, "RmsModDiffA": _MODULATION_G})
