"""Range checks whose messages name the value and the limit."""

import math
from numbers import Integral

from codec.errors import InputError, SettingsError


def whole(what: str, value: int, low: int, high: float = math.inf) -> None:
    if not isinstance(value, Integral) or not low <= value <= high:
        limits = f"of {low} or more" if high == math.inf else f"from {low} to {high}"
        raise SettingsError(f"{what} must be a whole number {limits}, not {value}")


def within(what: str, value: float, low: float, high: float = math.inf) -> None:
    if not (math.isfinite(value) and low <= value <= high):
        limits = f"{low:g} or more" if high == math.inf else f"from {low:g} to {high:g}"
        raise SettingsError(f"{what} must be {limits}, not {value:g}")


def share(what: str, value: float) -> None:
    if not 0 < value < 1:
        raise SettingsError(f"{what} must be above 0 and below 1 (0.95 means 95%), not {value:g}")


def enough(count: int, least: int, purpose: str) -> None:
    if count < least:
        raise InputError(f"too few pictures: {purpose} needs at least {least} usable ones, and got {count}")
