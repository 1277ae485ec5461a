"""How each golden stream is made."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

from codec import CodecWarning, Encoder, Frame, Settings, VideoFormat
from codec.stream.reader import StreamReader, Unit
from codec.stream.writer import StreamWriter

from . import footage
from .footage import close, crossing, cutting, fading, large, plain, poster, still, zooming
from .noise import FAR_PLACEMENTS, Noise


@dataclass(frozen=True)
class Encoded:
    scene: footage.Scene
    format: VideoFormat
    count: int
    settings: dict[str, Any] = field(default_factory=dict)
    """Fields of `Settings`, and anything else as with `--set`."""
    times: Sequence[int] = ()

    def stream(self, threads: int = 1) -> bytes:
        fields = {key: value for key, value in self.settings.items() if key in Settings.__dataclass_fields__}
        options = {key: value for key, value in self.settings.items() if key not in fields}
        frames = footage.frames(self.scene, self.format, self.count)
        if self.times:
            frames = [Frame(frame.planes, pts) for frame, pts in zip(frames, self.times, strict=True)]
        with warnings.catch_warnings(action="ignore", category=CodecWarning):
            encoder = Encoder(self.format, Settings(**fields, threads=threads, options=options))
            packets = [packet for frame in frames for packet in encoder.push(frame)] + encoder.flush()
        return b"".join(packet.data for packet in packets)


@dataclass(frozen=True)
class Cut:
    """A stream of `dwt` with only the first bytes of each payload."""

    whole: Encoded
    lengths: Sequence[int]

    def stream(self) -> bytes:
        reader = StreamReader()
        units = [event for event in reader.feed(self.whole.stream()) if isinstance(event, Unit)]
        assert reader.header
        writer, cuts = StreamWriter(reader.header), zip(units, self.lengths, strict=True)
        return b"".join(writer.packet(unit.placement, unit.payload[:n]) for unit, n in cuts) + writer.end()


def _coder(name: str, **options: object) -> dict[str, Any]:
    """The preprint's profile with one of its coders."""
    return {"profile": "semich", "coder": name, **{f"coder.{key}": value for key, value in options.items()}}


WHOLE, SMALL, TINY = VideoFormat(160, 120), VideoFormat(72, 56), VideoFormat(35, 27)
DEEP = VideoFormat(67, 45, depth=10)
WIDE, FULL, GREY = (replace(DEEP, chroma=chroma) for chroma in ("422", "444", "grey"))
TAGGED = VideoFormat(
    40,
    24,
    "420",
    8,
    Fraction(30000, 1001),
    Fraction(1, 90000),
    Fraction(16, 11),
    1,
    1,
    1,
    "limited",
    "left",
    "top",
    90,
)
UNEVEN_TIMES = (900, 3903, 6906, 15000, 15001, 18004, 90000, 93003)
LOSSLESS, BARANNIK = {"lossless": True}, {"profile": "barannik"}

