"""Targets for the picture coders and the entropy stages."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from goldenlib.parts import header_and_units

from codec import CodecError, Decoder, Frame, Settings, VideoFormat
from codec.pipeline.pictures import PictureDecoder
from codec.stages import registry
from codec.stages.protocols import Entropy, Setup
from codec.stages.tools import USUAL_TOOLS
from codec.stages.workers import Workers
from codec.stream.header import Header
from codec.stream.reader import Unit
from fuzzlib import cases, clips, plugins

CODERS = ("block", "dct", "dwt", "vq", "race", "dpcm", "lossless")
ENTROPIES = ("arithmetic", "huffman", "polyadic", plugins.OPEN)

_SIZES = (
    (17, 9),
    (33, 35),
    (40, 24),
    (72, 66),
    (24, 16),
    (7, 5),
    (1, 1),
    (5, 131),
    (66, 18),
    (72, 136),
    (24, 250),
)
_PAPERS: tuple[dict[str, object], ...] = (
    {"coder.packer": "predicted", "coder.compensation": "pixel", "motion.precision": "quarter"},
    {"coder.packer": "lzw"},
    {"coder.packer": "deflate", "coder.compensation": "best"},
)
_VARIANTS: dict[str, Sequence[dict[str, object]]] = {
    "dct": (*_PAPERS, {"coder.matrix": "intra"}),
    "dwt": (*_PAPERS, {"coder.wavelet": "haar", "coder.tree": "dyadic"}),
    "vq": _PAPERS,
    "race": _PAPERS,
}


def entropies_of(coder: str) -> Sequence[str]:
    return ENTROPIES[:1] if coder == "dwt" else ENTROPIES


def settings_for(coder: str, entropy: str, qp: int, variant: int, **stages: object) -> Settings:
    """The coder among its usual stages. `variant` picks the preset, the order of pictures and options."""
    variants = _VARIANTS.get(coder, ({},))
    return Settings(
        profile={"block": "default", "dpcm": "barannik", "lossless": "lossless"}.get(coder, "semich"),
        qp=None if coder == "lossless" else qp,
        preset=("medium", "slow", "realtime", "medium", "fast")[variant // 2 % 5],
        low_delay=variant % 5 == 4,
        threads=1,
        options={"coder": coder, "entropy": entropy, **variants[variant % len(variants)], **stages},
    )


def decode_pictures(coder: str, entropies: Sequence[str], data: bytes) -> Iterator[bytes]:
    return decode_units(*cases.read_case(data, coder, entropies), inspect=len(data) % 4 == 0)


def decode_units(header: Header, units: Sequence[Unit], inspect: bool) -> Iterator[bytes]:
    decoder = PictureDecoder(header, Workers())
    for unit in units:
        picture, damaged, _ = decoder.submit(unit).result()
        try:
            header.format.check(Frame(picture.planes))
        except CodecError as error:
            raise AssertionError("a decoded picture does not fit its format") from error
        yield from (plane.tobytes() for plane in picture.planes)
        if unit is units[-1] and inspect and not damaged:
            decoder.inspect(unit)


def picture_seeds(coder: str, entropies: Sequence[str]) -> Iterator[bytes]:
    """Each stream whole, and with a reference lost."""
    for number in itertools.count():
        width, height = _SIZES[number % len(_SIZES)]
        format = VideoFormat(width, height, cases.CHROMAS[number % 4], (8, 10)[number // 4 % 2])
        scene = clips.SCENES[(number + number // 8) % len(clips.SCENES)]
        qp = (30, 22, 38, 12, 46)[number % 5] if width * height < 1500 and scene != "noise" else 40
        entropy = entropies[(number + number // 4) % len(entropies)]
        frames = clips.clip(format, scene, (5, 3, 4)[number % 3], number)
        tools = {"coder.ternary_splits": True} if coder == "block" and number % 2 else {}
        settings = settings_for(coder, entropy, qp, number, **tools)
        header, units = header_and_units(clips.stream(format, frames, settings))
        yield cases.write_case(header, units, entropies)
        del units[number % 2]
        yield cases.write_case(header, units, entropies)


def decode_symbols(name: str, data: bytes) -> Iterator[bytes]:
    """Two bytes give the shape. Whatever decodes must also survive being coded again."""
    rows, columns = data[:2].ljust(2, b"\0")
    shape = (4 * rows,) if columns > 127 else (rows % 32, columns)
    stage = _entropy(name)
    symbols = stage.decode(data[2:], shape)
    assert symbols.shape == shape and symbols.dtype == np.int32
    try:
        assert np.array_equal(stage.decode(stage.encode(symbols), shape), symbols)
    except CodecError as error:
        raise AssertionError("an entropy stage refuses its own bytes") from error
    yield symbols.tobytes()


def symbol_seeds(name: str) -> Iterator[bytes]:
    random = np.random.default_rng(0)
    for number in itertools.count():
        shape = ((3, 64), (20,), (9, 3), (1, 1), (2, 17), (200,), (6, 16))[number % 7]
        most = (2, 40, 70_000, 2**31)[number % 4]
        symbols = random.integers(-most, most, shape) * (random.random(shape) < (0.1, 0.5, 1)[number % 3])
        head = shape if len(shape) == 2 else (math.prod(shape) // 4, 128)
        yield bytes(head) + _entropy(name).encode(symbols.astype(np.int32))


def _entropy(name: str) -> Entropy:
    return registry.create("entropy", name, Setup(VideoFormat(8, 8)))


def encode_clip(data: bytes) -> Iterator[bytes]:
    """The bytes choose a clip, settings and wild plug-ins. The decoder must agree with the encoder."""
    format = cases.read_format(data)
    choice, entropy, qp, variant, scene, count, wild, wild_tools = data[cases.FORMAT_BYTES :].ljust(8, b"\0")[
        :8
    ]
    coder = CODERS[choice // 2 % len(CODERS) if choice % 2 else 0]
    kinds = ("motion", "typing", "prefilter", "rate")[: 2 if coder == "lossless" else 4]
    stages = {kind: plugins.WILD for bit, kind in enumerate(kinds) if wild >> bit & 1}
    if coder == "block":
        stages |= {kind: plugins.WILD for bit, kind in enumerate(USUAL_TOOLS) if wild_tools >> bit & 1}
    qp = (0, 63, qp // 4)[qp % 3]
    entropies = entropies_of(coder)
    settings = settings_for(coder, entropies[entropy % len(entropies)], qp, variant, **stages)
    if "motion" in stages:
        options = {key: value for key, value in settings.options.items() if not key.startswith("motion.")}
        settings = replace(settings, options=options)
    frames = clips.clip(format, clips.SCENES[scene % len(clips.SCENES)], count % 4 + 1, scene)
    try:
        packets = clips.encode(format, frames, settings)
        decoder = Decoder(threads=1)
        decoded = decoder.push(stream := b"".join(packet.data for packet in packets)) + decoder.flush()
    except CodecError as error:
        raise AssertionError("a valid clip is refused") from error
    assert len(decoded) == len(frames) and not decoder.damage
    for packet in packets[:-1]:
        assert all(map(np.array_equal, packet.reconstruction.planes, decoded[packet.frame].planes))
    yield stream


def clip_seeds() -> Iterator[bytes]:
    random = np.random.default_rng(0)
    for width, height in itertools.cycle(_SIZES):
        yield bytes([width - 1, height - 1]) + random.bytes(9)
