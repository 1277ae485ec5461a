"""The options of a stage: annotated class attributes, with limits and defaults per preset."""

import inspect
import math
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar, cast

from codec.errors import SettingsError
from codec.stages.presets import basic_preset

T = TypeVar("T", bool, int, float, str)

_HOOKS = ("version", "stream_version", "reach", "on_decoded", "ordered", "wants_decisions")
"""Class attributes that the pipeline reads, which are never options."""
_TRUTHS = {"1": True, "true": True, "yes": True, "on": True}
_TRUTHS |= {"0": False, "false": False, "no": False, "off": False}


@dataclass(frozen=True)
class Option:
    """A setting of a stage. Its type is that of its default."""

    default: Any
    help: str = ""
    low: float | None = None
    high: float | None = None
    choices: tuple[Any, ...] = ()
    presets: dict[str, Any] = field(default_factory=dict)
    alias: str = ""

    @property
    def is_free_text(self) -> bool:
        return isinstance(self.default, str) and not self.choices

    @property
    def allowed(self) -> str:
        """The valid values, in words."""
        if self.choices:
            return "one of " + ", ".join(map(str, self.choices))
        nouns = {bool: "true or false", int: "a whole number", float: "a number"}
        noun = nouns.get(type(self.default), "text")
        if self.low is not None and self.high is not None:
            return f"{noun} from {self.low:g} to {self.high:g}"
        if self.low is not None:
            return f"{noun} of at least {self.low:g}"
        return noun if self.high is None else f"{noun} of at most {self.high:g}"

    def default_at(self, preset: str) -> Any:
        """The preset's own value, or else that of the preset that it falls back on."""
        return self.presets.get(preset, self.presets.get(basic_preset(preset), self.default))

    def parse(self, name: str, given: object) -> Any:
        """Turn a value, or its text, into the option's type; refuse it if it is not allowed."""
        try:
            value = self._convert(str(given).strip())
        except (KeyError, ValueError):
            value = None
        if (
            value is None
            or (self.choices and value not in self.choices)
            or (self.low is not None and value < self.low)
            or (self.high is not None and value > self.high)
        ):
            raise SettingsError(f"{name} must be {self.allowed}, not {given!r}")
        return value

    def _convert(self, text: str) -> Any:
        if isinstance(self.default, bool):
            return _TRUTHS[text.lower()]
        if isinstance(self.default, str):
            return text
        number = float(text)
        if isinstance(self.default, int):
            may_be_thousands = number and text.endswith(".000")
            return int(number) if number.is_integer() and not may_be_thousands else None
        return number if math.isfinite(number) else None


def option(
    default: T,
    help: str,
    *,
    low: float | None = None,
    high: float | None = None,
    choices: tuple[T, ...] = (),
    realtime: T | None = None,
    fast: T | None = None,
    slow: T | None = None,
    best: T | None = None,
    alias: str = "",
) -> T:
    """Declare an option. `default` is that of the medium preset; the other presets' names override it.

    Without values of their own, `realtime` takes that of `fast`, and `best` that of `slow`. `alias` is a
    second name for the option.
    """
    given = {"realtime": realtime, "fast": fast, "slow": slow, "best": best}
    presets = {name: value for name, value in given.items() if value is not None}
    return cast(T, Option(default, help, low, high, choices, presets, alias))


def declared_options(stage: type) -> dict[str, Option]:
    """The options of a stage class: those made by `option`, and plain annotated attributes with a value."""
    options: dict[str, Option] = {}
    for base in reversed(stage.__mro__):
        annotations = inspect.get_annotations(base)
        for name, value in vars(base).items():
            if not isinstance(value, (Option, bool, int, float, str)):
                continue
            annotation = str(annotations.get(name, ""))
            if isinstance(value, Option):
                declared = value
            elif name.startswith("_") or name in _HOOKS:
                continue
            elif name in options:  # a subclass changes the default and keeps the limits
                declared = replace(options[name], default=value, presets={})
            elif annotation and "ClassVar" not in annotation and "Final" not in annotation:
                declared = Option(value)
            else:
                continue
            if type(declared.default) is not float and annotation in ("float", str(float)):
                declared = replace(declared, default=float(declared.default))
            options[name] = declared
    return options
