"""The default coder. This file is its settings and wiring; the tools are in ext/block/, a file each."""

import math
from collections.abc import Sequence

import numpy as np

from codec._ext.block import decode as native
from codec._ext.block.encode import Encoding
from codec._ext.block.picture import Canvas, Layout, Reference
from codec.errors import StreamError
from codec.stages.entropy.sections import pack_shaped, unpack_shaped
from codec.stages.model import MAX_QP, Block, Coded, Job, Picture
from codec.stages.options import option
from codec.stages.protocols import Stage
from codec.stages.registry import register

TOOLS = (
    "rectangles",
    "transform_split",
    "bases",
    "from_luma",
    "temporal",
    "nudge",
    "wedges",
    "warp",
    "flow",
    "overlap",
    "fades",
    "deblock",
    "wiener",
    "inherit",
)
"""The switches that a stream carries, a bit each from the lowest. A bit is set for a tool that is off."""
THRIFT_QP, THRIFT_OCTAVE, THRIFT_PEAK = 29, 8, 22
"""Thrift is given for the first qp, and doubles so many steps finer, where a bit counts for less. Past its
peak it falls again: the advisor has seen little of such rates, and underrates what the search gains there."""
CHROMA_OFFSET = -1.5
"""Of chroma's quantiser at a weight of 1, in half steps of qp."""
SYMBOLS_PER_SAMPLE = 4
"""More than any picture puts on the tape for another entropy stage."""


