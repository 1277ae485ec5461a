"""Codecs by name and settings, as users type them: jpeg:q=8, semich:qp=30,entropy=huffman."""

from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any

from codec.errors import SettingsError
from codec.lab.apriori.codecs import MockCodec, PictureCodec
from codec.lab.apriori.jpeg import Jpeg, Jpeg2000
from codec.lab.apriori.ours import Smv
from codec.pipeline.profiles import PROFILES
from codec.pipeline.settings import Settings

_OTHERS: dict[str, tuple[Callable[..., PictureCodec], dict[str, type]]] = {
    "jpeg": (Jpeg, {"q": int}),
    "jpeg2000": (Jpeg2000, {"psnr": float, "ratio": int}),
    "mock": (MockCodec.gaussian, {"blur": float, "noise": float}),
}


def picture_codec(text: str, settings: Settings | None = None) -> PictureCodec:
    """Make the codec that NAME[:KEY=VALUE,...] describes.

    NAME is jpeg, jpeg2000, mock, one of our profiles, or smv for the profile in `settings`. Our codecs
    start from `settings`, and their keys are its fields, stages and stage options.
    """
    name, _, rest = text.partition(":")
    name = name.strip().lower()
    given: dict[str, Any] = {}
    for part in filter(None, rest.split(",")):
        key, equals, value = map(str.strip, part.partition("="))
        if not (key and equals):
            raise SettingsError(f"{part!r} in the codec {text!r} is not of the form KEY=VALUE")
        given[key] = value
    if name in _OTHERS:
        return _other(name, given)
    if name != "smv" and name not in PROFILES:
        raise SettingsError(
            f"no codec is called {name!r}: choose from {', '.join([*_OTHERS, 'smv', *PROFILES])}"
        )
    settings = settings or Settings()
    own = {
        key: given.pop(key)
        for key in [f.name for f in fields(Settings)]
        if key in given and key not in ("options", "plugins")
    }
    own.setdefault("profile", settings.profile if name == "smv" else name)
    return Smv(replace(settings, **own, options={**settings.options, **given}))


def _other(name: str, given: dict[str, Any]) -> PictureCodec:
    make, types = _OTHERS[name]
    for key, value in given.items():
        if key not in types:
            raise SettingsError(f"{name} has no setting {key!r}: it takes {' or '.join(types)}")
        try:
            given[key] = types[key](value)
        except ValueError:
            kind = "a whole number" if types[key] is int else "a number"
            raise SettingsError(f"{name}'s {key} must be {kind}, not {value!r}") from None
    return make(**given)
