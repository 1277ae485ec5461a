"""Running a loop filter stage inside the coder, and the bytes that it adds before a payload."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from codec._ext.block.common.picture import WorkingPicture
from codec.errors import StreamError
from codec.media.frame import Planes
from codec.stages.decisions import Decisions
from codec.stages.model import LOOP_DEPTH, LoopContext
from codec.stages.tools import USUAL_TOOLS, Tool
from codec.stream.bits import MalformedError, read_varint, varint

try:
    from zlib_ng.zlib_ng import (
        crc32,  # the same sum, six times as fast; it has wheels for the common processors
    )
except ImportError:
    from zlib import crc32

CHECKSUM_BYTES = 4


class Parts(NamedTuple):
    """Of a payload, in order."""

    checksum: bytes
    side: bytes
    coded: bytes


def checksum(planes: Planes) -> bytes:
    """CRC-32 of the samples that the viewer gets, plane after plane; 10-bit ones as little-endian words."""
    value = 0
    for plane in planes:
        value = crc32(plane.astype(plane.dtype.newbyteorder("<"), copy=False).data, value)
    return value.to_bytes(CHECKSUM_BYTES)


def joined(parts: Parts, has_side: bool) -> bytes:
    return parts.checksum + (varint(len(parts.side)) if has_side else b"") + parts.side + parts.coded


def split(payload: bytes, has_checksum: bool, has_side: bool) -> Parts:
    start, length = CHECKSUM_BYTES * has_checksum, 0
    try:
        if has_side:
            length, start = read_varint(payload, start)
    except MalformedError:
        start = len(payload)
    if start and start + length >= len(payload):
        raise StreamError("the payload ends within the loop filter's bytes")
    return Parts(
        payload[: CHECKSUM_BYTES * has_checksum], payload[start:][:length], payload[start + length :]
    )


def run_filter(
    tool: Tool,
    working: WorkingPicture,
    decisions: Callable[[], Decisions],
    side: bytes = b"",
    source: Planes | None = None,
    depth: int = LOOP_DEPTH,
) -> bytes:
    """Filter the picture, and return the side bytes. An encoder gives the `source`, and its `depth`."""
    if tool.entry.name == USUAL_TOOLS["loopfilter"]:
        return b""
    stage = tool.stage
    planes, context = working.views(), LoopContext(working.qp, side, _once(decisions))
    if source is not None and hasattr(stage, "analyse"):
        wide = tuple(plane.astype(np.uint16) << (LOOP_DEPTH - depth) for plane in source)
        context = replace(context, side=stage.analyse(wide, planes, context))
    for number, (plane, filtered) in enumerate(zip(planes, stage.apply(planes, context), strict=True)):
        if filtered is not plane:
            working.replace(number, filtered)
    return context.side


def _once(compute: Callable[[], Decisions]) -> Callable[[], Decisions]:
    found: list[Decisions] = []

    def remembered() -> Decisions:
        if not found:
            found.append(compute())
        return found[0]

    return remembered
