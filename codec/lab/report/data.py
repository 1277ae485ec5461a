"""Strict JSON and formula-safe CSV."""

import csv
import dataclasses
import io
import json
import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import chain
from typing import Any

from codec.media.output import Output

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
    """Strict JSON of dictionaries, lists, dataclasses, paths, fractions and NumPy values.

    A value of the outermost dictionary may be an iterator: it becomes a list with an item on each line.
    """
    return "".join(_json_pieces(value))


def _json_pieces(value: Any) -> Iterator[str]:
    def text(item: Any, indent: int | None = 2) -> str:
        return json.dumps(plain(item), indent=indent, ensure_ascii=False, allow_nan=False)

    if not (isinstance(value, Mapping) and value):
        yield text(value) + "\n"
        return
    for place, (key, item) in enumerate(value.items()):
        yield f"{',' if place else '{'}\n  {text(str(key))}: "
        if isinstance(item, Iterator):
            yield "["
            yield from (f"{',' * bool(number)}\n    {text(row, None)}" for number, row in enumerate(item))
            yield "\n  ]"
        else:
            yield text(item).replace("\n", "\n  ")
    yield "\n}\n"


def csv_text(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """A table as CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    return "".join(_csv_lines(header, rows))


def _csv_lines(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> Iterator[str]:
    for row in chain([header], rows):
        line = io.StringIO()
        csv.writer(line).writerow(map(_inert, row))
        yield line.getvalue()


def _inert(cell: Any) -> Any:
    cell = plain(cell)
    if isinstance(cell, str) and (cell.lstrip().startswith(_FORMULA_STARTS) or cell.startswith(("\t", "\r"))):
        return "'" + cell
    return cell


def write_json(path: str | os.PathLike[str], value: Any) -> None:
    _write(path, _json_pieces(value))


def write_csv(path: str | os.PathLike[str], header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    _write(path, _csv_lines(header, rows))


def _write(path: str | os.PathLike[str], pieces: Iterable[str]) -> None:
    """Piece by piece, so that a long result is never in memory as text. A failure leaves what was there."""
    with Output(path, keep_partial=False) as output:
        for piece in pieces:
            output.write(piece.encode())