@register("coder", "block")
class BlockCoder(Stage):
    """Partition trees, intra and inter prediction, transforms, dependent quantisation and loop filters."""

    rectangles: bool = option(True, "split blocks in two as well as in four", fast=False)
    transform_split: bool = option(True, "split a block's residual", fast=False)
    bases: bool = option(True, "sine transforms, and none, beside the cosine transform", fast=False)
    from_luma: bool = option(True, "predict chroma from luma")
    temporal: bool = option(True, "motion projected from the references")
    nudge: bool = option(True, "a neighbour's motion with a small change", fast=False)
    wedges: bool = option(True, "two motions in a block, on either side of a line", fast=False)
    warp: bool = option(True, "affine motion: zoom, turn and shear", fast=False)
    flow: bool = option(True, "correct two-sided prediction by optical flow", fast=False)
    overlap: bool = option(True, "fade in from the neighbours' motion", fast=False)
    fades: bool = option(True, "weighted prediction: follow a change of brightness")
    deblock: bool = option(True, "the deblocking filter")
    wiener: bool = option(True, "the Wiener loop filter")
    inherit: bool = option(True, "start from a reference's probabilities")

    thrift: float = option(
        0.12, "the bits per microsecond that a step of the search must promise", low=1e-6, fast=1.2, slow=0.01
    )
    candidates: int = option(6, "merge candidates to measure", low=1, high=8, fast=3, slow=8)
    inter_trials: int = option(2, "motions to try in full, of each kind", low=1, high=8, fast=1, slow=3)
    intra_trials: int = option(2, "intra modes to try in full", low=1, high=8, fast=1, slow=3)
    steps: int = option(1, "steps of refining a vector", low=0, high=8, slow=3)
    halvings: int = option(2, "splits in two, one below another", low=0, high=6, slow=4)
    exact: bool = option(False, "quantise every trial, where an estimate is quicker", slow=True)
    hasty: bool = option(False, "fewer intra modes, and coarser statistics", fast=True)
    rounds: int = option(1, "rounds of training the Wiener filters", low=0, high=4, slow=2)
    trained_layers: int = option(4, "layers that get new Wiener filters", low=0, high=8, fast=2, slow=8)
    filtered_layers: int = option(4, "layers that have Wiener filters", low=0, high=8, fast=3, slow=8)
    chroma_weight: float = option(2.2, "the cost of an error in chroma, against luma", low=0.1, high=10)

    def parameters(self) -> bytes:
        off = sum(1 << place for place, tool in enumerate(TOOLS) if not getattr(self, tool))
        return off.to_bytes((off.bit_length() + 7) // 8, "little")

    def configure(self, parameters: bytes) -> None:
        off = int.from_bytes(parameters, "little")
        if off >> len(TOOLS):
            raise StreamError("the stream uses a tool of the block coder that this version does not know")
        for place, tool in enumerate(TOOLS):
            setattr(self, tool, not off >> place & 1)

    def start(self) -> None:
        format = self.setup.format
        tools = {tool: getattr(self, tool) for tool in TOOLS}
        self._layout = Layout(format.plane_shapes, format.chroma_shift, format.depth, tools)

    @property
    def _native_entropy(self) -> bool:
        """The arithmetic stage is built into the syntax, which can then give it rich contexts."""
        return type(self.setup.entropy).__module__ == "codec.stages.entropy.arithmetic"

    def _canvas(self, index: int, references: Sequence[Picture]) -> Canvas:
        states = [each.state or Reference(self._layout, each.planes) for each in references]
        return Canvas(self._layout, states, [index - each.index for each in references])

    def _prepare(self, job: Job) -> Encoding:
        from_peak = abs(job.qp - job.plan.qp_offset - THRIFT_PEAK)
        effort = {
            "candidates": self.candidates,
            "inter_trials": self.inter_trials,
            "intra_trials": self.intra_trials,
            "steps": self.steps,
            "halvings": self.halvings,
            "exact": self.exact,
            "hasty": self.hasty,
            "thrift": round(
                math.log2(self.thrift) + (THRIFT_QP - THRIFT_PEAK - from_peak) / THRIFT_OCTAVE, 3
            ),
            "residual": not job.drop_residual,
        }
        encoding = Encoding(self._canvas(job.source.index, job.references), job.source.planes, effort)
        for place, field in enumerate(job.motion):
            encoding.seed(place, field.vectors, field.block)
        weight = self.chroma_weight * job.chroma_weight
        encoding.aim(
            2 * MAX_QP if job.drop_residual else job.qp,
            job.plan.block_offsets,
            weight,
            min(max(round(CHROMA_OFFSET - 6 * math.log2(weight)), -48), 48),
            1 + max((field.step.bit_length() for field in job.motion), default=0),
        )
        return encoding

    def encode(self, job: Job) -> Coded:
        return self._code(job, self._prepare(job))

    def _code(self, job: Job, encoding: Encoding) -> Coded:
        encoding.search(self.setup.workers.together)
        rounds = self.rounds if job.plan.layer < self.trained_layers else 0
        encoding.filter(rounds if job.plan.layer < self.filtered_layers else -1)
        if self._native_entropy:
            payload = encoding.write()
        else:
            payload = pack_shaped(
                self.setup.entropy, [np.frombuffer(track, np.int32) for track in encoding.record()]
            )
        planes, state = encoding.finish()
        return Coded(payload, Picture(job.source.index, planes, state if job.plan.is_reference else None))

    def _symbols(self, payload: bytes) -> bytes | list[bytes]:
        if self._native_entropy:
            return bytes(payload)
        samples = (self.setup.format.width + 64) * (self.setup.format.height + 64)
        tracks = unpack_shaped(self.setup.entropy, payload, SYMBOLS_PER_SAMPLE * samples)
        if len(tracks) != native.TRACK_COUNT:
            raise StreamError(f"the payload holds {len(tracks)} arrays, not {native.TRACK_COUNT}")
        return [track.tobytes() for track in tracks]

    def decode(self, payload: bytes, index: int, references: Sequence[Picture]) -> Picture:
        return Picture(index, *native.decode(self._canvas(index, references), self._symbols(payload)))

    def inspect(self, payload: bytes, index: int, references: Sequence[Picture]) -> list[Block]:
        blocks: list[native.Unit] = []
        native.decode(self._canvas(index, references), self._symbols(payload), blocks)
        return [Block(*block) for block in blocks]
