"""Our own codec under some settings, and grids of such settings."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from itertools import product
from typing import Any

from codec.errors import SettingsError
from codec.lab.clips import Clip
from codec.lab.contender import Bitstream
from codec.media.frame import Frame, VideoFormat
from codec.pipeline.decoder import Decoder
from codec.pipeline.encoder import Encoder
from codec.pipeline.settings import Settings

QUANTISERS = (22.0, 27.0, 32.0, 37.0)
_FIELDS = {field.name for field in fields(Settings)} - {"options", "plugins"}


@dataclass(frozen=True)
class Variant:
    """Our codec as a `Contender`. The level is the quantiser, unless the settings have another target."""

    name: str
    settings: Settings
    quantisers: tuple[float, ...] = QUANTISERS

    @property
    def _takes_qp(self) -> bool:
        return not (self.settings.lossless or self.settings.gost_class or self.settings.bitrate)

    @property
    def levels(self) -> tuple[float, ...]:
        return self.quantisers if self._takes_qp else (0,)

    def describe(self, level: float | None = None) -> str:
        settings = replace(self.settings, qp=level) if self._takes_qp else self.settings
        usual = Settings()
        shown = {"profile", "preset"} | {
            key for key in _FIELDS if getattr(settings, key) != getattr(usual, key)
        }
        values = {key: getattr(settings, key) for key in sorted(shown - {"threads"})}
        return label({**values, **settings.options})

    def encode(self, clip: Clip, level: float, threads: int) -> Bitstream:
        settings = replace(self.settings, qp=level if self._takes_qp else None, threads=threads)
        with Encoder(clip.format, settings) as encoder:
            packets = [(packet.data, packet.frame) for frame in clip for packet in encoder.push(frame)]
            packets += [(packet.data, packet.frame) for packet in encoder.flush()]
        frames = len(packets) - 1
        return Bitstream(
            [data for data, _ in packets], frames, [min(frame, frames - 1) for _, frame in packets]
        )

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
