"""The presets, and which of them stand in for others."""

from typing import Literal, cast, get_args

BasicPreset = Literal["fast", "medium", "slow"]
"""The three that every stage can count on."""
Preset = Literal["realtime", "fast", "medium", "slow", "best"]
PRESETS: tuple[Preset, ...] = get_args(Preset)

_FALLBACKS: dict[str, BasicPreset] = {"realtime": "fast", "best": "slow"}


def basic_preset(preset: str) -> BasicPreset:
    """The preset whose values a stage takes where it has none for this one."""
    return _FALLBACKS.get(preset, cast(BasicPreset, preset))
