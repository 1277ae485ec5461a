"""Encoder flags that take lists, for the commands that run a grid of settings."""

from argparse import ArgumentTypeError, Namespace
from collections.abc import Callable
from typing import Any

from codec.cli.values import listed, positive
from codec.errors import SettingsError


def _axis(text: str) -> tuple[str, list[str]]:
    key, equals, values = text.partition("=")
    if not (key.strip() and equals):
        raise ArgumentTypeError(f"{text!r} is not of the form KEY=A,B, such as motion=zero,spiral")
    return key.strip(), listed(str)(values)


def add_tool_flags(add: Callable[..., object]) -> None:
    """The flags that `tool_axes` reads. `add` is the `add_argument` of a parser or a group."""
    add("--profile", type=listed(str), action="extend", metavar="A,B", help="of default, semich and barannik")
    add("--preset", type=listed(str), action="extend", metavar="A,B", help="of fast, medium and slow")
    add(
        "--keyint", type=listed(positive), action="extend", metavar="A,B", help="distances between key frames"
    )
    add("--low-delay", action="store_true", help="code each frame as it arrives")
    add(
        "--set",
        type=_axis,
        action="append",
        default=[],
        metavar="KEY=A,B",
        help="stages (motion=zero,spiral) or values of an option (motion.range=8,24)",
    )


def tool_axes(arguments: Namespace, *more: str) -> dict[str, list[Any]]:
    """The values of each setting that was given. `more` names further flags that hold lists."""
    names = ("profile", "preset", "keyint", *more)
    axes = {name: values for name in names if (values := getattr(arguments, name))}
    if arguments.low_delay:
        axes["low_delay"] = [True]
    for key, values in arguments.set:
        if key in axes:
            raise SettingsError(f"{key} is given twice: list its values once, as {key}=A,B")
        axes[key] = values
    return axes
