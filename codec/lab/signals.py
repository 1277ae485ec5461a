"""Test signals to send through a system (GOST R 58245): the charts as clips, and stamped copies of clips."""

import os
from dataclasses import replace
from fractions import Fraction
from itertools import islice, product
from typing import Any

import numpy as np

from codec.errors import InputError, SettingsError
from codec.media import Frame, VideoFormat, create_video
from codec.media.audio import open_audio
from codec.media.colour import BT601, BT709, STANDARD_DEFINITION_LINES, rgb_transform
from codec.media.frame import GBR, Planes
from codec.media.layout import Layout
from codec.media.libav.sound_writer import SoundWriter
from codec.media.source import Path
from codec.media.video import notice
from codec.pipeline.files import open_clip
from codec.quality.base import Rgb
from codec.quality.charts import CHARTS
from codec.quality.sound.chart import write_sync_chart
from codec.quality.sound.peaq.hearing import RATE
from codec.quality.sound.source import Source, Tape
from codec.quality.stamps import check_stamp_size, stamp

__all__ = ["chart_format", "stamp_clip", "write_chart"]

_RGB_EXTENSIONS = (".png", ".tif", ".tiff", ".bmp", ".rgb")
_SOUND_EXTENSIONS = (".mkv", ".mov", ".mp4")


def chart_format(
    path: Path, size: tuple[int, int] = (640, 480), fps: Fraction | int = 25, pix_fmt: str | None = None
) -> VideoFormat:
    """A chart's format: RGB for pictures, and otherwise 4:2:0.

    Its tags are those that an untagged clip is read by, so a system that loses them does no harm.
    """
    pix_fmt = pix_fmt or ("gbrp" if os.fspath(path).lower().endswith(_RGB_EXTENSIONS) else "yuv420p")
    layout = Layout.named("gbrp" if pix_fmt == "rgb24" else pix_fmt)
    if not layout or layout.sampling not in ("420", "422", "444", "rgb") or layout.depth not in (8, 10):
        raise SettingsError(f"a chart is yuv420p, yuv422p, yuv444p or gbrp at 8 or 10 bits, not {pix_fmt}")
    format = VideoFormat(*size, "444", layout.depth, Fraction(fps), matrix=GBR, range="full")
    if layout.sampling == "rgb":
        return format
    changes: dict[str, Any] = {"chroma": layout.sampling, "range": "full" if "j" in pix_fmt else "limited"}
    return replace(format, matrix=BT601 if size[1] <= STANDARD_DEFINITION_LINES else BT709, **changes)


def write_chart(name: str, path: Path, format: VideoFormat, frames: int, *, stamped: bool = False) -> None:
    """Write the tone, colour or sync chart without loss. `stamped` numbers the first two's frames."""
    if frames < 1:
        raise SettingsError("a chart needs at least one frame")
    if name == "sync":
        _write_sync_chart(path, format, frames, stamped)
        return
    if name not in CHARTS:
        raise SettingsError(f"there is no chart {name!r}: choose tone, colour or sync")
    planes = from_rgb(CHARTS[name].draw(format.width, format.height), format)
    with create_video(path, format) as writer:
        for number in range(frames):
            writer.write(Frame(stamp(planes, format, number) if stamped else planes))


def _write_sync_chart(path: Path, format: VideoFormat, frames: int, stamped: bool) -> None:
    if not os.fspath(path).lower().endswith(_SOUND_EXTENSIONS):
        raise InputError(f"the sync chart has sound, so it needs one of {', '.join(_SOUND_EXTENSIONS)}")
    if format.is_rgb:
        raise SettingsError("the sync chart is YCbCr: choose a format such as yuv420p")
    if stamped:
        notice("the sync chart shows its own frame numbers, and takes no stamps")
    write_sync_chart(path, format, frames)


def from_rgb(rgb: Rgb, format: VideoFormat) -> Planes:
    """The nearest samples in `format`. Chroma is picked, not filtered, which is right for flat patches."""
    matrix, zero = rgb_transform(format)
    packed, places = np.unique(np.tensordot([1 << 16, 1 << 8, 1], rgb, 1), return_inverse=True)
    colours = packed[:, None] >> [16, 8, 0] & 255
    # Rounding each component alone can miss by two levels, so try every way of rounding them.
    below = np.floor(colours @ np.linalg.inv(matrix).T + zero)
    choices = (below[:, None] + list(product((0, 1), repeat=3))).clip(0, format.peak)
    errors = (((choices - zero) @ matrix.T - colours[:, None]) ** 2).sum(axis=-1)
    nearest = choices[np.arange(len(colours)), errors.argmin(axis=1)].astype(format.dtype)
    first, *others = np.ascontiguousarray(nearest.T[:, places.reshape(rgb.shape[1:])])
    across, down = (1 << shift for shift in format.chroma_shift)
    return first, *(np.ascontiguousarray(plane[::down, ::across]) for plane in others)


def stamp_clip(source: Path, path: Path, frames: int | None = None, **raw: Any) -> int:
    """Copy a clip's pictures without loss, drawing each frame's number in, and return the number of frames.

    Sound goes along where the output can hold it. `raw` is `size`, `fps` and `pix_fmt`.
    """
    with open_clip(source, keep_rgb=True, **raw) as clip:
        format = clip.format
        check_stamp_size(format)
        sound = _sound_to_carry(source, path)
        written = 0
        with SoundWriter(path, format, RATE) if sound else create_video(path, format) as writer:
            for number, frame in enumerate(islice(clip, frames)):
                writer.write(Frame(stamp(frame.planes, format, number), frame.pts))
                start = number / format.frame_rate if frame.pts is None else frame.pts * format.tick
                due = round((start + 1 / format.frame_rate) * RATE) - written
                if sound and isinstance(writer, SoundWriter) and due > 0:
                    writer.write_sound(np.broadcast_to(sound.read(written, due), (2, due)))
                    written += due
            if not writer.frames:
                raise InputError(f"{os.fspath(source)} has no frames")
    return writer.frames


def _sound_to_carry(source: Path, path: Path) -> Tape | None:
    try:
        track = open_audio(source) if os.path.isfile(source) else None
    except InputError:  # raw video and our own streams, which have no sound
        return None
    if track is None:
        return None
    if not os.fspath(path).lower().endswith(_SOUND_EXTENSIONS):
        notice(f"the sound of {track.path} is left out: only {', '.join(_SOUND_EXTENSIONS)} can hold it")
        return None
    if (track.rate, len(track.channels), track.depth) != (RATE, 2, 16):
        notice(f"the sound of {track.path} is copied as 16-bit stereo at {RATE} Hz")
    return Source(track, min(len(track.channels), 2)).tape()
