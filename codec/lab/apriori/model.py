"""A fitted size model, and its JSON file."""

import json
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from codec.errors import InputError
from codec.lab.apriori.probability import Floats
from codec.lab.report import write_json

VERSION = 1
FORMS = {"original": "bpp = S^p * (a + b * mu)", "gradient": "bpp = a * gradient^p"}
"""Sevastyanov's power law in S and line in μ, and a power law in the mean gradient."""
_COEFFICIENTS = {"original": "abp", "gradient": "ap"}
MAX_SPREAD = 100.0
"""In natural logarithms: an interval so wide says nothing, and a much wider one would overflow."""


@dataclass(frozen=True)
class Sample:
    """A picture that the model was fitted on."""

    name: str
    clip: str | None
    mu: float
    S: float
    gradient: float
    bpp: float


@dataclass(frozen=True)
class Score:
    r2: float | None
    """None if the real sizes are all equal."""
    mean_error: float
    """Of the size, as a share of it."""
    worst_error: float


@dataclass(frozen=True)
class Law:
    formula: str
    coefficients: dict[str, float]
    fitted: Score
    held_out: Score
    """Each picture predicted by a fit that did not see it."""
    spread: float
    """The root mean square of ln(predicted / real) over held-out pictures."""
    degrees: int
    """Of freedom: one less than the number of independent groups of pictures."""
    margin: float
    """At the model's confidence, the real size is within a factor of e^margin of the prediction."""


@dataclass(frozen=True)
class SizeModel:
    """The sizes that one codec, at one setting, gives to pictures."""

    codec: str
    window: int
    form: str
    """The law that predictions use."""
    confidence: float
    held_out: str
    """What was held out at a time: whole "clips", or single "pictures" if the clips were few."""
    samplings: list[str]
    laws: dict[str, Law]
    pictures: list[Sample]
    version: int = field(default=VERSION, init=False)

    def save(self, path: str | os.PathLike[str]) -> None:
        write_json(path, self)

    @staticmethod
    def load(path: str | os.PathLike[str]) -> "SizeModel":
        try:
            fields = json.loads(Path(path).read_bytes())
            if (version := fields["version"]) == VERSION:
                return _model(fields)
        except OSError as error:
            raise InputError(f"cannot read the model {path}: {error.strerror}") from error
        except (ValueError, KeyError, TypeError, RecursionError, OverflowError) as error:
            raise InputError(f"{path} is not a size model: make one with `fit`") from error
        raise InputError(f"{path} is a size model of version {version}, and this program reads {VERSION}")


def evaluate(
    form: str, coefficients: Mapping[str, float], mu: ArrayLike, s: ArrayLike, gradient: ArrayLike
) -> Floats:
    """Bits per pixel by one of the `FORMS`."""
    if form == "original":
        return np.power(s, coefficients["p"]) * (coefficients["a"] + coefficients["b"] * np.asarray(mu))
    return coefficients["a"] * np.power(gradient, coefficients["p"])


def _model(fields: dict[str, Any]) -> SizeModel:
    samples = [
        Sample(str(row["name"]), row["clip"], *(_real(row[k]) for k in ("mu", "S", "gradient", "bpp")))
        for row in fields["pictures"]
    ]
    if fields["form"] not in FORMS or not samples:
        raise ValueError("an unknown form, or no pictures")
    return SizeModel(
        str(fields["codec"]),
        int(fields["window"]),
        fields["form"],
        _real(fields["confidence"], 0, 1),
        str(fields["held_out"]),
        [str(sampling) for sampling in fields["samplings"]],
        {form: _law(form, fields["laws"][form]) for form in FORMS},
        samples,
    )


def _law(form: str, fields: dict[str, Any]) -> Law:
    return Law(
        FORMS[form],
        {name: _real(fields["coefficients"][name]) for name in _COEFFICIENTS[form]},
        Score(**fields["fitted"]),
        Score(**fields["held_out"]),
        _real(fields["spread"], 0, MAX_SPREAD),
        int(_real(fields["degrees"], 1)),
        _real(fields["margin"], 0, MAX_SPREAD),
    )


def _real(value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    if not (math.isfinite(value) and low <= value <= high):
        raise ValueError(f"{value} is out of range")
    return float(value)
