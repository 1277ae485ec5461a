"""The registry of stages."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from codec.stages.options import Option
from codec.stages.protocols import Setup

S = TypeVar("S", bound=type)
_STAGES: dict[tuple[str, str], type] = {}


def register(kind: str, name: str, *, source: str = "") -> Callable[[S], S]:
    """Class decorator that makes a stage known by name. `source` cites the clause that it follows."""

    def add(stage: S) -> S:
        _STAGES[kind, name] = stage
        return stage

    return add


def create(kind: str, name: str, setup: Setup, options: Mapping[str, object] | None = None) -> Any:
    """Build a stage, ready for its first picture."""
    stage = _STAGES[kind, name]()
    for key in dir(type(stage)):
        if isinstance(declared := getattr(type(stage), key), Option):
            setattr(stage, key, declared.presets.get(setup.preset, declared.default))
    for key, value in (options or {}).items():
        setattr(stage, key, value)
    stage.setup = setup
    if hasattr(stage, "start"):
        stage.start()
    return stage
