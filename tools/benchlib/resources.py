"""What a second thread gains, and how much memory a long 1080p clip takes."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import cycle, islice, product
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

import codec
from codec.lab.clips import Clip
from codec.lab.experiment.meter import encode, time_decoding
from codec.lab.experiment.timing import Stopwatch
from codec.lab.variants import Variant
from codec.media import Frame, create_video
from codec.pipeline.clips import StreamClip
from codec.pipeline.settings import DEFAULT_QP

FULL_HD = (1920, 1080)
SHORT_FRAMES = 100
"""Enough to fill the look-ahead, which is as much as the encoder should ever hold."""
LONGER = 10
ENCODING_TURNS, DECODING_TURNS = 3, 9
"""The speed of a shared machine drifts, so one and two threads take turns."""


def scaling(variant: Variant, clips: Sequence[Clip]) -> dict[str, Any]:
    """Wall time on one thread over that on two, and whether the streams are the same.

    `decode_gain` is for a caller that pushes packet after packet, and `file_decode_gain` for reading a file.
    `machine_gain` is a control: what two processes gain that each decode the stream on one thread. It falls
    when a host puts both processors on one core, or lends them to others.
    """
    encoding, decoding, reading = ({1: 0.0, 2: 0.0} for _ in range(3))
    side_by_side, identical = [], True
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), variant.settings.stages) as neighbour,
    ):
        file = Path(folder, "clip.smv")
        for clip, level in product(clips, variant.levels):
            streams = set()
            for threads in (1, 2) * ENCODING_TURNS:
                point, stream = encode(variant, clip, level, threads)
                encoding[threads] += point.encode_wall
                streams.add(b"".join(stream.packets))
            identical &= len(streams) == 1
            file.write_bytes(streams.pop())
            time_packets = partial(time_decoding, variant, stream, clip.format)
            neighbour.submit(time_packets, 1).result()  # so that it has started
            for _ in range(DECODING_TURNS):
                for threads in (1, 2):
                    decoding[threads] += time_packets(threads).wall
                    reading[threads] += _time_file(file, threads)
                theirs = neighbour.submit(time_packets, 1)
                side_by_side.append(fmean([time_packets(1).wall, theirs.result().wall]))
    return {
        "encode_gain": encoding[1] / encoding[2],
        "decode_gain": decoding[1] / decoding[2],
        "file_decode_gain": reading[1] / reading[2],
        "machine_gain": 2 * decoding[1] / sum(side_by_side),
        "identical_bytes": identical,
    }


def _time_file(file: Path, threads: int) -> float:
    with Stopwatch().running() as watch, StreamClip(file, threads=threads) as frames:
        deque(frames, maxlen=0)
    return watch.wall


def memory(variant: Variant, clip: Clip, threads: int, frames: int = SHORT_FRAMES) -> dict[str, Any]:
    """Peak resident megabytes of the encode and decode commands, on the clip tiled to 1080p and looped."""
    settings = variant.settings
    flags = [
        "--preset",
        settings.preset,
        f"--tune={settings.tune}",
        "--keyint",
        str(settings.keyint),
        *["--low-delay"] * settings.low_delay,
    ]
    flags += ["--lossless"] if settings.lossless else ["--profile", settings.profile, "--qp", str(DEFAULT_QP)]
    flags += [f"--set={key}={value}" for key, value in settings.options.items()] + [
        "--set=half_size=on"
    ] * settings.half_size
    common = [
        "--threads",
        str(threads),
        "-y",
        *(f"--plugin={os.path.abspath(path)}" for path in settings.plugins),
    ]
    peaks = {}
    with tempfile.TemporaryDirectory() as folder:
        stream = os.path.join(folder, "clip.smv")
        for count in (frames, LONGER * frames):
            source = _full_hd(clip, count)
            peaks[f"encode_{count}_frames_mb"] = _peak(["encode", "-", "-o", stream, *flags, *common], source)
            peaks[f"decode_{count}_frames_mb"] = _peak(["decode", stream, "-o", "-", *common])
    return peaks


def _full_hd(clip: Clip, count: int) -> Clip:
    format = replace(clip.format, width=FULL_HD[0], height=FULL_HD[1], time_base=None)
    frames = list(clip)

    def read() -> Iterator[Frame]:
        for frame in islice(cycle(frames + frames[-2:0:-1]), count):
            yield Frame(tuple(map(_tiled, frame.planes, format.plane_shapes)))

    return Clip(clip.name, format, read)


def _tiled(plane: Any, shape: tuple[int, int]) -> Any:
    repeats = [-(-wanted // side) for wanted, side in zip(shape, plane.shape, strict=True)]
    return np.ascontiguousarray(np.tile(plane, repeats)[: shape[0], : shape[1]])


# A child's peak starts at the size of its parent, so a small process stands between us and the command.
_PEAK_OF_COMMAND = """
import resource, subprocess, sys
if subprocess.call([sys.executable, "-m", "codec", *sys.argv[1:]], stdout=subprocess.DEVNULL):
    sys.exit(1)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024))
"""


def _peak(arguments: list[str], source: Clip | None = None) -> float:
    command = [sys.executable, "-c", _PEAK_OF_COMMAND, *arguments]
    pipe = subprocess.PIPE
    with subprocess.Popen(
        command, stdin=pipe, stdout=pipe, stderr=pipe, cwd=Path(codec.__file__).parents[1]
    ) as child:
        assert child.stdin
        if source:
            with (
                suppress(BrokenPipeError),
                create_video(f"/dev/fd/{child.stdin.fileno()}", source.format) as video,
            ):
                for frame in source:
                    video.write(frame)
        answer, complaint = child.communicate()
    if child.returncode:
        raise codec.CodecError(f"{arguments[0]} failed: {complaint.decode().strip()}")
    return int(answer) / 1e6
