"""From lists of values to the settings of each run."""

from argparse import ArgumentTypeError
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from codec import values
from codec.errors import SettingsError
from codec.lab.variants import changed, combinations, field_name
from codec.pipeline.settings import Settings

TARGETS = ("qp", "bitrate", "gost_class")
"""Each decides the quantiser, so they are run beside one another and never crossed."""
_BELONGS_TO = {"buffer": "bitrate", "quality_norm": "bitrate", "strict": "gost_class"}
_PARSERS: dict[str, Callable[[str], Any]] = {
    "qp": values.number,
    "quality_norm": values.number,
    "bitrate": values.bit_rate,
    "buffer": values.buffer_size,
    "gost_class": str.upper,
}


def choices(grid: Mapping[str, Any], base: Settings) -> list[dict[str, Any]]:
    """A value for each key that applies, for each run of one clip."""
    axes = {field_name(key): _axis(field_name(key), given) for key, given in grid.items()}
    for key, target in _BELONGS_TO.items():
        if key in axes and target not in axes and not getattr(base, target):
            raise SettingsError(f"{key} needs {target}")
    targets = [key for key in TARGETS if key in axes]
    runs = []
    for target in targets or [""]:
        others = set(targets) - {target}
        runs += combinations(
            {key: axis for key, axis in axes.items() if _BELONGS_TO.get(key, key) not in others}
        )
    return runs


def _axis(key: str, given: Any) -> list[Any]:
    items = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    items = [item.item() if hasattr(item, "item") else item for item in items]  # NumPy's numbers
    try:
        return [_PARSERS[key](str(item)) for item in items] if key in _PARSERS else items
    except ArgumentTypeError as error:
        raise SettingsError(f"{key}: {error}") from None


def settings_of(choice: Mapping[str, Any], base: Settings) -> Settings:
    """The checked settings of one run."""
    changes = dict(choice)
    if targets := set(TARGETS) & set(choice):
        changes = {
            key: None for key in (*TARGETS, *_BELONGS_TO) if _BELONGS_TO.get(key, key) not in targets
        } | changes
    if "buffer" in choice:
        changes["buffer"] = values.buffer_bits(choice["buffer"], choice.get("bitrate", base.bitrate))
    settings = changed(base, changes)
    settings.stages()
    return settings
