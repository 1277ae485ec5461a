"""What the encoder gives back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from codec.errors import InputError
from codec.media.frame import Frame, Planes


@dataclass(frozen=True, eq=False)
class Packet:
    """The bytes of one picture, in coding order. A stream is the `data` of its packets, joined.

    The last packet of a stream, of type "end", holds the index and no picture. A picture's packet keeps
    its source and its reconstruction alive: to save memory, keep only `data`.
    """

    data: bytes = field(repr=False)
    type: Literal["I", "P", "B", "end"]
    frame: int
    """The frame number, in display order; in the end packet, the number of frames."""
    offset: int
    """Where `data` starts in the stream."""
    pts: int = 0
    qp: float = 0.0
    stats: Mapping[str, float | int | str] = field(default_factory=dict)
    """The row of `--stats`, but for PSNR: frame, type, layer, qp, bits, and what the stages add."""
    _source: Planes = field(default=(), repr=False)
    _shown: Callable[[], Planes] | None = field(default=None, repr=False)
    _peak: int = field(default=255, repr=False)

    @cached_property
    def reconstruction(self) -> Frame:
        """Exactly the frame that a decoder will give."""
        if self._shown is None:
            raise InputError("the end packet holds no picture")
        return Frame(self._shown(), self.pts)

    @cached_property
    def psnr(self) -> tuple[float, ...]:
        """Of each plane of the reconstruction against the source, in decibels, at most 100."""
        from codec.quality.psnr import plane_psnr

        planes = zip(self._source, self.reconstruction.planes, strict=True)
        return tuple(plane_psnr(source, shown, self._peak) for source, shown in planes)
