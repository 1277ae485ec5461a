"""The options of a stage: annotated class attributes, with limits and defaults per preset."""

from dataclasses import dataclass, field
from typing import Any, TypeVar, cast

T = TypeVar("T", bool, int, float, str)


@dataclass(frozen=True)
class Option:
    default: Any
    help: str = ""
    low: float | None = None
    high: float | None = None
    choices: tuple[Any, ...] = ()
    presets: dict[str, Any] = field(default_factory=dict)


def option(
    default: T,
    help: str,
    *,
    low: float | None = None,
    high: float | None = None,
    choices: tuple[T, ...] = (),
    fast: T | None = None,
    slow: T | None = None,
) -> T:
    """Declare an option. `default` is that of the medium preset; `fast` and `slow` override it."""
    presets = {name: value for name, value in (("fast", fast), ("slow", slow)) if value is not None}
    return cast(T, Option(default, help, low, high, choices, presets))
