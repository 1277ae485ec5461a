"""Groups of flags that several commands take, and what they turn into."""

import re
import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

from codec import values
from codec.cli.runner import say
from codec.errors import InputError, SettingsError

if TYPE_CHECKING:
    from codec import Settings
    from codec.media.source import Path

_SETTINGS: dict[str, Callable[[str], object]] = {
    **dict.fromkeys(("qp", "quality_norm", "floor", "preset", "tune", "profile", "keyint", "threads"), str),
    **dict.fromkeys(("lossless", "low_delay", "strict", "half_size"), str),
    "gost_class": str.upper,
    "bitrate": values.bit_rate,
    "buffer": values.buffer_size,
}
"""The fields of `Settings` that have a flag, and how to read each from text; `Settings` parses the rest."""


def add_threads_flag(add: Callable[..., object], remark: str = "never changes the output") -> None:
    """`add` is the `add_argument` of a parser or of a group."""
    add(
        "--threads",
        type=values.positive,
        metavar="N",
        help=f"default: a thread per core, up to {values.USUAL_THREADS}; {remark}",
    )


def add_overwrite_flag(parser: ArgumentParser) -> None:
    parser.add_argument("-y", "--overwrite", action="store_true", help="replace existing outputs")


def check_outputs(
    arguments: Namespace, outputs: "Iterable[Path | None]", inputs: "Iterable[Path | None]" = ()
) -> None:
    """An existing output is replaced only with -y, and never when it is an input."""
    from codec.media import output

    output.check_outputs(outputs, inputs, overwrite=arguments.overwrite)


def check_not_terminal(*outputs: str | None) -> None:
    if "-" in outputs and sys.stdout.isatty():
        raise InputError("standard output is a terminal: pipe it into a program, or name a file")


def add_max_pixels_flag(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--max-pixels",
        type=values.pixels,
        metavar="N",
        help="to limit memory, refuse input whose frames have more pixels: a number, or such as 1920x1080",
    )


def add_raw_flags(parser: ArgumentParser) -> None:
    """The flags that `raw_options` reads."""
    add_max_pixels_flag(parser)
    group = parser.add_argument_group("raw input")
    group.add_argument("--size", type=values.size, metavar="WxH", help="the picture size of headerless input")
    group.add_argument(
        "--fps",
        type=values.frame_rate,
        metavar="R",
        help="frame rate, such as 30000/1001 (default: the clip's)",
    )
    group.add_argument("--pix-fmt", metavar="F", help="pixel format by FFmpeg's name (default: yuv420p)")


def raw_options(arguments: Namespace) -> dict[str, Any]:
    """The raw-input flags and any cap on pixels, as keywords for `open_clip` and the file helpers."""
    cap = {"max_pixels": pixels} if (pixels := getattr(arguments, "max_pixels", None)) else {}
    return {"size": arguments.size, "fps": arguments.fps, "pix_fmt": arguments.pix_fmt, **cap}


def add_plugin_flag(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--plugin",
        action="append",
        default=[],
        metavar="FILE.py",
        help="load the stages that a file registers",
    )


def load_plugins(arguments: Namespace) -> None:
    from codec.stages import registry

    for path in arguments.plugin:
        registry.load_plugin(path)


def add_set_flag(parser: ArgumentParser, help: str) -> None:
    parser.add_argument(
        "--set", type=_assignment, action="append", default=[], metavar="KEY=VALUE", help=help
    )


def _assignment(text: str) -> tuple[str, str]:
    key, value = values.assignment(text)
    _note_comma(text.partition("=")[2], f"{key}={value}")
    return key, value


def _quantiser(text: str) -> float:
    value = values.number(text)
    _note_comma(text, f"--qp {value:g}")
    return value


def _note_comma(typed: str, reading: str) -> None:
    """22,27 is a list to `sweep`, so say how it is read here. Halves such as 27,5 are plainly decimals."""
    if re.fullmatch(r"[1-9][0-9]*,(?!5$)[1-9][0-9]*", typed.strip()):
        say(f"warning: {typed.strip()} is taken as one number, {reading}; only sweep and compare take lists")


