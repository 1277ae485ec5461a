"""SSIM and VMAF of the luma plane, by FFmpeg's own filters."""

import gc
import json
import math
import re
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from statistics import fmean

import av
import av.filter

from codec.errors import CodecError
from codec.lab.resample import nearest_format, resample
from codec.media.frame import Frame, VideoFormat
from codec.media.layout import Layout
from codec.media.libav.pixels import to_av
from codec.quality.psnr import PSNR_CEILING

Pairs = Iterable[tuple[Frame, Frame]]
"""A source frame and its decoded twin."""

SMALLEST_SIDE = 64
"""libvmaf reads outside pictures that are too small for its four scales, so those are padded."""


def has_vmaf() -> bool:
    return "libvmaf" in av.filter.filters_available


def ssim(pairs: Pairs, format: VideoFormat, threads: int = 1) -> float:
    """The mean SSIM in decibels, −10·lg(1 − SSIM), on which scale curves are near to straight."""
    log = _compare("ssim", "stats_file", {}, pairs, format)
    loss = 1 - fmean(map(float, re.findall(r"Y:(\S+)", log)))
    return -10 * math.log10(loss) if loss > 0 else PSNR_CEILING


def vmaf(pairs: Pairs, format: VideoFormat, threads: int = 1) -> float:
    """The mean VMAF, by libvmaf's default model."""
    if not has_vmaf():
        raise CodecError("this build of PyAV has no VMAF")
    options = {"log_fmt": "json", "n_threads": str(threads if threads > 1 else 0)}
    log = _compare("libvmaf", "log_path", options, pairs, format)
    return float(json.loads(log)["pooled_metrics"]["vmaf"]["mean"])


def _compare(name: str, log_option: str, options: dict[str, str], pairs: Pairs, format: VideoFormat) -> str:
    """Run a filter of two inputs, and return the log that it writes when its graph is freed."""
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log")
        _run_graph(name, {**options, log_option: str(log)}, pairs, format)
        gc.collect()  # the graph and its filters refer to each other
        return log.read_text()


def _run_graph(name: str, options: dict[str, str], pairs: Pairs, format: VideoFormat) -> None:
    luma = replace(format, chroma="grey")
    fitted = nearest_format(luma, ("420",), format.depth, SMALLEST_SIDE)
    graph = av.filter.Graph()
    meter, sink = graph.add(name, **options), graph.add("buffersink")
    shape = f"video_size={fitted.width}x{fitted.height}:pix_fmt={Layout.of(fitted).pix_fmt}:time_base=1"
    decoded, source = graph.add("buffer", shape), graph.add("buffer", shape)
    decoded.link_to(meter, 0, 0)
    source.link_to(meter, 0, 1)
    meter.link_to(sink)
    graph.configure()

    def drain() -> None:
        with suppress(av.BlockingIOError, av.EOFError):
            while True:
                sink.pull()

    for index, pair in enumerate(pairs):
        for inlet, frame in zip((source, decoded), pair, strict=True):
            picture = to_av(resample(frame.planes[:1], luma, fitted), fitted)
            picture.pts = index
            inlet.push(picture)
        drain()
    source.push(None)
    decoded.push(None)
    drain()
