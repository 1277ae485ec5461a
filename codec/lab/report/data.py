"""Strict JSON and formula-safe CSV."""

import csv
import dataclasses
import io
import json
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

from codec.media.output import write_file

_FORMULA_STARTS = ("=", "+", "-", "@")


def plain(value: Any) -> Any:
    """`value` in JSON's own types. NaN and the infinities, which JSON lacks, become None."""
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    if isinstance(value, float | Fraction):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, str | os.PathLike):
        return printable(os.fspath(value))
    if isinstance(value, Mapping):
        return {printable(str(key)): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if dataclasses.is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in dataclasses.fields(value)}
    return value


def printable(text: str) -> str:
    """`text` with the bytes of a file name that is not UTF-8 shown as escapes."""
    return text.encode("utf-8", "surrogateescape").decode("utf-8", "backslashreplace")


def json_text(value: Any) -> str:
    """Strict JSON of dictionaries, lists, dataclasses, paths, fractions and NumPy values."""
    return json.dumps(plain(value), indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def csv_text(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """A table as CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_inert, header))
    writer.writerows(map(_inert, row) for row in rows)
    return text.getvalue()


def _inert(cell: Any) -> Any:
    cell = plain(cell)
    if isinstance(cell, str) and (cell.lstrip().startswith(_FORMULA_STARTS) or cell.startswith(("\t", "\r"))):
        return "'" + cell
    return cell


def write_json(path: str | os.PathLike[str], value: Any) -> None:
    write_file(path, json_text(value))


def write_csv(path: str | os.PathLike[str], header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    write_file(path, csv_text(header, rows))
