"""The errors that bad input causes. Each message is one line that names the cause."""

import importlib
from types import ModuleType


class CodecError(Exception):
    """The base of every error that this package raises on purpose."""


class InputError(CodecError, ValueError):
    """A file, frame or array cannot be read or used."""


class SettingsError(CodecError, ValueError):
    """A setting, or a combination of settings, cannot work."""


class StreamError(CodecError, ValueError):
    """A stream is damaged, past the limits, or of a kind that this version does not know."""


class StageError(CodecError):
    """A stage broke its contract."""


class CodecWarning(UserWarning):
    """Something that the user should know, although the work goes on."""


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise CodecError(f"this needs {module}: install the extra semich-codec[{extra}]") from error
