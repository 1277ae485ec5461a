"""Targets for the stages inside the default coder: the header's list of them, and pictures that use them."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

from goldenlib.parts import header_and_units

from codec import VideoFormat
from codec.pipeline.tags import tools_for
from codec.stages.protocols import Setup
from codec.stream.bits import MalformedError
from codec.stream.header import Header
from codec.stream.reader import Unit
from codec.stream.tools import ToolTag, pack_tools, unpack_tools
from fuzzlib import cases, clips, coders
from fuzzlib.plugins import OPEN, WILD

CHOICES: tuple[dict[str, object], ...] = (
    {"transform": WILD, "interpolation": WILD, "intra": WILD},
    {"transform": "haar", "interpolation": "bilinear", "loopfilter": "deblock"},
    {"transform": "hadamard", "intra": WILD, "loopfilter": "demosquito"},
    {"interpolation": WILD, "interpolation.overshoot": 0.125, "loopfilter": WILD},
    {"loopfilter": "cnn"},
)
ENTROPIES = ("arithmetic", OPEN)


def _encoded(number: int, format: VideoFormat, count: int) -> tuple[Header, list[Unit]]:
    entropy, choice = ENTROPIES[number // 3 % 2], CHOICES[number % len(CHOICES)]
    frames = clips.clip(format, clips.SCENES[number // 2 % 5], count)
    settings = coders.settings_for("block", entropy, 32, number, **choice)
    return header_and_units(clips.stream(format, frames, settings))


@cache
def _tags(choice: int) -> tuple[ToolTag, ...]:
    return _encoded(choice, VideoFormat(8, 8), 1)[0].tools


def decode_pictures(data: bytes) -> Iterator[bytes]:
    """The first byte chooses the stages."""
    header, units = cases.read_case(data[1:], "block", ENTROPIES)
    header = replace(header, tools=_tags(sum(data[:1]) % len(CHOICES)))
    return coders.decode_units(header, units, inspect=len(data) % 4 == 0)


def picture_seeds() -> Iterator[bytes]:
    for number in itertools.count():
        width, height = ((33, 35), (17, 9), (72, 66), (24, 200))[number % 4]
        format = VideoFormat(width, height, cases.CHROMAS[number // 2 % 4], (8, 10)[number // 5 % 2])
        yield bytes([number % len(CHOICES)]) + cases.write_case(*_encoded(number, format, 3), ENTROPIES)


def read_list(data: bytes) -> Iterator[bytes]:
    try:
        tags = unpack_tools(data)
    except MalformedError:  # the header's reader makes this a StreamError
        return
    assert unpack_tools(pack_tools(tags)) == tags
    yield repr(tags).encode()
    yield from (tool.digest for tool in tools_for(tags, Setup(VideoFormat(8, 8))).values())


def list_seeds() -> Iterator[bytes]:
    for choice in range(len(CHOICES)):
        yield pack_tools(_tags(choice))
        yield pack_tools(_tags(choice)[-1:])
