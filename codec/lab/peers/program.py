"""A peer whose encoder PyAV lacks. It runs in the FFmpeg program of imageio-ffmpeg, and PyAV decodes."""

import os
import subprocess
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from codec.errors import CodecError, require
from codec.lab.clips import Clip
from codec.lab.contender import Bitstream
from codec.lab.peers.library import Library, Peer, check_codec
from codec.lab.resample import resample
from codec.media.frame import VideoFormat
from codec.media.layout import Layout

VVENC = Library(
    "libvvenc",
    "vvc",
    ("420",),
    smallest_side=64,
    private="vvenc-params",
    keyint="intraperiod",
    least_depth=10,
    serial_width=128,  # on several threads, FFmpeg now and then decodes a single column of CTUs wrongly
)
LIBAOM = Library("libaom-av1", "libdav1d", ("420", "422", "444"), smallest_side=16)


@dataclass(frozen=True)
class ProgramPeer(Peer):
    """Its times include starting the program, and sending it the frames through a pipe."""

    def check(self) -> None:
        check_codec(self.library.decoder)
        if self.library.encoder not in _ask(_program(), "-encoders").split():
            raise CodecError(
                f"{_program()} has no {self.library.encoder}: upgrade the extra semich-codec[peers]"
            )

    def version(self) -> str:
        return _ask(_program(), "-version").partition(" Copyright")[0]

    def encode(self, clip: Clip, level: float, threads: int) -> Bitstream:
        coded = self.coded_format(clip.format)
        with tempfile.TemporaryDirectory() as name:
            stream, listing, log = (Path(name, file) for file in ("stream", "listing", "log"))
            command = [_program(), *_input_flags(coded), *self._encoder_flags(level, threads)]
            command += ["-stats_enc_post", str(listing), "-stats_enc_post_fmt", "{pts} {size}"]
            status, frames = _feed([*command, "-f", "rawvideo", str(stream)], clip, coded, log)
            if status:
                complaint = log.read_text(errors="replace").strip().partition("\n")[0]
                raise CodecError(f"{self.name} cannot code {clip.name}: {complaint or f'status {status}'}")
            rows = [map(int, line.split()) for line in listing.read_text().splitlines()]
            with stream.open("rb") as file:
                packets = [(file.read(size), frame) for frame, size in rows]
        return Bitstream([data for data, _ in packets], frames, [frame for _, frame in packets])

    def _encoder_flags(self, level: float, threads: int) -> list[str]:
        options = {**self.options, **self.knob.options(level), "threads": str(threads)}
        if self.parameters:
            options[self.library.private] = ":".join(
                f"{key}={value}" for key, value in self.parameters.items()
            )
        flags = ["-c:v", self.library.encoder]
        for key, value in options.items():
            flags += [f"-{key}", value]
        return flags


def _input_flags(format: VideoFormat) -> list[str]:
    rate = format.frame_rate.limit_denominator(1001)
    shape = ["-pixel_format", Layout.of(format).pix_fmt, "-video_size", f"{format.width}x{format.height}"]
    return ["-loglevel", "error", "-f", "rawvideo", *shape, "-framerate", str(rate), "-i", "pipe:0"]


def _feed(command: list[str], clip: Clip, coded: VideoFormat, log: Path) -> tuple[int, int]:
    """Run the program on the clip's frames. Returns its exit status and the number of frames."""
    frames = 0
    with log.open("wb") as messages:
        program = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=messages, stderr=messages)
    assert program.stdin
    try:
        with suppress(BrokenPipeError), program.stdin as pipe:  # its status and its log then say why
            for frame in clip:
                frames += 1
                for plane in resample(frame.planes, clip.format, coded):
                    pipe.write(np.ascontiguousarray(plane).data)
        return program.wait(), frames
    finally:
        program.kill()
        program.wait()


@cache
def _program() -> str:
    try:
        path = require("imageio_ffmpeg", "peers").get_ffmpeg_exe()
    except RuntimeError:
        raise CodecError("imageio-ffmpeg has no FFmpeg for this system: set IMAGEIO_FFMPEG_EXE") from None
    return os.fspath(path)


@cache
def _ask(program: str, flag: str) -> str:
    return subprocess.run(
        [program, "-hide_banner", flag], capture_output=True, text=True, errors="replace"
    ).stdout
