"""The video quality rating: VQR = w₀ + Σ wₚ·Cₚ (GOST R 58245, formula B.4). The weights are the user's."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from codec.errors import InputError
from codec.media.source import Path
from codec.media.text import Table, read_table, to_number
from codec.quality.wavelet import BANDS

TERMS = 1 + BANDS


@dataclass(frozen=True)
class Weights:
    """The offset w₀, then a weight for each band."""

    values: tuple[float, ...]
    clips: int | None = None
    """If they were fitted, to how many scores."""
    rms_error: float | None = None
    """Of the fit, on those same scores."""
    held_out_rms_error: float | None = None
    """In predicting each score from the others; None if there are too few to leave one out."""

    def __post_init__(self) -> None:
        if len(self.values) != TERMS or not np.isfinite(self.values).all():
            raise InputError(f"VQR needs {TERMS} finite weights, w0 to w{BANDS}, not {list(self.values)}")

    def rating(self, bands: Sequence[float]) -> float:
        return self.values[0] + float(np.dot(self.values[1:], bands))


def read_weights(path: Path) -> Weights:
    """Read w₀ to w₁₀: one row, one column, or rows of a name such as w3 and a value."""
    table = read_table(path, columns=(1, 2, 3, TERMS))
    if table.width == TERMS and len(table.rows) == 1:
        names, values = table.header or (), [table.number(0, column) for column in range(TERMS)]
    else:
        names, values = _named_column(table)
    # Names that number the weights overrule their order.
    numbers = [number for name in names if (number := number_in(name)) is not None]
    if sorted(numbers) in (list(range(TERMS)), list(range(1, TERMS + 1))):
        values = [value for _, value in sorted(zip(numbers, values, strict=True))]
    elif len(numbers) == TERMS or any(to_number(name) is not None for name in names):
        raise InputError(f"{table.label}: name each weight once, w0 to w{BANDS}, or give the values alone")
    return Weights(tuple(values))


def _named_column(table: Table) -> tuple[tuple[str, ...], list[float]]:
    if table.header and any(name.lower() == "w0" for name in table.header) and table.width < TERMS:
        raise InputError(f"{table.label}: the value of w0 is not a number")
    if len(table.rows) != TERMS or table.width == TERMS:
        shape = f"{len(table.rows)} rows of {table.width} cells"
        raise InputError(f"{table.label} has {shape}, but VQR needs {TERMS} numbers, w0 to w{BANDS}")
    columns = list(zip(*table.rows, strict=True))
    numeric = [place for place, cells in enumerate(columns) if to_number(cells[0]) is not None]
    if len(numeric) > 1 and table.width > 2:
        raise InputError(f"{table.label} has several columns of numbers: keep the names and the weights")
    others = [cells for place, cells in enumerate(columns) if place != numeric[-1]]
    return others[0] if others else (), table.numbers(numeric[-1])


def number_in(name: str) -> int | None:
    """The number that ends a name such as w3 or band 10."""
    found = re.fullmatch(r"[^0-9]*([0-9]{1,2})", name)
    return int(found[1]) if found else None


def fit_weights(bands: Sequence[Sequence[float]], scores: Sequence[float]) -> Weights:
    """Least squares, from each clip's ten mean band errors and its subjective score (DMOS)."""
    check_count(len(scores))
    if len(bands) != len(scores) or any(len(row) != BANDS for row in bands):
        raise InputError(f"each score needs its clip's {BANDS} band errors")
    terms = np.column_stack([np.ones(len(scores)), bands])
    if not (np.isfinite(terms).all() and np.isfinite(scores).all()):
        raise InputError("the band errors and the scores must be finite")
    scale = np.linalg.norm(terms, axis=0).clip(min=np.finfo(float).tiny)  # band errors dwarf the offset's 1
    solution, _, rank, _ = np.linalg.lstsq(terms / scale, scores, rcond=1e-10)
    if rank < TERMS:
        raise InputError(f"these clips settle only {rank} of the {TERMS} weights: add clips that differ more")
    errors = terms / scale @ solution - scores
    freedom = 1 - (np.linalg.qr(terms / scale)[0] ** 2).sum(axis=1)  # 1 - leverage
    held_out = _rms(errors / freedom) if freedom.min() > 1e-9 else None
    return Weights(tuple((solution / scale).tolist()), len(scores), _rms(errors), held_out)


def check_count(scores: int) -> None:
    if scores < TERMS:
        raise InputError(f"fitting {TERMS} weights needs the scores of at least {TERMS} clips, not {scores}")


def _rms(errors: np.ndarray) -> float:
    return float(np.sqrt(np.mean(errors**2)))
