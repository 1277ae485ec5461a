"""Frames, their formats, and the files that hold them."""

from codec.media.files import create_video, open_video
from codec.media.frame import Frame, VideoFormat
from codec.media.video import VideoReader, VideoWriter

__all__ = ["Frame", "VideoFormat", "VideoReader", "VideoWriter", "create_video", "open_video"]
