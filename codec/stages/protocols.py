"""The contract of each kind of stage.

Python calls a stage once per picture. A stage is a plain class: its annotated class attributes are its
options, and the pipeline gives it a `Setup` as `self.setup` before the first call. Except for typing and
regions, stages keep no state between pictures, and several threads may call them at once.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from codec.errors import StreamError
from codec.media.frame import Frame, Planes, VideoFormat
from codec.stages.model import Coded, Job, LoopContext, MotionField, Picture, Plan, Pool, Slot, Target, Trial
from codec.stages.presets import Preset, basic_preset
from codec.stages.workers import Workers

Symbols = NDArray[np.int32]


@dataclass(eq=False)
class Setup:
    """What all stages of one encoder or decoder share. A decoder fills in format, workers and entropy."""

    format: VideoFormat
    workers: Workers = field(default_factory=Workers)
    preset: Preset = "medium"
    """Reads as fast, medium or slow, so that a stage need know no more. `exact_preset` has all five."""
    keyint: int = 256
    """The longest distance between key frames."""
    low_delay: bool = False
    target: Target = field(default_factory=Target)
    entropy: "Entropy" = field(init=False)
    motion: Callable[[Picture, Picture], MotionField] = field(init=False)
    """The motion stage on two source pictures: validated, and computed once per pair."""
    half_size: bool = field(default=False, kw_only=True)
    """Whether `format` has half the width and height of the user's frames."""
    tools: Mapping[str, Any] = field(default_factory=dict, kw_only=True)
    """For the coder: the stages that work inside it, by kind, where they are not the default ones."""
    planes_may_change: bool = field(default=True, kw_only=True)
    """For the coder: whether a plug-in around it may give a picture other planes than those of its state."""
    _pool: Pool = field(default_factory=Pool, kw_only=True, repr=False)
    """The built-in stages share their spare memory, as each needs the most at another time."""
    _usual_chroma_weight: float = field(default=2.2, kw_only=True, repr=False)
    """About what the coder gives an error in chroma, against luma, when `Job.chroma_weight` is 1."""
    _named_preset: Preset = field(default="medium", kw_only=True, repr=False)

    def __post_init__(self) -> None:
        self._named_preset, self.preset = self.exact_preset, basic_preset(self.preset)

    @property
    def exact_preset(self) -> Preset:
        """The preset as the user named it, unless `preset` has been changed since. Options go by this one."""
        return self._named_preset if basic_preset(self._named_preset) == self.preset else self.preset


class Stage:
    """An optional base class, with the hooks that any stage may have."""

    setup: Setup
    version: ClassVar[int] = 1
    """For a stage that decoding needs: streams carry it, and a decoder refuses a later one."""
    stream_version: int
    """In a decoder, the version that the stream names; it is there before `configure`. In an encoder it is
    `version`, and `start` may lower it if the stream needs nothing of the later ones."""

    def start(self) -> None:
        """Called once options and `setup` are in place. Raise SettingsError if they cannot work."""

    def parameters(self) -> bytes:
        """What the decoder's twin of this stage must know; it travels in the stream's header."""
        return b""

    def configure(self, parameters: bytes) -> None:
        """In a decoder, take what `parameters` gave, before `start`. Raise StreamError if it is unknown."""
        if parameters:
            raise StreamError(
                f"the stream gives parameters to the stage {type(self).__name__}, which has none"
            )


class Prefilter(Protocol):
    """Changes a source picture before it is coded.

    With a `far_reach`, it also gets those pictures up to so far off that the encoder holds in any case.
    """

    reach: ClassVar[int]
    """How many pictures on each side the filter would like to see."""

    def apply(self, picture: Picture, neighbours: Sequence[Picture], plan: Plan, qp: float) -> Planes:
        """Return planes of the same shapes and type. `qp` is the picture's own, or an estimate of it."""


class Typing(Protocol):
    """Chooses picture types, references and the coding order."""

    def window(self) -> int:
        """How many unplanned pictures `plan` wants to see; 1 with `setup.low_delay`."""

    def plan(self, window: Sequence[Picture]) -> list[Plan]:
        """Plan one or more leading pictures of the window, in coding order; the rest come back next time.

        The window is short only at the end of the clip. The first picture of a clip must be I, and no
        picture may refer across an I picture, in either order. An I picture is coded after all earlier
        frames and before all later ones. One call plans at most 64 pictures out of display order.

        A stage whose `open_gop` is True may plan a later I picture ahead of the frames just before it. Those,
        its leading pictures, come next, and may refer to both sides.
        """


class Motion(Protocol):
    """Finds how blocks moved. It sees source pictures, unless the class sets `on_decoded = True`."""

    def search(self, current: Picture, reference: Picture) -> MotionField: ...


