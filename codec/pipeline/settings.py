"""What the user asks of the encoder."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple, cast

from codec.errors import SettingsError
from codec.pipeline.profiles import PRESET_STAGES, PROFILES
from codec.pipeline.tunes import LOW_DELAY, TUNES, Tune, tuned_options, with_defaults
from codec.stages import registry
from codec.stages.model import MAX_QP, Target
from codec.stages.options import Option
from codec.stages.presets import PRESETS, Preset
from codec.stages.regions.rectangles import parse_region
from codec.stages.tools import USUAL_TOOLS
from codec.values import USUAL_THREADS

if TYPE_CHECKING:
    from codec.quality.classes import GostClass

DEFAULT_QP = 27.0
DEFAULT_BUFFER_SECONDS = 2.0
DEFAULT_BUFFER_FRAMES = 8
"""At a low frame rate the default buffer grows, so as to hold this many mean frames."""
MAX_THREADS = 256
ENCODER_KINDS = ("prefilter", "typing", "motion", "rate", "coder", "entropy", *USUAL_TOOLS)

_FIELDS = {
    "qp": Option(0.0, low=0, high=MAX_QP),
    "lossless": Option(False),
    "preset": Option("", choices=PRESETS),
    "tune": Option("", choices=tuple(TUNES)),
    "profile": Option("", choices=tuple(PROFILES)),
    "keyint": Option(0, low=1),
    "low_delay": Option(False),
    "threads": Option(0, low=1, high=MAX_THREADS),
    "bitrate": Option(0.0, low=1, high=1e12),
    "buffer": Option(0.0, low=1, high=1e15),
    "quality_norm": Option(0.0, low=1, high=100),
    "gost_class": Option("", choices=("I", "II", "III")),
    "strict": Option(False),
    "half_size": Option(False),
}
_FLOOR = Option(0.0, low=1, high=60)
_SECONDS = Option(0.0, low=1e-6, high=1e6)


class Choice(NamedTuple):
    """A stage, and the options that are set for it."""

    name: str
    options: dict[str, object]


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Everything that decides the stream. With nothing given, the result is good.

    Values are checked at once, and stages and their options when an `Encoder` is made or `stages` is called.
    """

    qp: float | None = None
    """The quantiser on H.264's scale, 0 to 63; 27 if no other target is given."""
    lossless: bool = False
    preset: Preset = "medium"
    """How hard the stages search."""
    profile: str = "default"
    """A named choice of stages: default, semich, barannik or lossless."""
    keyint: int = 256
    """The longest distance between key frames."""
    low_delay: bool = False
    """Give each frame's packet as soon as the frame arrives."""
    threads: int | None = None
    """One per processor by default. The stream does not depend on it."""
    bitrate: float | None = None
    """In bits per second."""
    buffer: float | str | None = None
    """In bits, or in seconds of `bitrate` as text: "0.5s". By default 2 s, and at least 8 frames."""
    quality_norm: float | None = None
    """With `bitrate`: the luma PSNR past which a frame saves its bits for harder ones."""
    gost_class: str | None = None
    """I, II or III: the class of GOST R 54830 that every frame must reach."""
    strict: bool = False
    """Hold the strict class too."""
    half_size: bool = False
    """Code at half the width and height, and zoom on decoding (Semich 4.13)."""
    options: Mapping[str, object] = field(default_factory=dict)
    """Stages and their options, such as `{"motion": "spiral", "motion.range": 24}`. Values may be text."""
    plugins: Sequence[str | os.PathLike[str]] = ()
    """Python files that register stages."""
    rectangles: Sequence[str] = ()
    """Rectangles that get another quantiser, each as "X,Y,W,H" or "X,Y,W,H:OFFSET". The default is -6."""
    floor: float | str | None = None
    """The PSNR that every 8x8 window must keep, or "off". By default 10 dB under a class's limit."""
    tune: Tune = "psnr"
    """What to aim at: the least squared error, or with "visual" the least that shows."""

    def __post_init__(self) -> None:
        options = dict(self.options)
        values: dict[str, Any] = {name: getattr(self, name) for name in _FIELDS}
        values["half_size"] = options.pop("half_size", self.half_size)
        if self._buffer_seconds():
            del values["buffer"]
        for name, value in values.items():
            value = getattr(Settings, name) if value is None else _FIELDS[name].parse(name, value)
            object.__setattr__(self, name, value)
        object.__setattr__(self, "options", options)
        object.__setattr__(self, "floor", parse_floor(self.floor))
        if self.profile == "lossless":
            object.__setattr__(self, "lossless", True)
        object.__setattr__(
            self,
            "rectangles",
            (self.rectangles,) if isinstance(self.rectangles, str) else tuple(self.rectangles),
        )
        for region in self.rectangles:
            parse_region(str(region))
        if self.rectangles and any(key.partition(".")[0] == "regions" for key in options):
            raise SettingsError("a region cannot go with another choice of the regions stage")
        self._check_targets()

    def _buffer_seconds(self) -> float | None:
        if isinstance(self.buffer, str) and self.buffer.endswith("s"):
            return float(_SECONDS.parse("buffer, in seconds,", self.buffer[:-1]))
        return None

    def _check_targets(self) -> None:
        targets = [name for name in ("qp", "bitrate", "gost_class") if getattr(self, name) is not None]
        if self.lossless and (others := targets + ["half_size"] * self.half_size):
            raise SettingsError(f"lossless cannot go with {others[0]}")
        if self.lossless and self.profile not in ("default", "lossless"):
            raise SettingsError(
                f"lossless is a profile of its own, and cannot go with profile {self.profile}"
            )
        if "qp" in targets and len(targets) > 1:
            raise SettingsError(f"qp cannot go with {targets[1]}, which chooses the quantiser itself")
        for name, needed in (("buffer", "bitrate"), ("quality_norm", "bitrate"), ("strict", "gost_class")):
            if getattr(self, name) and not getattr(self, needed):
                raise SettingsError(f"{name} needs {needed}")
        if self.tune != "psnr" and (self.lossless or self.gost_class):
            other = "lossless" if self.lossless else "gost_class, which is judged by PSNR"
            raise SettingsError(f"tune {self.tune} cannot go with {other}")
        if self.quality_norm and self.gost_class:
            raise SettingsError("quality_norm cannot go with gost_class, which is a norm of its own")

    @property
    def target(self) -> Target:
        return self.target_at(math.inf)

    def target_at(self, frame_rate: Fraction | float) -> Target:
        """The target for a clip of that frame rate, on which the default buffer depends."""
        usual = max(DEFAULT_BUFFER_SECONDS, float(DEFAULT_BUFFER_FRAMES / frame_rate))
        seconds = self._buffer_seconds() if self.buffer else usual
        buffer = self.bitrate and (self.bitrate * seconds if seconds else float(self.buffer or 0))
        qp = DEFAULT_QP if self.qp is None else self.qp
        return Target(
            qp, self.bitrate, buffer, self.quality_norm, self.gost_class, self.strict, self._floor()
        )

    def _floor(self) -> float | None:
        if self.floor is None and self.gost_class:
            from codec.quality.windows import class_floor

            return class_floor(cast("GostClass", self.gost_class))
        return self.floor if isinstance(self.floor, float) and not self.lossless else None

    def stages(self) -> dict[str, Choice]:
        """The stage of each kind: the profile's, unless `options` names another. Loads the plug-ins."""
        for plugin in self.plugins:
            registry.load_plugin(plugin)
        for key in self.options:
            if (kind := key.partition(".")[0]) not in ENCODER_KINDS:
                hint = "post-filters are chosen when decoding" if kind == "postfilter" else "unknown setting"
                valid = ", ".join(ENCODER_KINDS)
                raise SettingsError(f"{key}: {hint}; set half_size, or KIND or KIND.OPTION for {valid}")
        rate = "gost" if self.gost_class else "buffer" if self.bitrate else "qp"
        profile = {**USUAL_TOOLS, **PROFILES["lossless" if self.lossless else self.profile], "rate": rate}
        if self.rectangles:
            profile |= {"regions": "rectangles", "regions.areas": ";".join(self.rectangles)}
        profile |= PRESET_STAGES.get((self.preset, str(self.options.get("coder", profile["coder"]))), {})
        choices = {}
        for kind in ENCODER_KINDS:
            name = str(self.options.get(kind, profile[kind]))
            options = (_options_of(kind, profile) if name == profile[kind] else {}) | _options_of(
                kind, self.options
            )
            entry = registry.lookup(kind, name)
            entry.parse(options)
            if name != profile[kind]:
                self._check_swap(entry, str(profile[kind]))
            if self.low_delay and entry.built_in:
                options = with_defaults(LOW_DELAY.get(self.preset, {}), entry, options)
            choices[kind] = Choice(name, tuned_options(self.tune, entry, options))
        _check_tools(choices)
        return choices

    def _check_swap(self, entry: registry.Entry, usual: str) -> None:
        """Refuse a stage that would quietly break what the other settings promise."""
        if self.lossless and entry.kind in ("prefilter", "coder", "rate"):
            raise SettingsError(f"lossless needs {entry.kind}={usual}, not {entry.kind}={entry.name}")
        if entry.kind == "rate" and entry.built_in and usual != "qp":
            target = "gost_class" if self.gost_class else "bitrate"
            raise SettingsError(f"{target} needs rate={usual}, not rate={entry.name}")


