"""How each golden stream is made."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

from codec import CodecWarning, Encoder, Frame, Settings, VideoFormat
from codec.media.frame import EPOCH, LightLevel, Mastering
from codec.media.sound import SoundPacket, SoundTrack
from codec.stream.writer import StreamWriter

from . import footage, plugins
from .footage import close, crossing, cutting, fading, large, page, plain, poster, still, zooming
from .noise import FAR_PLACEMENTS, Noise
from .parts import header_and_units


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
        with warnings.catch_warnings(action="ignore", category=CodecWarning), plugins.registered():
            encoder = Encoder(self.format, Settings(**fields, threads=threads, options=options))
            packets = [packet for frame in frames for packet in encoder.push(frame)] + encoder.flush()
        return b"".join(packet.data for packet in packets)


@dataclass(frozen=True)
class Cut:
    """A stream of `dwt` with only the first bytes of each payload."""

    whole: Encoded
    lengths: Sequence[int]

    def stream(self) -> bytes:
        header, units = header_and_units(self.whole.stream())
        writer, cuts = StreamWriter(header), zip(units, self.lengths, strict=True)
        return b"".join(writer.packet(unit.placement, unit.payload[:n]) for unit, n in cuts) + writer.end()


@dataclass(frozen=True)
class WithSound:
    """Made-up packets between the pictures, with gaps and overlaps. The container does not look into them."""

    pictures: Encoded
    track: SoundTrack

    def stream(self) -> bytes:
        header, units = header_and_units(self.pictures.stream())
        writer, data = StreamWriter(replace(header, sound=self.track)), b""
        for number, unit in enumerate(units):
            times = range(700 * number - 1024, 700 * number, 333)[: 1 + number % 3]
            data += writer.packet(unit.placement, unit.payload)
            data += writer.sound(
                [SoundPacket(pts, 330, bytes([number]) * (1 + 60 * number)) for pts in times]
            )
        return data + writer.end()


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

Recipe = Encoded | Cut | WithSound | Noise

VERSION_1: dict[str, Recipe] = {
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

SIDE_BYTES = 1 << 15
NEW_TOOLS = {
    name: 1 << bit
    for bit, name in enumerate(
        ("ternary_splits", "thin_parts", "lfnst", "ibc", "trained_contexts", "jccr"), 16
    )
}
ALL_NEW = sum(NEW_TOOLS.values())
BEST, UNFILTERED = {"preset": "best"}, {"coder.deblock": False, "coder.alf": False, "qp": 34}
PHONE = replace(
    TINY, mirrored=True, start_time=EPOCH, mastering=Mastering(*range(10)), light_level=LightLevel(1000, 400)
)

VERSION_2: dict[str, Recipe] = {
    "block2-realtime": Encoded(plain, WHOLE, 6, {"preset": "realtime", "low_delay": True}),
    "block2-medium": Encoded(plain, WHOLE, 9, {"qp": 30}),
    "block2-best": Encoded(crossing, VideoFormat(136, 72), 3, BEST | {"qp": 24}),
    "block2-best-422-10": Encoded(close, WIDE, 3, BEST | {"qp": 36}),
    "block2-best-grey": Encoded(plain, GREY, 2, BEST | {"entropy": "polyadic"}),
    "block2-page": Encoded(page, VideoFormat(150, 100), 2, {"preset": "slow"}),
    "block2-page-422": Encoded(page, WIDE, 1, {"entropy": "huffman", "qp": 40}),
    "block2-floor": Encoded(crossing, SMALL, 5, {"qp": 45, "floor": 27, "rectangles": ["8,8,24,16"]}),
    "block2-haar": Encoded(
        crossing,
        SMALL,
        3,
        UNFILTERED | {"transform": "haar", "interpolation": "bilinear", "loopfilter": "deblock"},
    ),
    "block2-hadamard": Encoded(
        crossing, SMALL, 3, UNFILTERED | {"transform": "hadamard", "loopfilter": "demosquito"}
    ),
    "open-gop": Encoded(plain, TAGGED, 8, {"keyint": 3, "typing.open_gop": True}, UNEVEN_TIMES),
    "plug-ins": Encoded(crossing, FULL, 3, {"intra": plugins.NAME, "loopfilter": plugins.NAME}),
    "sound-aac": WithSound(
        Encoded(plain, PHONE, 6, {"keyint": 4}), SoundTrack("A_AAC", 48000, 2, 0, b"\x11\x90", 1024)
    ),
    "sound-pcm": WithSound(
        Encoded(plain, TINY, 3, LOSSLESS), SoundTrack("A_PCM/INT/LIT", 8000, 1, 16, lead=9)
    ),
    "noise2-420": Noise(VideoFormat(136, 72), 21, on=ALL_NEW),
    "noise2-444": Noise(replace(FULL, height=70), 22, on=ALL_NEW, empty=(0,)),
    "noise2-grey": Noise(replace(GREY, height=130), 23, on=ALL_NEW, qps=(0, 126)),
    "noise2-tape": Noise(replace(DEEP, width=128, height=128), 24, "huffman", on=ALL_NEW),
    "noise2-limits": Noise(replace(WIDE, height=64), 25, "huffman", on=ALL_NEW, qps=(0, 126), outliers=0.06),
    "noise2-no-earlier-tools": Noise(SMALL, 26, "huffman", off=0b11_1111_1111_1111, on=ALL_NEW),
    "noise2-far-whole-vector": Noise(TINY, 170, "huffman", on=ALL_NEW),
    "noise2-cnn": Noise(
        VideoFormat(139, 131, "grey", 10), 28, on=ALL_NEW | SIDE_BYTES, qps=(0, 126), loop_filter="cnn"
    ),
    **{f"noise2-{name}": Noise(SMALL, 27, on=bit) for name, bit in NEW_TOOLS.items()},
}

RECIPES = VERSION_1 | VERSION_2
"""The frozen streams came from these, but today's encoder need not make them again."""

REPRODUCED = (
    "block-medium",
    "block-fast",
    "block-slow",
    "block2-best-422-10",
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