class Turn(Protocol):
    """A picture's turn to be coded: what a rate stage may know, and the trials that it may make."""

    slot: Slot
    ahead: Sequence[Slot]
    """The pictures planned so far, in coding order, from the one after `known` on. This one is among them."""
    frame: Frame
    """The user's frame, before any conversion from RGB, shrinking or prefilter."""
    frame_format: VideoFormat
    format: VideoFormat
    """That of the decoder's frames; it differs from `frame_format` only for RGB."""
    notes: tuple[Any, ...]
    """The `Trial.note` of each reference."""
    known: Any
    """For an `ordered` stage, the note of the latest picture that is sure to be settled; None at first."""
    last: bool
    """Whether the clip ends with the pictures in `ahead`."""

    @property
    def wanted(self) -> Planes:
        """The user's frame in `format`."""

    @property
    def prefiltered(self) -> bool:
        """Whether the prefilter changed the picture; known after the first trial."""

    def attempt(
        self, qp: float, *, chroma_weight: float = 1.0, drop_residual: bool = False, prefilter: bool = True
    ) -> Trial:
        """Code the picture at `qp`, which includes the plan's offset and is clipped to the valid range.

        Unless the residual is dropped, the trial holds the target's floor, whatever that costs.
        """

    def estimate(self, qp: float) -> int | None:
        """The packet's bits by the coder's estimate, or None if the coder has none."""

    def repeat(self) -> Trial:
        """The smallest packet: the first reference again, or mid-grey for a key frame."""

    def holds_floor(self, trial: Trial) -> bool:
        """Whether every window keeps the target's floor. A chosen trial that does not is coded again."""

    def shown(self, trial: Trial) -> Planes:
        """What the viewer will see of a trial, in `format`."""


class Rate(Protocol):
    """Chooses each picture's quantiser. Pictures take their turns on several threads at once.

    So that threads never change the stream, a stage keeps its state in the notes of its trials. It may
    also have:

    - `quantiser(plan) -> float`, if that is known in advance; the prefilter then need not wait;
    - `reach`, how many later pictures it would like to be planned before a picture's turn;
    - `ordered = True` and `settle(turn, trial, previous) -> Trial`, which is called in coding order with
      the note of the picture before, and may replace the trial before anything refers to it;
    - `review(note) -> list[str]`, the notices for the user, given the last picture's note.
    """

    def choose(self, turn: Turn) -> Trial:
        """Return one of the turn's trials, with a note and statistics added by `dataclasses.replace`."""


class Coder(Protocol):
    """Turns a picture into a payload and back.

    It may also have `inspect(payload, index, references) -> list[Block]` for drawing, `decisions` with the
    same arguments for `Decisions`, and `estimate(job) -> int`, the payload's bits without coding it. Its
    `tool_kinds` names the kinds of stage that can work inside it, such as "regions".

    A payload may depend on the differences between frame numbers but not on the numbers themselves, because
    joining streams renumbers frames.
    """

    def encode(self, job: Job) -> Coded:
        """A pure trial: the same job gives the same result, and leaves no trace."""

    def decode(self, payload: bytes, index: int, references: Sequence[Picture]) -> Picture:
        """Integer-only. Raise StreamError for a payload that makes no sense; never crash on one.

        After damage a reference may be a stand-in, whose `state` is None or that of another picture.
        """


class Entropy(Protocol):
    """Turns arrays of integers into bytes and back, without loss."""

    def encode(self, symbols: Symbols) -> bytes:
        """Code one array of like values. A two-dimensional one has a row per block, in scan order."""

    def decode(self, data: bytes, shape: tuple[int, ...]) -> Symbols:
        """Return the array of that shape; `data` is exactly what `encode` gave."""


class Postfilter(Protocol):
    """Changes a decoded picture for the viewer. Later pictures never depend on it.

    With `wants_decisions = True`, `apply` gets the picture's `Decisions` too: None for a frame that is lost.
    """

    def apply(self, planes: Planes) -> Planes: ...


class Transform(Protocol):
    """Gives the basis that takes the DCT's place. It is asked once per stream, for 4, 8, 16, 32 and 64."""

    def matrix(self, size: int) -> ArrayLike | None:
        """An orthonormal basis with a row per frequency, the lowest first; None keeps the DCT for a size."""


class Interpolation(Protocol):
    """Gives the filters of motion compensation. It is asked once per stream."""

    def taps(self, phase: float, count: int) -> ArrayLike:
        """The weights for a position `phase`, in [0, 1), past tap `count // 2 - 1`. They add up to 1.

        `count` is 8 for luma and 4 for chroma.
        """


class Intra(Protocol):
    """Gives further intra modes for luma. It is asked once per stream for each shape of block."""

    def matrices(self, width: int, height: int) -> Sequence[ArrayLike]:
        """Up to 32 modes, each with a row per sample of the block, row after row.

        The `1 + width + height` columns are the neighbours: the corner, the row above from left to right,
        and the column to the left from top to bottom.
        """


class Loopfilter(Protocol):
    """Changes a 10-bit picture after the coder's own filters, before later pictures predict from it.

    It may also have `analyse(source, planes, context) -> bytes`, which only the encoder calls. The bytes
    travel with the picture, and come back as `context.side`.
    """

    def apply(self, planes: Planes, context: LoopContext) -> Planes:
        """It must give the same samples on every machine, so compute in integers."""


class Regions(Protocol):
    """Says where a picture deserves more bits. It sees pictures in display order, and may keep state."""

    def offsets(self, picture: Picture) -> ArrayLike | None:
        """What to add to the quantiser of each block of 16x16, partial ones included; None for nothing."""


class Partition(Protocol):
    """Limits the sizes of a picture's blocks."""

    def sizes(self, job: Job) -> tuple[ArrayLike, ArrayLike] | None:
        """The least and the greatest side for the block of each cell of 8x8; None for no limits."""
