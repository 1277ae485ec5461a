"""One point of a rate-distortion curve: code a clip, decode it, and score it."""

import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from itertools import zip_longest
from pathlib import Path
from statistics import fmean

from codec.errors import CodecError, InputError
from codec.lab import perceptual
from codec.lab.cache import Entry
from codec.lab.clips import Clip
from codec.lab.contender import Bitstream, Contender
from codec.lab.peers import Peer
from codec.media.frame import Frame
from codec.quality.psnr import plane_psnr

METRICS = {"psnr": "PSNR, dB", "ssim": "SSIM, dB", "vmaf": "VMAF"}
"""The qualities that curves are drawn over, with their labels."""
_PERCEPTUAL = {"ssim": perceptual.ssim, "vmaf": perceptual.vmaf}
DECODE_REPEATS = 3
PLANE_WEIGHTS = (6, 1, 1)


@dataclass
class Point:
    """What one codec made of one clip at one level. Times are in seconds; CPU time counts every thread."""

    codec: str
    clip: str
    level: float
    frames: int
    pixels: int
    bytes: int
    bitrate: float
    """The mean, in bit/s."""
    encode_wall: float
    encode_cpu: float
    decode_wall: float = 0.0
    decode_cpu: float = 0.0
    quality: dict[str, float] = field(default_factory=dict)
    """`psnr` (6:1:1), `psnr_y` and `worst_psnr_y`; on request, `ssim` and `vmaf`."""
    cached: bool = False
    """The times are those of an earlier run."""


@dataclass
class Stopwatch:
    """Adds up the wall and the CPU time of `with watch.running():` blocks."""

    cpu_clock: Callable[[], float] = time.process_time
    wall: float = 0.0
    cpu: float = 0.0

    @contextmanager
    def running(self) -> Iterator["Stopwatch"]:
        wall, cpu = time.perf_counter(), self.cpu_clock()
        yield self
        self.wall += time.perf_counter() - wall
        self.cpu += self.cpu_clock() - cpu


@dataclass(frozen=True)
class Meter:
    """How to measure."""

    metrics: Sequence[str] = ("psnr",)
    threads: int = 2
    cache: Path | None = None
    """The folder that keeps peers' results. Our own codec is never cached."""
    live: bool = False
    """For speeds side by side: run cached peers again, and time decoding in passes of its own."""

    def measure(self, contender: Contender, clip: Clip, level: float) -> Point:
        entry = None
        if self.cache and isinstance(contender, Peer):
            entry = Entry(self.cache, contender, clip, level, self.threads)
        if entry and not self.live and (found := entry.load()):
            point = replace(Point(**found[0]), codec=contender.name, clip=clip.name, cached=True)
            stream = found[1]
        else:
            point, stream = encode(contender, clip, level, self.threads)
            self.score(point, contender, clip, stream)
        missing = [name for name in self.metrics if name not in point.quality]
        for name in missing:
            pairs = paired(clip, contender.decode(stream, clip.format, self.threads), contender.name)
            point.quality[name] = _PERCEPTUAL[name](pairs, clip.format, self.threads)
        if entry and (missing or not point.cached):
            entry.store(asdict(point), stream)
        return point

    def score(self, point: Point, contender: Contender, clip: Clip, stream: Bitstream) -> None:
        psnr = []
        scoring = Stopwatch(time.thread_time)
        with Stopwatch().running() as whole:
            for source, decoded in paired(
                clip, contender.decode(stream, clip.format, self.threads), point.codec
            ):
                with scoring.running():
                    psnr.append(
                        [
                            plane_psnr(a, b, clip.format.peak)
                            for a, b in zip(source.planes, decoded.planes, strict=True)
                        ]
                    )
        point.decode_wall, point.decode_cpu = whole.wall - scoring.wall, whole.cpu - scoring.cpu
        if self.live:
            passes = [self._time_decoding(contender, clip, stream) for _ in range(DECODE_REPEATS)]
            point.decode_wall, point.decode_cpu = min(passes)
        luma = [planes[0] for planes in psnr]
        point.quality = {
            "psnr": fmean(map(weighted_psnr, psnr)),
            "psnr_y": fmean(luma),
            "worst_psnr_y": min(luma),
        }

    def _time_decoding(self, contender: Contender, clip: Clip, stream: Bitstream) -> tuple[float, float]:
        with Stopwatch().running() as watch:
            deque(contender.decode(stream, clip.format, self.threads), maxlen=0)
        return watch.wall, watch.cpu


def encode(contender: Contender, clip: Clip, level: float, threads: int) -> tuple[Point, Bitstream]:
    """Code the clip. The point has no quality yet."""
    with Stopwatch().running() as watch:
        stream = contender.encode(clip, level, threads)
    if not stream.frames:
        raise InputError(f"{clip.name} has no frames")
    pixels = stream.frames * clip.format.width * clip.format.height
    bitrate = float(8 * stream.size * clip.format.frame_rate / stream.frames)
    sizes = (stream.frames, pixels, stream.size, bitrate)
    return Point(contender.name, clip.name, level, *sizes, watch.wall, watch.cpu), stream


def weighted_psnr(planes: Sequence[float]) -> float:
    """The PSNRs of Y, Cb and Cr weighted 6:1:1; for grey, that of Y."""
    return fmean(planes, PLANE_WEIGHTS[: len(planes)])


def paired(clip: Clip, decoded: Iterator[Frame], codec: str) -> Iterator[tuple[Frame, Frame]]:
    """Each source frame with its decoded twin."""
    for source, frame in zip_longest(clip, decoded):
        if source is None or frame is None:
            raise CodecError(
                f"{codec} decoded {'more' if source is None else 'fewer'} frames than {clip.name} has"
            )
        yield source, frame
