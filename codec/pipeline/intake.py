"""From the user's frames to the pictures that the stages see."""

import warnings
from typing import NamedTuple

from codec.errors import CodecWarning, InputError
from codec.media import colour
from codec.media.frame import Frame, Planes, VideoFormat
from codec.pipeline.settings import Settings
from codec.stages.model import Picture, Pool
from codec.stream import limits
from codec.stream.timeline import Timeline


class Source(NamedTuple):
    frame: Frame
    """Our copy of the user's frame."""
    pts: int
    planes: Planes
    """The same in the stream's format: what a perfect decoder would give."""
    picture: Picture
    """The same at the coded size."""


class Intake:
    """Checks, copies and numbers frames. RGB becomes YCbCr, unless it is to be kept exactly."""

    def __init__(self, format: VideoFormat, settings: Settings) -> None:
        self.format = self.stream_format = format
        self.frames = 0
        self._half_size = settings.half_size
        self._timeline = Timeline(format)
        self._lag = 0
        if format.is_rgb and not settings.lossless:
            self.stream_format = colour.ycbcr_format(format)
            notice = f"the input is RGB: converted to full-range {format.depth}-bit YCbCr 4:4:4"
            warnings.warn(notice, CodecWarning, stacklevel=3)

    def take(self, frame: Frame, pool: Pool) -> Source:
        self.format.check(frame)
        index, regular = self.frames, self._timeline.regular(self.frames)
        pts = regular + self._lag if frame.pts is None else int(frame.pts)
        if abs(pts) >= limits.MAX_TIME:
            raise InputError(f"the time stamp of frame {index} is past the limit of 2^62: {pts}")
        self.frames, self._lag = index + 1, pts - regular
        frame = Frame(pool.copies(frame.planes), pts)  # the caller may reuse its arrays
        planes = coded = frame.planes
        if self.stream_format is not self.format:
            planes = coded = colour.rgb_to_ycbcr(planes, self.format.depth)
        if self._half_size:
            from codec.stages.postfilter.zoom import shrink

            coded = shrink(planes)
        return Source(frame, pts, planes, Picture(index, coded))
