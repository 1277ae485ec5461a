"""Bits per pixel from a picture's statistics: fitting the model, and predicting with it."""

import math
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from codec.errors import CodecWarning, InputError, SettingsError, require
from codec.lab.apriori.checks import enough, share
from codec.lab.apriori.codecs import PictureCodec
from codec.lab.apriori.model import FORMS, MAX_SPREAD, Law, Sample, Score, SizeModel, evaluate
from codec.lab.apriori.pictures import Still
from codec.lab.apriori.probability import CONFIDENCE, Floats, student_quantile
from codec.lab.apriori.statistics import WINDOW, Skipped, Statistics, measurable

MIN_PICTURES = 8
MIN_CLIPS = 4
"""With fewer clips than this, leaving one out leaves too little to fit on."""
MAX_FOLDS = 20
MAX_EXPONENT = 8.0
"""The limit on a power. It matters only when a statistic hardly varies, and then keeps the law tame."""
MIN_VARIATION = 1e-3
"""Pictures whose gradients differ by a smaller share are one picture, as far as a fit can tell."""
RANGE_MARGIN = 1.1
"""How far past the fitted pictures a statistic may lie before the prediction is called an extrapolation."""


@dataclass(frozen=True)
class Prediction:
    name: str
    mu: float
    S: float
    gradient: float
    bpp: float
    low: float
    high: float
    bits: int
    extrapolated: bool
    """The picture is unlike any that the model was fitted on, so the interval may not hold."""


@dataclass(frozen=True)
class Forecast:
    """The predicted sizes of many pictures."""

    codec: str
    form: str
    confidence: float
    total_bits: int
    total_low: int
    total_high: int
    """The interval of the total takes the pictures' errors to go all one way, as within one scene they do."""
    pictures: list[Prediction]
    skipped: list[Skipped]


def fit(
    pictures: Iterable[Still],
    codec: PictureCodec,
    *,
    form: str | None = None,
    window: int = WINDOW,
    confidence: float = CONFIDENCE,
) -> SizeModel:
    """Code the pictures and fit every form. Unless `form` says which, the best on held-out pictures wins."""
    share("the confidence", confidence)
    _check_form(form)
    require("scipy", "lab")
    samples, samplings = [], set()
    for picture, found in measurable(pictures, window, [], correlated=True):
        bpp = 8 * len(codec.encode(picture)) / picture.luma.size
        samples.append(Sample(picture.name, picture.clip, found.mu, found.S, found.gradient, bpp))
        samplings.add(picture.sampling)
    enough(len(samples), MIN_PICTURES, "a size model")
    if np.ptp(np.log([sample.gradient for sample in samples])) < MIN_VARIATION:
        raise InputError("the pictures are all alike, so no law can be fitted: add others")
    held_out, groups = _groups(samples)
    laws = {name: _law(name, samples, groups, confidence) for name in FORMS}
    best = form or min(laws, key=lambda name: laws[name].spread)
    return SizeModel(codec.name, window, best, confidence, held_out, sorted(samplings), laws, samples)


def _check_form(form: str | None) -> None:
    if form is not None and form not in FORMS:
        raise SettingsError(f"no size law is called {form!r}: choose {' or '.join(FORMS)}")


def _groups(samples: Sequence[Sample]) -> tuple[str, list[int]]:
    """Number the groups that are held out together: frames of one clip would vouch for each other."""
    clips = [index if sample.clip is None else sample.clip for index, sample in enumerate(samples)]
    numbers = {clip: number for number, clip in enumerate(dict.fromkeys(clips))}
    if len(numbers) >= MIN_CLIPS:
        return "clips", [numbers[clip] for clip in clips]
    warnings.warn(
        f"the pictures come from fewer than {MIN_CLIPS} clips, so the model's error and intervals hold "
        "only for more pictures of the same scenes",
        CodecWarning,
        stacklevel=3,
    )
    return "pictures", list(range(len(samples)))


def _law(form: str, samples: Sequence[Sample], groups: list[int], confidence: float) -> Law:
    table = np.array([(sample.mu, sample.S, sample.gradient, sample.bpp) for sample in samples]).T
    solve = _solve_original if form == "original" else _solve_gradient
    folds = np.array(groups) % MAX_FOLDS
    unseen = np.empty(len(samples))
    for fold in np.unique(folds):
        unseen[folds == fold] = evaluate(form, solve(*table[:, folds != fold]), *table[:3, folds == fold])
    coefficients, bpp = solve(*table), table[3]
    # A line in μ can fall below zero, which has no logarithm: that counts as a tenfold miss.
    spread = math.sqrt(np.mean(np.log(np.maximum(unseen / bpp, 0.1)) ** 2))
    degrees = max(groups)
    return Law(
        FORMS[form],
        coefficients,
        fitted=score(evaluate(form, coefficients, *table[:3]), bpp),
        held_out=score(unseen, bpp),
        spread=spread,
        degrees=degrees,
        margin=_margin(spread, degrees, confidence),
    )