RECIPES: dict[str, Encoded | Cut | Noise] = {
    "block-medium": Encoded(plain, WHOLE, 18, {"qp": 30}),
    "block-fast": Encoded(close, SMALL, 10, {"preset": "fast", "keyint": 4}),
    "block-slow": Encoded(crossing, VideoFormat(136, 72), 9, {"preset": "slow"}),
    "block-zoom": Encoded(zooming, VideoFormat(128, 96), 5, {"preset": "slow", "qp": 32}),
    "block-fade": Encoded(fading, SMALL, 9),
    "block-low-delay": Encoded(cutting, SMALL, 10, {"low_delay": True}),
    "block-screen": Encoded(poster, replace(SMALL, chroma="444"), 4, {"qp": 34, "preset": "slow"}),
    "block-420-10": Encoded(close, DEEP, 3, {"qp": 2, "motion.precision": "half"}),
    "block-422-8": Encoded(crossing, replace(WIDE, depth=8), 5),
    "block-422-10": Encoded(zooming, WIDE, 5, {"qp": 20}),
    "block-444-10": Encoded(crossing, FULL, 5, {"motion.precision": "whole"}),
    "block-grey-8": Encoded(close, replace(GREY, depth=8), 5, {"qp": 51}),
    "block-grey-10": Encoded(plain, GREY, 5),
    "block-1x1": Encoded(close, VideoFormat(1, 1), 140, {"qp": 10}),
    "block-huffman": Encoded(crossing, SMALL, 5, {"entropy": "huffman"}),
    "block-polyadic": Encoded(crossing, SMALL, 5, {"entropy": "polyadic"}),
    "block-half-size": Encoded(plain, VideoFormat(135, 99), 5, {"half_size": True}),
    "block-repeats": Encoded(still, SMALL, 9, {"gost_class": "III"}),
    "block-starved": Encoded(close, SMALL, 20, {"bitrate": 3000, "buffer": 600, "keyint": 10}),
    "block-uneven-times": Encoded(plain, TAGGED, 8, {"keyint": 5}, UNEVEN_TIMES),
    "block-large": Encoded(large, VideoFormat(1280, 1600, "grey"), 2, {"qp": 63, "preset": "fast"}),
    "block-no-frames": Encoded(plain, TINY, 0),
    "noise-420": Noise(VideoFormat(136, 72), 1),
    "noise-422": Noise(replace(WIDE, width=100), 2, empty=(2,)),
    "noise-444": Noise(replace(FULL, height=70), 3, empty=(0,)),
    "noise-grey": Noise(replace(GREY, height=130), 4, qps=(0, 126)),
    "noise-empty-key": Noise(TINY, 11, empty=(0, 4)),
    "noise-far": Noise(VideoFormat(32, 32, "grey", 10), 12, placements=FAR_PLACEMENTS, empty=range(1, 1099)),
    "noise-no-tools": Noise(SMALL, 5, off=0b11_1111_1111_1111),
    "noise-even-tools": Noise(SMALL, 6, off=0b10_1010_1010_1010),
    "noise-odd-tools": Noise(SMALL, 7, off=0b01_0101_0101_0101),
    "noise-huffman": Noise(VideoFormat(128, 72, depth=10), 8, "huffman"),
    "noise-polyadic": Noise(replace(WIDE, height=64), 9, "polyadic"),
    "noise-limits": Noise(replace(FULL, height=64), 10, "huffman", qps=(0, 126), outliers=0.06),
    "lossless-420-8": Encoded(crossing, TINY, 4, LOSSLESS),
    "lossless-422-10": Encoded(
        plain, replace(TINY, chroma="422", depth=10), 3, LOSSLESS | {"entropy": "huffman"}
    ),
    "lossless-rgb": Encoded(poster, replace(TINY, chroma="444", matrix=0), 4, LOSSLESS),
    "lossless-bands": Encoded(still, VideoFormat(12, 120, "grey"), 5, LOSSLESS | {"entropy": "polyadic"}),
    "lossless-720": Encoded(large, VideoFormat(2, 720, "grey"), 2, LOSSLESS),
    "lossless-2160": Encoded(large, VideoFormat(1, 2160), 2, LOSSLESS),
    "race": Encoded(cutting, SMALL, 9, _coder("race", compensation="best")),
    "race-444-10": Encoded(
        poster, FULL, 3, _coder("race", matrix="intra") | {"qp": 40, "entropy": "huffman"}
    ),
    "race-half-size": Encoded(plain, replace(SMALL, chroma="grey"), 4, _coder("race") | {"half_size": True}),
    "dct": Encoded(crossing, SMALL, 6, _coder("dct", packer="predicted") | {"motion.precision": "quarter"}),
    "dct-422-10": Encoded(
        close, WIDE, 4, _coder("dct", matrix="printed", packer="lzw", compensation="pixel")
    ),
    "dct-polyadic": Encoded(
        close, TINY, 4, _coder("dct", packer="deflate") | {"entropy": "polyadic", "qp": 8}
    ),
    "dwt": Encoded(close, SMALL, 4, _coder("dwt", novelty="plain") | {"motion.precision": "whole"}),
    "dwt-haar": Encoded(poster, FULL, 2, _coder("dwt", wavelet="haar", tree="dyadic", levels=2) | {"qp": 44}),
    "dwt-cut": Encoded(close, GREY, 4, _coder("dwt", budget=0.4) | {"qp": 10}),
    "dwt-prefixes": Cut(Encoded(close, SMALL, 6, _coder("dwt")), (200, 3, 60, 1, 90, 25)),
    "vq": Encoded(crossing, SMALL, 4, _coder("vq")),
    "vq-422-10": Encoded(close, WIDE, 3, _coder("vq", codebook=8) | {"entropy": "huffman"}),
    "dpcm": Encoded(crossing, SMALL, 4, BARANNIK),
    "dpcm-444-10": Encoded(close, FULL, 3, BARANNIK | {"entropy": "arithmetic", "qp": 34}),
    "dpcm-422-8": Encoded(plain, replace(TINY, chroma="422"), 3, BARANNIK | {"coder.step": 1}),
    "dpcm-grey": Encoded(plain, GREY, 4, BARANNIK | {"entropy": "huffman", "typing.m": 3}),
}
"""The streams of tests/golden/v1 came from these, but today's encoder need not make them again."""

REPRODUCED = (
    "block-medium",
    "block-fast",
    "block-slow",
    "block-fade",
    "block-low-delay",
    "block-422-10",
    "block-huffman",
    "lossless-420-8",
    "race",
    "dct",
    "dwt",
    "vq",
    "dpcm",
)
"""Those of tests/golden/current."""
