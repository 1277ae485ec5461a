"""Tunes, which say what the encoder aims at, and low delay: other defaults for the usual stages' options."""

from collections.abc import Mapping
from typing import Literal

from codec.errors import SettingsError
from codec.stages import registry

Tune = Literal["psnr", "visual"]

Defaults = Mapping[tuple[str, str], Mapping[str, object]]
"""Options, by the kind and the name of a stage."""

TUNES: Mapping[str, Defaults] = {
    "psnr": {},
    "visual": {
        ("typing", "lookahead"): {"masking": 0.75, "strength": 2.8},
        # ALF smooths faint texture away, and does so again in each layer that inherits it.
        ("coder", "block"): {"filtered_layers": 2},
    },
}
LOW_DELAY: Mapping[str, Defaults] = {
    # No picture overlaps another, and none is as cheap as a B picture, so real time needs a lighter search.
    "realtime": {("coder", "block"): {"thrift": 12.0, "temporal": False}},
}
"""By preset."""


def tuned_options(tune: str, entry: registry.Entry, given: Mapping[str, object]) -> dict[str, object]:
    """The given options, and the tune's for the rest. A stage that cannot carry the tune out is refused."""
    if tune == "visual":
        # A coder of the user's may follow the plan's block offsets; of ours, only one does.
        if entry.kind == "typing" and not _derives_from(entry, "lookahead"):
            raise SettingsError(f"tune visual needs typing=lookahead, not typing={entry.name}")
        if entry.kind == "coder" and entry.built_in and entry.name != "block":
            raise SettingsError(f"tune visual needs coder=block, not coder={entry.name}")
    return with_defaults(TUNES[tune], entry, given)


def with_defaults(
    defaults: Defaults, entry: registry.Entry, given: Mapping[str, object]
) -> dict[str, object]:
    for (kind, name), options in defaults.items():
        if kind == entry.kind and _derives_from(entry, name):
            taken = {key for key, option in entry.options.items() if key in given or option.alias in given}
            return {**{key: value for key, value in options.items() if key not in taken}, **given}
    return dict(given)


def _derives_from(entry: registry.Entry, name: str) -> bool:
    return issubclass(entry.stage, registry.lookup(entry.kind, name).stage)