def _margin(spread: float, degrees: int, confidence: float) -> float:
    return min(spread * student_quantile(confidence, degrees), MAX_SPREAD)


def _solve_original(mu: Floats, s: Floats, _gradient: Floats, bpp: Floats) -> dict[str, float]:
    """Least squares of the relative error. For a given power of S the rest is linear, so search the power."""

    def line(power: float) -> tuple[float, Floats]:
        terms = np.column_stack([np.ones_like(mu), mu]) * (s**power / bpp)[:, None]
        solution = np.linalg.lstsq(terms, np.ones_like(mu), rcond=None)[0]
        return float(np.sum((terms @ solution - 1) ** 2)), solution.astype(np.float64)

    search = require("scipy.optimize", "lab").minimize_scalar
    power = search(lambda p: line(p)[0], bounds=(-MAX_EXPONENT, MAX_EXPONENT), method="bounded").x
    a, b = line(power)[1]
    return {"a": float(a), "b": float(b), "p": float(power)}


def _solve_gradient(_mu: Floats, _s: Floats, gradient: Floats, bpp: Floats) -> dict[str, float]:
    """Least squares in logarithms."""
    x, y = np.log(gradient), np.log(bpp)
    slope = np.linalg.lstsq((x - x.mean())[:, None], y - y.mean(), rcond=None)[0][0]
    power = float(np.clip(slope, -MAX_EXPONENT, MAX_EXPONENT))
    return {"a": math.exp(y.mean() - power * x.mean()), "p": power}


def score(predicted: Floats, actual: Floats) -> Score:
    """How well predicted sizes match the real ones."""
    errors = np.abs(predicted / actual - 1)
    r2 = 1 - float(np.mean((predicted - actual) ** 2) / actual.var()) if np.ptp(actual) else None
    return Score(r2, float(errors.mean()), float(errors.max()))


def predict(
    pictures: Iterable[Still], model: SizeModel, *, form: str | None = None, confidence: float | None = None
) -> Forecast:
    """Predict each picture's size without coding it. `form` and `confidence` default to the model's own."""
    _check_form(form)
    form = form or model.form
    law = model.laws[form]
    if confidence is None:
        confidence, factor = model.confidence, math.exp(law.margin)
    else:
        share("the confidence", confidence)
        factor = math.exp(_margin(law.spread, law.degrees, confidence))
    ranges = _ranges(model, form)
    predictions: list[Prediction] = []
    skipped: list[Skipped] = []
    beyond: list[Skipped] = []
    for picture, found in measurable(pictures, model.window, skipped, correlated=True):
        bpp = float(evaluate(form, law.coefficients, found.mu, found.S, found.gradient))
        if not 0 < bpp < math.inf:
            beyond.append(Skipped(picture.name, f"the law gives no size at μ = {found.mu:.3g}"))
            continue
        unlike = picture.sampling not in model.samplings or _outside(found, ranges)
        sizes = bpp, bpp / factor, bpp * factor, round(bpp * picture.luma.size)
        predictions.append(Prediction(found.name, found.mu, found.S, found.gradient, *sizes, unlike))
    if not predictions:
        raise InputError(f"cannot use {beyond[0].name}: {beyond[0].reason}; fit on pictures like it")
    if strangers := len(beyond) + sum(prediction.extrapolated for prediction in predictions):
        warnings.warn(
            f"{strangers} of {len(predictions) + len(beyond)} pictures are unlike those that the model was "
            "fitted on, in statistics or in sampling: its intervals may not hold for them",
            CodecWarning,
            stacklevel=2,
        )
    total = sum(prediction.bits for prediction in predictions)
    totals = total, round(total / factor), round(total * factor)
    return Forecast(model.codec, form, confidence, *totals, predictions, skipped + beyond)


def _ranges(model: SizeModel, form: str) -> dict[str, tuple[float, float]]:
    names = ("mu", "S") if form == "original" else ("gradient",)
    seen = {name: [getattr(sample, name) for sample in model.pictures] for name in names}
    return {name: (min(values) / RANGE_MARGIN, max(values) * RANGE_MARGIN) for name, values in seen.items()}


def _outside(found: Statistics, ranges: dict[str, tuple[float, float]]) -> bool:
    return any(not low <= getattr(found, name) <= high for name, (low, high) in ranges.items())
