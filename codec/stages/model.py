"""The values that pass between stages."""

import threading
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

from codec._ext.dsp.planes import Pool as Pool
from codec.errors import StreamError
from codec.media.frame import Plane, Planes
from codec.stages.decisions import Decisions

T = TypeVar("T")
PictureType = Literal["I", "P", "B"]

MAX_QP = 63
"""The coarsest quantiser that every coder accepts. The scale is H.264's: the step is 2^((qp - 4) / 6)."""
OFFSET_BLOCK = 16
"""The side, in luma samples, of one entry of `Plan.block_offsets`."""
LOOP_DEPTH = Decisions.DEPTH
"""The bits of the samples that a loop filter sees, whatever the stream's depth."""
FLOOR_QP = "floor_qp"
"""In `Coded.stats`: the quantiser that was used, where the floor needed a finer one than the trial's."""

# Keys of `Job.memo` between the pipeline and the default coder. `dataclasses.replace` drops a memo, so none
# of them outlives a plug-in's change to the job.
FLOOR = "floor"
"""The planes before any prefilter, and the greatest mean squared error of a window, by `OFFSET_BLOCK`."""
DECISIONS = "decisions"
"""If the key is there, the coder may put what it decided under it."""
EARLIER = "earlier decisions"
"""What an earlier trial of the picture left under `DECISIONS`."""


def clipped_qp(qp: float) -> float:
    return float(min(MAX_QP, max(0.0, qp)))


