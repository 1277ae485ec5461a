"""One point of a rate-distortion curve: code a clip, decode it, and score it."""

import time
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import zip_longest
from statistics import fmean

from codec.errors import CodecError, InputError
from codec.lab.clips import Clip, ClipFile
from codec.lab.contender import Bitstream, Contender
from codec.lab.experiment import perceptual
from codec.lab.experiment.point import Coding, Point
from codec.lab.experiment.timing import Stopwatch
from codec.lab.variants import Variant
from codec.media.frame import Frame, VideoFormat
from codec.media.libav.timing import without_pauses
from codec.pipeline.settings import thread_count
from codec.quality.bitrate import Bitrate, measure_bitrate
from codec.quality.measure import Reference
from codec.quality.psnr import plane_psnr
from codec.quality.windows import worst_window

DECODE_REPEATS = 3
PLANE_WEIGHTS = (6, 1, 1)
WINDOW = "psnr_window"
"""The PSNR of the worst 8×8 luma window of any frame."""
CLASS_SCORES = ("class_psnr", "class_ssim", "class_ssim_mean", "class_vqm")
"""The worst frame's scores by GOST R 54830, on RGB."""


@dataclass(frozen=True)
class Meter:
    """How to measure."""

    metrics: Sequence[str] = ("psnr",)
    """Keys of `Point.quality`: of `METRICS`, `WINDOW` and `CLASS_SCORES`. PSNR is always measured."""
    threads: int | None = 2
    """None lets the runner share out the processors."""
    time_decoding: bool = False
    """Time decoding in passes of its own, and not while scoring."""
    per_frame: bool = False
    """Fill in `Point.per_frame` for our codec."""

    def missing(self, point: Point) -> list[str]:
        return [name for name in self.metrics if name not in point.quality]

    def measure(self, contender: Contender, clip: Clip | ClipFile, level: float) -> Point:
        return self.code(contender, clip, level).point

    def code(
        self, contender: Contender, clip: Clip | ClipFile, level: float, earlier: Coding | None = None
    ) -> Coding:
        """Code and score. If `earlier` has its stream, only add the metrics that its point lacks."""
        threads = thread_count(self.threads)
        source, reference = contender.inputs(clip)
        if earlier and earlier.stream:
            point, stream = earlier.point, earlier.stream
        else:
            point, stream = encode(contender, source, level, threads)
            self._score_planes(point, contender, reference, stream, threads)

        def pairs(frames: Clip) -> perceptual.Pairs:
            return paired(frames, contender.decode(stream, reference.format, threads), contender.name)

        missing = self.missing(point)
        if filters := [name for name in missing if name in perceptual.FILTERS]:
            point.quality |= perceptual.measure(filters, pairs(reference), reference.format, threads)
        if WINDOW in missing:
            windows = (
                worst_window(a.planes[0], b.planes[0], reference.format.peak) for a, b in pairs(reference)
            )
            point.quality[WINDOW] = min(window.psnr for window in windows)
        if set(CLASS_SCORES) & set(missing):
            original = clip.open(keep_rgb=True)
            point.quality |= _class_scores(pairs(original), original, reference)
        return Coding(point, stream)

    def _score_planes(
        self, point: Point, contender: Contender, clip: Clip, stream: Bitstream, threads: int
    ) -> None:
        """The first pass over the decoded frames: PSNR, the bit rates, and the time of decoding."""
        format = clip.format
        psnr: list[list[float]] = []
        stamps = []
        scoring = Stopwatch(time.thread_time)
        with Stopwatch().running() as whole:
            for source, decoded in paired(clip, contender.decode(stream, format, threads), point.codec):
                with scoring.running():
                    stamps.append(source.pts)
                    planes = zip(source.planes, decoded.planes, strict=True)
                    psnr.append([plane_psnr(a, b, format.peak) for a, b in planes])
        point.decode_wall, point.decode_cpu = whole.wall - scoring.wall, whole.cpu - scoring.cpu
        if self.time_decoding:
            passes = [time_decoding(contender, stream, format, threads) for _ in range(DECODE_REPEATS)]
            point.decode_wall, point.decode_cpu = min((watch.wall, watch.cpu) for watch in passes)
        rate = _bitrate(stream, stamps, format)
        point.bitrate, point.peak_bitrate = round(rate.mean, 6), round(rate.highest, 6)
        columns = {"psnr": list(map(weighted_psnr, psnr)), "psnr_y": [planes[0] for planes in psnr]}
        for name, scores in columns.items():
            point.quality |= {name: fmean(scores), f"worst_{name}": min(scores)}
        if self.per_frame and isinstance(contender, Variant):
            point.per_frame = contender.per_frame(stream, point.bitrate)
            for name, scores in columns.items():
                point.per_frame[name] = [scores[frame] for frame in point.per_frame["frame"]]


def _bitrate(stream: Bitstream, stamps: Sequence[int | None], format: VideoFormat) -> Bitrate:
    """By the source's times, and as `evaluate` takes it: a pause in the recording does not lower it."""
    period = 1 / format.frame_rate
    times: list[Fraction] = []
    for stamp in stamps:
        if stamp is None:
            times.append(times[-1] + period if times else Fraction(0))
        else:
            times.append(stamp * format.tick)
    times = without_pauses(times, period)
    packets = zip(stream.shown_at, stream.packets, strict=True)
    return measure_bitrate([(times[frame], len(packet)) for frame, packet in packets], format.frame_rate)


def _class_scores(pairs: perceptual.Pairs, original: Clip, coded: Clip) -> dict[str, float]:
    """Against the file's own samples, as `evaluate` does it."""
    scores = [Reference(a.planes, original.format).measure(b.planes, coded.format) for a, b in pairs]
    return {
        "class_psnr": min(score.psnr for score in scores),
        "class_ssim": min(score.ssim for score in scores),
        "class_ssim_mean": min(score.ssim_mean for score in scores),
        "class_vqm": max(score.vqm for score in scores),
    }


def encode(contender: Contender, clip: Clip, level: float, threads: int) -> tuple[Point, Bitstream]:
    """Code the clip. The point has no quality yet, and its bit rate takes the frames to be evenly spaced."""
    with Stopwatch().running() as watch:
        stream = contender.encode(clip, level, threads)
    if not stream.frames:
        raise InputError(f"{clip.name} has no frames")
    pixels = stream.frames * clip.format.width * clip.format.height
    bitrate = float(8 * stream.size * clip.format.frame_rate / stream.frames)
    sizes = (stream.frames, pixels, stream.size, bitrate)
    return Point(contender.name, clip.name, level, *sizes, watch.wall, watch.cpu), stream


def time_decoding(contender: Contender, stream: Bitstream, format: VideoFormat, threads: int) -> Stopwatch:
    with Stopwatch().running() as watch:
        deque(contender.decode(stream, format, threads), maxlen=0)
    return watch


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
