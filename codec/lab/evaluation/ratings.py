"""Ratings from the user's weights: fitting VQR's (formula B.4), and the overall quality (7.3, formula 9)."""

import json
import os
from dataclasses import dataclass
from typing import Any

import numpy as np

from codec.errors import InputError, SettingsError
from codec.lab.evaluation.clips import Reading
from codec.lab.evaluation.pictures import PictureSettings, compare_pictures
from codec.lab.evaluation.result import flattened
from codec.lab.evaluation.words import Words
from codec.media.numbering import Numbering
from codec.media.source import Path, Source
from codec.media.text import Table, read_table
from codec.quality.vqr import Weights, check_count, fit_weights, number_in
from codec.quality.wavelet import BANDS, DEFAULT_WAVELET, check_wavelet

VIDEO_TERMS = ("vqr", "delta_e", "psnr.lab", "psnr.ycc", "psnr.rgb", "psnr.l", "psnr.y", "colour.delta_e")
AUDIO_TERMS = ("peaq.odg", "peaq.di", "audio_delay")
JOINT_TERMS = ("skew.mean", "skew.std", "skew.min", "skew.max")
_SIGNLESS = ("audio_delay", *JOINT_TERMS)
"""Early is as bad as late."""


@dataclass(frozen=True)
class Overall:
    """a·Qv + b·Qa + c·Qav. Each Q is named by its place in the JSON."""

    a: float
    b: float
    c: float
    video: str | None = None
    """By default VQR where it has weights, and otherwise PSNR in CIELAB."""
    audio: str = AUDIO_TERMS[0]
    joint: str = JOINT_TERMS[0]

    def __post_init__(self) -> None:
        chosen = (self.video or VIDEO_TERMS[0], self.audio, self.joint)
        for name, known in zip(chosen, (VIDEO_TERMS, AUDIO_TERMS, JOINT_TERMS), strict=True):
            if name not in known:
                raise SettingsError(f"{name!r} cannot be that term: choose from {', '.join(known)}")

    def rate(self, measured: dict[str, Any]) -> "Rating":
        """From the JSON of the other measurements."""
        values = flattened(measured)
        video = self.video or ("psnr.lab" if values.get("vqr") is None else "vqr")
        terms = []
        for name, weight in ((video, self.a), (self.audio, self.b), (self.joint, self.c)):
            value = values.get(name)
            terms.append(Term(name, weight, abs(value) if value and name in _SIGNLESS else value))
        return Rating(tuple(terms))


@dataclass(frozen=True)
class Term:
    name: str
    weight: float
    value: float | None


@dataclass(frozen=True)
class Rating:
    terms: tuple[Term, ...]

    @property
    def cause(self) -> Words | None:
        """Why there is no value. A term that was not measured must have the weight 0."""
        if names := ", ".join(term.name for term in self.terms if term.weight and term.value is None):
            return Words(
                f"{names}: not measured, but the weight is not 0", f"{names}: нет значения, а вес не 0"
            )
        return None

    @property
    def value(self) -> float | None:
        return None if self.cause else sum(term.weight * (term.value or 0) for term in self.terms)

    def to_dict(self) -> dict[str, Any]:
        return {"value": self.value, "terms": [dict(vars(term)) for term in self.terms]}


def fit_scores(path: Path, reading: Reading | None = None, wavelet: str = DEFAULT_WAVELET) -> Weights:
    """Fit VQR's weights to a table that has a row for each clip, ending in its DMOS.

    Before the score come the ten band errors (after a name, if there is one), or a result's JSON file, or the
    sent and the received clip. Files are looked for beside the table.
    """
    table = read_table(path, columns=(2, 3, *range(BANDS + 1, 2 * BANDS)))
    for line, cells in table.above:
        if _exists(_beside(table, cells[0])):
            raise InputError(
                f"{table.label}, line {line}: the score of {cells[0]} is missing or not a number"
            )
    names = [name.lower() for name in table.header or ()]
    score = names.index("dmos") if "dmos" in names else table.width - 1
    others = [column for column in range(table.width) if column != score]
    scores = table.numbers(score)
    check_count(len(scores))
    if table.width > BANDS:
        return fit_weights(_listed_bands(table, others), scores)
    files = [[_beside(table, row[column]) for column in others] for row in table.rows]
    saved = [place for place, file in enumerate(files[0]) if file.lower().endswith(".json")]
    if table.width == 2 or (len(saved) == 1 and "dmos" in names):
        return fit_weights([_saved_bands(row[saved[0] if saved else 0], wavelet) for row in files], scores)
    return fit_weights([_measured_bands(a, b, reading or Reading(), wavelet) for a, b in files], scores)


def _listed_bands(table: Table, columns: list[int]) -> list[list[float]]:
    """The columns that the header numbers 1 to 10, or else the last ten."""
    numbered = {number_in(table.header[column]): column for column in columns if table.header}
    if all(band in numbered for band in range(1, BANDS + 1)):
        columns = [numbered[band] for band in range(1, BANDS + 1)]
    elif len(columns) > BANDS + 1:
        raise InputError(f"{table.label} has {table.width} columns: name them c1 to c{BANDS}, and DMOS")
    bands = np.array([table.numbers(column) for column in columns[-BANDS:]]).T
    if any(np.allclose(bands[-1], total(bands[:-1], axis=0), rtol=1e-4) for total in (np.sum, np.mean)):
        raise InputError(f"{table.label}, line {table.lines[-1]}: this sums up the rows above, so remove it")
    return list(bands.tolist())


def _beside(table: Table, name: str) -> str:
    return os.path.join(os.path.dirname(table.label), name)


def _exists(path: str) -> bool:
    numbering = Numbering.of(path)
    return bool(numbering.existing()) if numbering else os.path.isfile(path)


def _saved_bands(path: str, wavelet: str) -> list[float]:
    with Source(path) as source:
        try:
            content = json.loads(source.read() if b"{" in source.peek(16) else "")  # a clip is not read whole
            bands = [float(band) for band in content["wavelet_bands"]]
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{path} is not a JSON result of --standard 58245 with wavelet_bands") from None
    if content.get("wavelet", wavelet) != wavelet:
        raise InputError(f"{path} was measured with the wavelet {content['wavelet']}, not {wavelet}")
    return bands


def _measured_bands(sent: str, received: str, reading: Reading, wavelet: str) -> list[float]:
    check_wavelet(wavelet)
    skipped: dict[str, Any] = {}
    bands = compare_pictures(sent, received, reading, PictureSettings(wavelet=wavelet), skipped).wavelet_bands
    if bands is None:
        raise InputError(str(skipped["frames"]))
    return bands
