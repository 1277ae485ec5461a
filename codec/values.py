"""Values as users type them, in flags, settings files and grids. Each function can be an argparse type."""

import math
import re
from argparse import ArgumentTypeError
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from typing import TypeVar

T = TypeVar("T")

USUAL_THREADS = 16
"""Unless told otherwise, use a thread per processor up to this many."""

_DECIMAL = r"([0-9]+[.,]?[0-9]*|[.,][0-9]+)(e[0-9]{1,2})?"
_PREFIXES = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9}
_NTSC_RATES = {"23.976": 24000, "23.98": 24000, "29.97": 30000, "59.94": 60000, "119.88": 120000}


def count(text: str) -> int:
    """A whole number from 0."""
    if not re.fullmatch(r"[0-9]{1,18}", text.strip()):
        raise ArgumentTypeError(f"{text!r} is not a whole number from 0")
    return int(text)


def positive(text: str) -> int:
    """A whole number from 1."""
    if not re.fullmatch(r"0*[1-9][0-9]{0,17}", text.strip()):
        raise ArgumentTypeError(f"{text!r} is not a whole number from 1")
    return int(text)


def number(text: str) -> float:
    """A finite number, with a decimal point or comma."""
    try:
        if math.isfinite(value := float(text.replace(",", "."))):
            return value
    except ValueError:
        pass
    raise ArgumentTypeError(f"{text!r} is not a number")


def size(text: str) -> tuple[int, int]:
    """WIDTHxHEIGHT."""
    if not (found := re.fullmatch(r"([0-9]{1,9})[xх×*:]([0-9]{1,9})", text.strip().lower())):
        raise ArgumentTypeError(f"{text!r} is not a size such as 352x288")
    return int(found[1]), int(found[2])


def pixels(text: str) -> int:
    """A number of pixels, or a size that has so many."""
    for read in (positive, lambda text: math.prod(size(text))):
        with suppress(ArgumentTypeError):
            if found := read(text):
                return found
    raise ArgumentTypeError(f"{text!r} is not a number of pixels, such as 2073600 or 1920x1080")


def frame_rate(text: str) -> Fraction:
    """25, 12.5, 30000/1001 or 30000:1001. The usual roundings, such as 29.97, mean the exact NTSC rates."""
    plain = text.strip().replace(",", ".").replace(":", "/")
    if plain in _NTSC_RATES:
        return Fraction(_NTSC_RATES[plain], 1001)
    if not re.fullmatch(r"[0-9]+(\.[0-9]+|/0*[1-9][0-9]*)?", plain) or not Fraction(plain):
        raise ArgumentTypeError(f"{text!r} is not a frame rate such as 25 or 30000/1001")
    return Fraction(plain)


def _scaled(text: str, unit: str) -> int:
    """A decimal with an optional k, M or G; 0 if the text is anything else."""
    if re.match(r"[1-9][0-9]{0,2},[0-9]{3}(?![0-9])", text.strip()):
        raise ArgumentTypeError(f"the comma in {text!r} may mark thousands or decimals: write it without one")
    if re.fullmatch(rf"[1-9][0-9]{{0,2}}\.[0-9]{{3}} ?({unit})?", text.strip().lower()):
        raise ArgumentTypeError(f"{text!r} may have a mark of thousands or of decimals: write digits alone")
    if not (found := re.fullmatch(rf"{_DECIMAL} ?([kmg]?)(?:{unit})?", text.strip().lower())):
        return 0
    return round(Fraction(found[1].replace(",", ".") + (found[2] or "")) * _PREFIXES[found[3]])


def bit_rate(text: str) -> int:
    """Bits per second: 800000, 250k or 1.5M."""
    if not (value := _scaled(text, "bit/s|bps|bit")):
        raise ArgumentTypeError(f"{text!r} is not a bit rate such as 250k or 1M")
    return value


def buffer_size(text: str) -> int | str:
    """A number of bits (500k), or a time (2s, 250ms), which comes back as text in seconds: "0.25s"."""
    if found := re.fullmatch(rf"{_DECIMAL} ?(m?)s", text.strip().lower()):
        if seconds := number(found[1] + (found[2] or "")) / (1000 if found[3] else 1):
            return f"{seconds:.9f}".rstrip("0").rstrip(".") + "s"
    elif bits := _scaled(text, "bits?"):
        return bits
    raise ArgumentTypeError(f"{text!r} is not a buffer size: give a time such as 2s, or bits such as 500k")


def buffer_bits(buffer: int | str, bitrate: float) -> float:
    """What `buffer_size` gave, in bits."""
    return float(
        Fraction(buffer.removesuffix("s")) * Fraction(bitrate) if isinstance(buffer, str) else buffer
    )


def assignment(text: str) -> tuple[str, str]:
    """KEY=VALUE. A number may have a decimal comma."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not (key and equals):
        raise ArgumentTypeError(f"{text!r} is not of the form KEY=VALUE")
    return key, value.replace(",", ".") if re.fullmatch(r"[-+]?[0-9]+,[0-9]+", value) else value


def listed(item: Callable[[str], T]) -> Callable[[str], list[T]]:
    """The type of a comma-separated list of items."""

    def parse(text: str) -> list[T]:
        if not (parts := [part.strip() for part in text.split(",") if part.strip()]):
            raise ArgumentTypeError("the list is empty")
        return [item(part) for part in parts]

    parse.__name__ = "list"
    return parse