def grid_shape(shape: tuple[int, ...], block: int = 8) -> tuple[int, int]:
    """Rows and columns of blocks, partial ones included."""
    return -(-shape[0] // block), -(-shape[1] // block)


class Picture:
    """A source or a decoded picture, with whatever stages have derived from it. Never write to its planes."""

    def __init__(self, index: int, planes: Planes, state: Any = None) -> None:
        self.index = index
        """The frame number, in display order."""
        self.planes = planes
        self.state = state
        """For a decoded picture, what its coder wants back when the picture serves as a reference."""
        self._derived: dict[Hashable, Any] = {}
        self._locks: dict[Hashable, threading.Lock] = {}

    @property
    def luma(self) -> Plane:
        return self.planes[0]

    def derived(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Compute a value once, on whichever thread asks first; it is dropped with the picture.

        All stages share the keys. Each built-in key holds a function or a class, so no plug-in's equals one.
        """
        if key not in self._derived:
            with self._locks.setdefault(key, threading.Lock()):
                if key not in self._derived:
                    self._derived[key] = compute()
        value: T = self._derived[key]
        return value

    def _lent(self) -> Planes:
        """The planes, for a holder that only reads them. The picture may drop its own."""
        return self.planes

    def _for_the_user(self, pool: Pool, wanted_later: bool) -> Planes:
        """Arrays that anyone may write to. Unless they are `wanted_later`, the picture may lose its own."""
        return pool.copies(self.planes)


@dataclass(frozen=True, eq=False)
class MotionField:
    """A vector per square block: the block at (x, y) matches the reference at (x + dx / 4, y + dy / 4)."""

    vectors: NDArray[np.int16]
    """Block rows by block columns by (dx, dy), in quarter samples. Partial blocks at the edges count."""
    block: int
    """The side of a block in luma samples: 4, 8, 16, 32 or 64."""
    filtered: NDArray[np.bool_] | None = None
    """Per block, whether the cross-filtered reference matched better (Semich 4.7); a coder may ignore it."""
    step: int = 0
    """If not 0, the finest step that a coder may refine the vectors to, in quarter samples: 1, 2 or 4."""

    def per_block(self, side: int, shape: tuple[int, ...]) -> NDArray[np.int16]:
        """The vector at the centre of each block of another size, in a picture of that shape."""
        if side == self.block:
            return self.vectors
        rows, columns = (
            np.minimum((np.arange(0, length, side) + side // 2) // self.block, count - 1)
            for length, count in zip(shape, self.vectors.shape, strict=False)
        )
        return self.vectors[np.ix_(rows, columns)]


@dataclass(frozen=True, eq=False)
class Plan:
    """What the typing stage decided for one picture. Every I picture is a key frame."""

    index: int
    type: PictureType
    references: tuple[int, ...] = ()
    """Frame numbers of up to four pictures that the decoder still holds, the most useful first."""
    layer: int = 0
    """The depth in the hierarchy, 0 to 7. The decoder holds the latest key frame, the latest four reference
    pictures of layer 0, and the latest two of each other layer."""
    is_reference: bool = True
    qp_offset: float = 0.0
    """Added to the clip's quantiser: negative where later pictures depend on this one."""
    block_offsets: NDArray[np.float32] | None = None
    """A further offset per block of `OFFSET_BLOCK` samples; a coder may ignore it."""
    complexity: float | None = None
    """The mean absolute prediction error per luma sample, on the 8-bit scale, if the stage measured it."""


@dataclass(frozen=True, eq=False)
class Job:
    """Everything that one trial of coding a picture depends on."""

    source: Picture
    plan: Plan
    references: tuple[Picture, ...]
    """The decoded pictures that `plan.references` names, in that order."""
    motion: tuple[MotionField, ...]
    """A field per reference. The default coder takes a missing one as no motion."""
    qp: float
    """This picture's quantiser, from 0 to `MAX_QP`, with `plan.qp_offset` already in it."""
    chroma_weight: float = 1.0
    """What a squared error in a chroma sample costs, relative to the coder's usual balance."""
    drop_residual: bool = False
    """Spend as few bits as possible: prediction alone."""
    memo: dict[str, Any] = field(default_factory=dict, init=False, repr=False)
    """Where a coder's `estimate` may leave work that its `encode` would repeat."""


@dataclass(frozen=True, eq=False)
class Coded:
    """The result of a trial. Nothing is committed until the pipeline accepts it."""

    payload: bytes
    """Never empty: the pipeline keeps the empty payload to mean a repeated picture."""
    picture: Picture
    """Exactly what the decoder will make of the payload."""
    stats: Mapping[str, float | int | str] = field(default_factory=dict)
    """Further columns for the statistics of this picture."""


@dataclass(frozen=True, eq=False)
class LoopContext:
    """What a loop filter knows of a picture beside its samples. Encoder and decoder give it the same."""

    qp: float
    """The picture's quantiser, in halves. That of each block is in `decisions`."""
    side: bytes
    """What `analyse` returned; empty within `analyse` itself."""
    _decisions: Callable[[], Decisions] = field(repr=False)

    @property
    def decisions(self) -> Decisions:
        """The first use takes about as long as decoding the picture."""
        return self._decisions()


class MismatchError(StreamError):
    """A decoded picture fails its checksum. That is to be expected only if a reference was damaged."""

    def __init__(self, message: str, picture: Picture | None = None) -> None:
        super().__init__(message)
        self.picture = picture


@dataclass(frozen=True)
class Block:
    """One block of a coded picture, for drawing."""

    x: int
    y: int
    width: int
    height: int
    kind: Literal["intra", "inter", "skip"]
    vectors: tuple[tuple[float, float], ...] = ()
    """(dx, dy) in luma samples, one per reference used."""


@dataclass(frozen=True)
class Target:
    """What the user asked of the rate stage."""

    qp: float = 27.0
    bitrate: float | None = None
    """In bits per second."""
    buffer: float | None = None
    """In bits; given whenever `bitrate` is."""
    quality_norm: float | None = None
    """The luma PSNR past which a picture saves its bits."""
    gost_class: str | None = None
    strict: bool = False
    floor: float | None = None
    """The PSNR that every 8x8 window must keep. `Turn.attempt` sees to it."""


@dataclass(frozen=True, eq=False)
class Slot:
    """A planned picture's place in the stream."""

    plan: Plan
    order: int
    """How many pictures are coded before it."""
    interval: float
    """Seconds since the packet before. The n-th packet leaves the encoder at the time of the n-th frame."""
    floor: int
    """The bits of its smallest packet, which is that of `Turn.repeat`."""


@dataclass(frozen=True, eq=False)
class Trial:
    """One way to code a picture, as a rate stage sees it."""

    coded: Coded
    qp: float
    bits: int
    """Of the whole packet, headers included."""
    note: Any = None
    """What the rate stage wants to be told when it codes later pictures."""
    stats: Mapping[str, float | int | str] = field(default_factory=dict)
    """The rate stage's columns for the statistics of this picture."""