def parse_floor(value: object) -> float | str | None:
    if value is None:
        return None
    if value is False or str(value).strip().lower() == "off":
        return "off"
    try:
        return float(_FLOOR.parse("floor", value))
    except SettingsError:
        raise SettingsError(
            f"floor must be off, or a PSNR from {_FLOOR.low} to {_FLOOR.high} dB, not {value!r}"
        ) from None


def _check_tools(choices: Mapping[str, Choice]) -> None:
    coder = registry.lookup("coder", choices["coder"].name)
    for kind, usual in USUAL_TOOLS.items():
        if choices[kind].name != usual and kind not in getattr(coder.stage, "tool_kinds", ()):
            raise SettingsError(
                f"coder={coder.name} cannot use {kind}={choices[kind].name}: a {kind} stage works inside "
                "coder=block, or a coder that names the kind in its `tool_kinds`"
            )


def thread_count(threads: int | None) -> int:
    """The number of threads that was asked for, or the default."""
    if threads is not None:
        return int(_FIELDS["threads"].parse("threads", threads))
    processors = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(processors or 1, USUAL_THREADS)


def _options_of(kind: str, settings: Mapping[str, object]) -> dict[str, object]:
    prefix = f"{kind}."
    return {key.removeprefix(prefix): value for key, value in settings.items() if key.startswith(prefix)}