def add_encoder_flags(parser: ArgumentParser) -> None:
    """The flags that `settings_from` reads."""
    add = parser.add_argument_group("quality and size").add_argument
    add("--qp", type=_quantiser, metavar="N", help="quantiser on H.264's scale: lower is better and larger")
    add("--lossless", action="store_true", help="decode to exactly the input")
    add("--bitrate", type=values.bit_rate, metavar="R", help="bits per second, such as 250k or 1M")
    add(
        "--buffer",
        type=values.buffer_size,
        metavar="B",
        help="the virtual buffer: a time (2s) or bits (500k)",
    )
    add("--quality-norm", type=values.number, metavar="DB", help="luma PSNR at which a frame saves its bits")
    add("--gost-class", type=str.upper, choices=["I", "II", "III"], help="hold this class of GOST R 54830")
    add("--strict", action="store_true", help="hold the strict class too")
    add(
        "--floor",
        metavar="DB",
        help="the PSNR that every 8x8 window must keep, or off (default: the class's limit less 10 dB)",
    )
    add(
        "--region",
        action="append",
        default=[],
        metavar="X,Y,W,H[:OFFSET]",
        help="add OFFSET to the quantiser in this rectangle (default: -6, about twice the bits); repeatable",
    )
    add = parser.add_argument_group("tools and effort").add_argument
    add(
        "--preset",
        choices=["realtime", "fast", "medium", "slow", "best"],
        help="how hard to search (default: medium)",
    )
    add("--tune", choices=["psnr", "visual"], help="aim at PSNR (the default), or at what the eye sees")
    add("--profile", metavar="NAME", help="a choice of stages: default, semich or barannik")
    add("--keyint", type=values.positive, metavar="N", help="the longest distance between key frames")
    add("--low-delay", action="store_true", help="write a packet for each frame as it arrives")
    add_threads_flag(add)
    add("--half-size", action="store_true", help="code at half the width and height; decoding zooms back")
    add_set_flag(parser, "choose a stage (motion=spiral) or an option (typing.group=8): see `semich stages`")
    parser.add_argument("--settings", metavar="FILE", help="read settings from lines of KEY=VALUE; flags win")
    add_plugin_flag(parser)


def settings_from(arguments: Namespace) -> "Settings":
    """Build the settings. Flags override the settings file, and the rest keeps the API's defaults."""
    from codec import Settings

    options = _read_settings(arguments.settings) if arguments.settings else {}
    options.update(arguments.set)
    listed = [options.pop(key) for key in list(options) if _field_name(key) == "region"]
    regions = arguments.region or [region for line in listed for region in line.split(";")]
    given: dict[str, Any] = {}
    for key in list(options):
        if (name := _field_name(key)) in _SETTINGS:
            try:
                given[name] = _SETTINGS[name](options.pop(key))
            except ArgumentTypeError as error:
                raise SettingsError(f"{key}: {error}") from None
    flags = {name: getattr(arguments, name) for name in _SETTINGS}
    given |= {name: value for name, value in flags.items() if value is not None and value is not False}
    if "buffer" in given:
        if "bitrate" not in given:
            raise SettingsError("--buffer needs --bitrate")
        given["buffer"] = values.buffer_bits(given["buffer"], given["bitrate"])
    return Settings(**given, options=options, plugins=arguments.plugin, rectangles=regions)


def _field_name(key: str) -> str:
    return key.removeprefix("--").replace("-", "_").lower()


def _is_setting(key: str) -> bool:
    from codec.pipeline.settings import ENCODER_KINDS

    return _field_name(key) in (*_SETTINGS, "region") or key.lower().partition(".")[0] in ENCODER_KINDS


def _read_settings(path: str) -> dict[str, str]:
    from codec.media.text import read_pairs

    return dict(_assignment(f"{key}={value}") for key, value in read_pairs(path, _is_setting).items())
