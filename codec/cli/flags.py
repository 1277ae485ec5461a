"""Groups of flags that several commands take, and what they turn into."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from codec.cli import values

if TYPE_CHECKING:
    from codec import Settings
    from codec.media.source import Path

_SETTINGS = (
    *("qp", "lossless", "preset", "profile", "keyint", "low_delay", "threads"),
    *("bitrate", "buffer", "quality_norm", "gost_class", "strict"),
)


def add_overwrite_flag(parser: ArgumentParser) -> None:
    parser.add_argument("-y", "--overwrite", action="store_true", help="replace existing outputs")


def check_outputs(
    arguments: Namespace, outputs: "Iterable[Path | None]", inputs: "Iterable[Path | None]" = ()
) -> None:
    """An existing output is replaced only with -y, and never when it is an input."""
    from codec.media import output

    output.check_outputs(outputs, inputs, overwrite=arguments.overwrite)


def add_raw_flags(parser: ArgumentParser) -> None:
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
    """The raw-input flags, as keywords for `open_video` and the file helpers."""
    return {"size": arguments.size, "fps": arguments.fps, "pix_fmt": arguments.pix_fmt}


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


def _assignment(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not (key.strip() and equals):
        raise ArgumentTypeError(f"{text!r} is not of the form KEY=VALUE, such as motion=spiral")
    return key.strip(), value.strip()


def add_encoder_flags(parser: ArgumentParser) -> None:
    """The flags that `settings_from` reads."""
    add = parser.add_argument_group("quality and size").add_argument
    add(
        "--qp", type=values.number, metavar="N", help="quantiser on H.264's scale: lower is better and larger"
    )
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
    add = parser.add_argument_group("tools and effort").add_argument
    add("--preset", choices=["fast", "medium", "slow"], help="how hard to search (default: medium)")
    add("--profile", metavar="NAME", help="a choice of stages: default, semich or barannik")
    add("--keyint", type=values.positive, metavar="N", help="the longest distance between key frames")
    add("--low-delay", action="store_true", help="write a packet for each frame as it arrives")
    add("--threads", type=values.positive, metavar="N", help="default: all cores; never changes the output")
    add(
        "--set",
        type=_assignment,
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="choose a stage (motion=spiral) or an option (motion.range=24); see python -m codec stages",
    )
    add_plugin_flag(parser)


def settings_from(arguments: Namespace) -> "Settings":
    """Load the plug-ins, and build the settings. Flags that were not given keep the API's defaults."""
    from codec import Settings

    load_plugins(arguments)
    given = {name: value for name in _SETTINGS if (value := getattr(arguments, name)) is not None}
    return Settings(**given, options=dict(arguments.set))
