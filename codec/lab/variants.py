"""Our own codec under some settings, and grids of such settings."""

import inspect
import io
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from itertools import product
from pathlib import Path
from typing import Any

from codec.errors import SettingsError
from codec.lab.clips import Clip, ClipFile
from codec.lab.companions import fingerprint
from codec.lab.contender import Bitstream
from codec.lab.sources import this_code
from codec.media import colour
from codec.media.frame import Frame, VideoFormat
from codec.pipeline.decoder import Decoder
from codec.pipeline.encoder import Encoder
from codec.pipeline.settings import Settings
from codec.stages import registry
from codec.stream.buffer import check_buffer
from codec.stream.files import survey

QUANTISERS = (22.0, 27.0, 32.0, 37.0)
_FIELDS = {field.name for field in fields(Settings)} - {"options", "plugins"}
"""Those that a change may name."""


@dataclass(frozen=True)
class Variant:
    """Our codec as a `Contender`. The level is the quantiser, unless the settings have another target."""

    name: str
    settings: Settings
    quantisers: tuple[float, ...] = QUANTISERS
    extension = ".smv"

    @property
    def _takes_qp(self) -> bool:
        return not (self.settings.lossless or self.settings.gost_class or self.settings.bitrate)

    @property
    def levels(self) -> tuple[float, ...]:
        return self.quantisers if self._takes_qp else (0,)

    def _at(self, level: float | None) -> Settings:
        return replace(self.settings, qp=level) if self._takes_qp else self.settings

    def describe(self, level: float | None = None) -> str:
        settings = self._at(level)
        usual = Settings()
        shown = {"profile", "preset"} | {
            key for key in _FIELDS if getattr(settings, key) != getattr(usual, key)
        }
        values = {key: getattr(settings, key) for key in sorted(shown - {"threads"})}
        return label({**values, **settings.options})

    def identity(self, level: float, threads: int | None) -> str:
        """The settings, the plug-ins with their files, and our own code. Threads change no byte."""
        settings = self._at(level)
        stages = settings.stages()
        plain = replace(settings, threads=None, plugins=(), options={})
        chosen = [(kind, name, sorted(map(str, options.items()))) for kind, (name, options) in stages.items()]
        plugins = [Path(plugin) for plugin in settings.plugins]
        values: list[object] = []
        for kind, (name, options) in stages.items():
            if not (entry := registry.lookup(kind, name)).built_in:
                values += options.values()
                with suppress(OSError, TypeError):  # a class typed at a prompt has no source
                    plugins.append(Path(inspect.getfile(entry.stage)))
        return f"{plain!r} {chosen} {fingerprint(plugins, values)} {tuple(this_code())}"

    def inputs(self, clip: Clip | ClipFile) -> tuple[Clip, Clip]:
        """Our encoder takes RGB as it is, since a class is held against that, and keeps it if lossless."""
        source = clip.open(keep_rgb=True, lossless=self.settings.lossless)
        if self.settings.lossless or not source.format.is_rgb:
            return source, source

        def converted() -> Iterator[Frame]:
            for frame in source:
                yield Frame(colour.rgb_to_ycbcr(frame.planes, source.format.depth), frame.pts)

        return source, Clip(source.name, colour.ycbcr_format(source.format), converted)

    def encode(self, clip: Clip, level: float, threads: int) -> Bitstream:
        settings = replace(self._at(level), threads=self.settings.threads or threads)
        with Encoder(clip.format, settings) as encoder:
            # A packet keeps its pictures alive, so only its bytes and its numbers are kept.
            coded = [
                (packet.data, packet.frame, packet.qp) for frame in clip for packet in encoder.take(frame)
            ]
            coded += [(packet.data, packet.frame, packet.qp) for packet in encoder.finish()]
        packets, numbers, quantisers = zip(*coded, strict=True)
        frames = len(packets) - 1  # the last packet holds the index, and counts with the last frame
        return Bitstream(packets, frames, [min(number, frames - 1) for number in numbers], quantisers[:-1])

    def per_frame(self, stream: Bitstream, mean_bitrate: float) -> dict[str, list[Any]]:
        """Columns in coding order. With no target, the buffer drains at the stream's own mean rate."""
        layout = survey(io.BytesIO(b"".join(stream.packets)))
        return {
            "frame": [packet.frame for packet in layout.packets],
            "type": [packet.type for packet in layout.packets],
            "qp": list(stream.quantisers),
            "bits": [8 * len(packet) for packet in stream.packets[:-1]],
            "buffer": check_buffer(layout, self.settings.bitrate or mean_bitrate, math.inf).levels,
        }

    def decode(self, stream: Bitstream, format: VideoFormat, threads: int) -> Iterator[Frame]:
        with Decoder(threads=threads) as decoder:
            for packet in stream.packets:
                yield from decoder.push(packet)
            yield from decoder.flush()


def field_name(key: str) -> str:
    """`low-delay` is `low_delay`. A key that is no field of `Settings` stays as it is."""
    return name if (name := key.replace("-", "_")) in _FIELDS else key


def changed(settings: Settings, changes: Mapping[str, Any]) -> Settings:
    """`settings` with changes, each to one of its fields or to a stage or option as `--set` names them."""
    named = {field_name(key): value for key, value in changes.items() if field_name(key) in _FIELDS}
    options = {key: value for key, value in changes.items() if field_name(key) not in _FIELDS}
    return replace(settings, **named, options={**settings.options, **options})


def combinations(grid: Mapping[str, Sequence[Any]]) -> list[dict[str, Any]]:
    """Every choice of one value for each key; the last key changes fastest."""
    if empty := [key for key, values in grid.items() if not values]:
        raise SettingsError(f"{empty[0]} has no values")
    axes = [dict.fromkeys(values) for values in grid.values()]
    return [dict(zip(grid, values, strict=True)) for values in product(*axes)]


def lineup(grid: Mapping[str, Sequence[Any]], base: Settings) -> dict[str, Settings]:
    """The settings of each combination, named by the values that vary."""
    return {
        label({key: value for key, value in choice.items() if len(grid[key]) > 1}): changed(base, choice)
        for choice in combinations(grid)
    }


def label(values: Mapping[str, Any]) -> str:
    """Such as `profile=semich qp=27`."""
    return " ".join(
        f"{key}={value:.10g}" if isinstance(value, float) else f"{key}={value}"
        for key, value in values.items()
    )
