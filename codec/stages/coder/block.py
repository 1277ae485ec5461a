"""The default coder. This file is its settings and wiring; the tools are in ext/block/, a file each."""

from collections.abc import Sequence
from functools import partial
from operator import call
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from codec._ext.block.common import picture as native
from codec._ext.block.decoder import decode as decoder
from codec._ext.dsp.planes import Layout
from codec.errors import StreamError
from codec.stages.block import inspection, looping
from codec.stages.block.decoded import DecodedPicture, ReadPicture, Started
from codec.stages.block.switches import SWITCHES, Switch, pack_switches, unpack_switches, version_needed
from codec.stages.block.tables import stream_tables
from codec.stages.decisions import Decisions
from codec.stages.entropy.sections import pack_shaped, unpack_shaped
from codec.stages.model import Block, Coded, Job, MismatchError, Picture
from codec.stages.options import declared_options, option
from codec.stages.protocols import Stage
from codec.stages.registry import register
from codec.stages.tools import USUAL_TOOLS, tool_of

if TYPE_CHECKING:
    from codec._ext.block.encoder.encode import Encoding

TOOLS = tuple(switch.option for switch in SWITCHES if switch.since == 1)
"""The options that switch a tool of version 1."""
SYMBOLS_PER_SAMPLE = 4
"""More than any picture puts on the tape for another entropy stage."""
CTU_SIZE = 64


@register("coder", "block")
class BlockCoder(Stage):
    """Partition trees, intra and inter prediction, transforms, dependent quantisation and loop filters."""

    version: ClassVar[int] = 2
    tool_kinds: ClassVar[tuple[str, ...]] = tuple(USUAL_TOOLS)

    rectangles: bool = option(
        True, "split blocks in two as well as in four", realtime=False, alias="binary_splits"
    )
    transform_split: bool = option(True, "split a block's residual", realtime=False)
    bases: bool = option(True, "the DST and transform skip, beside the DCT", fast=False, alias="mts")
    from_luma: bool = option(True, "predict chroma from luma", alias="cclm")
    temporal: bool = option(True, "motion projected from the references", alias="tmvp")
    nudge: bool = option(True, "merge with a small vector difference", fast=False, alias="mmvd")
    wedges: bool = option(True, "two motions in a block, on either side of a line", fast=False, alias="gpm")
    warp: bool = option(True, "affine motion: zoom, turn and shear", fast=False, alias="affine")
    flow: bool = option(True, "correct bi-prediction by optical flow", fast=False, alias="bdof")
    overlap: bool = option(False, "overlapped block motion compensation", slow=True, alias="obmc")
    fades: bool = option(True, "follow a change of brightness", alias="weighted_prediction")
    deblock: bool = option(True, "the deblocking filter")
    wiener: bool = option(True, "the adaptive loop filter", alias="alf")
    inherit: bool = option(True, "start from a reference's probabilities", alias="inherit_contexts")
    ternary_splits: bool = option(False, "split blocks in three", best=True)
    thin_parts: bool = option(False, "intra blocks of 4x16 and 4x32", slow=True)
    lfnst: bool = option(True, "trained secondary transforms for intra blocks", fast=False)
    ibc: bool = option(True, "intra block copy, for screens")
    jccr: bool = option(True, "one residual for both planes of chroma", fast=False)
    trained_contexts: bool = option(
        True, "first probabilities by quantiser, and a rate of adaptation per context"
    )

    thrift: float = option(
        0.5,
        "the bits per microsecond that a step of the search must promise",
        low=1e-6,
        realtime=7.0,
        fast=2.5,
        slow=0.045,
        best=0.002,
        alias="min_gain",
    )
    key_effort: float = option(
        3.0, "divides min_gain in key frames", low=1, high=100, realtime=8.0, fast=4.0, slow=3.0, best=2.0
    )
    candidates: int = option(6, "merge candidates to measure", low=1, high=8, realtime=2, fast=4, slow=8)
    inter_trials: int = option(1, "motions to try in full, of each kind", low=1, high=8, slow=3, best=5)
    intra_trials: int = option(2, "intra modes to try in full", low=1, high=8, fast=1, slow=5, best=8)
    transform_trials: int = option(1, "intra modes to try in every transform", low=1, high=8, slow=2, best=4)
    steps: int = option(2, "steps of refining a vector", low=0, high=8, slow=3, alias="refinement_steps")
    halvings: int = option(
        2, "splits in two, one below another", low=0, high=6, fast=1, slow=4, alias="binary_depth"
    )
    exact: bool = option(False, "run RDOQ on every trial, where an estimate is quicker", slow=True)
    path_contexts: bool = option(True, "RDOQ keeps the contexts of each path", fast=False)
    hasty: bool = option(
        False, "fewer chroma modes and transforms, and early splits", fast=True, alias="shortcuts"
    )
    few_frequencies: bool = option(
        False, "in inter pictures, code only the lowest 16x16 frequencies of a block", realtime=True
    )
    rounds: int = option(1, "rounds of fitting ALF's filters", low=0, high=4, slow=2, alias="alf_rounds")
    trained_layers: int = option(
        4,
        "layers that get new ALF filters",
        low=0,
        high=8,
        realtime=1,
        fast=2,
        slow=8,
        alias="new_alf_layers",
    )
    filtered_layers: int = option(
        4, "layers that have ALF", low=0, high=8, realtime=1, fast=3, slow=8, alias="alf_layers"
    )
    chroma_weight: float = option(
        1.2, "the cost of an error in chroma, against luma", low=0.1, high=10, slow=1.0
    )  # an exact search codes chroma better by itself
    tint_weight: float = option(4.0, "multiplies chroma_weight in a nearly grey picture", low=1, high=10)

    _has_checksum = _has_side = _configured = False

    def parameters(self) -> bytes:
        return pack_switches(self._switches())

    def configure(self, parameters: bytes) -> None:
        told = hasattr(self, "stream_version") and not self._counts_own_versions  # a wrapper need not tell
        version = self.stream_version if told else BlockCoder.version
        for switch, on in unpack_switches(parameters, version).items():
            setattr(self, switch.option, on)
        self._configured = True

    def start(self) -> None:
        self._loop_filter = tool_of(self.setup, "loopfilter")
        if not self._configured:
            chroma_weight = declared_options(BlockCoder)["chroma_weight"]
            self.setup._usual_chroma_weight = chroma_weight.default_at(self.setup.exact_preset)
            self._has_checksum = not self._loop_filter.entry.built_in
            self._has_side = hasattr(self._loop_filter.stage, "analyse")
        format, switches = self.setup.format, self._switches()
        if not self._counts_own_versions:
            self.stream_version = version_needed(switches)
        layout = Layout(format.plane_shapes, format.chroma_shift, format.depth, self.setup._pool)
        tools = {switch.tool: on for switch, on in switches.items()}
        self._sequence = native.Sequence(
            layout, tools, stream_tables(self.setup, self.lfnst, self.trained_contexts)
        )

    def encode(self, job: Job) -> Coded:
        from codec.stages.block import search

        index, references = job.source.index, job.references
        working = self._working_picture(index, references)
        encoding = search.prepare(self, job, working)
        search.run(self, job, encoding, self._native_entropy)
        coded = self._payload(encoding)
        decisions = partial(self._decisions, coded, index, references)
        side = looping.run_filter(
            self._loop_filter, working, decisions, source=job.source.planes, depth=self.setup.format.depth
        )
        planes, state = working.finish()
        picture = DecodedPicture(index, planes, state)
        checksum = looping.checksum(planes) if self._has_checksum else b""
        return Coded(looping.joined(looping.Parts(checksum, side, coded), self._has_side), picture)

    def decode(self, payload: bytes, index: int, references: Sequence[Picture]) -> Picture:
        started = self._start_picture(payload, index, references)
        return self._finish_picture(payload, index, references, started)

    @property
    def _can_read_ahead(self) -> bool:
        """Whether reading cannot fail, and needs no planes."""
        return self._native_entropy and not (
            self._has_checksum or self._has_side or self.setup.planes_may_change
        )

    def _read_picture(self, payload: bytes, index: int, references: Sequence[Picture]) -> ReadPicture:
        """The first half of `decode`. The references need only have been read themselves."""
        return ReadPicture(index, self._start_picture(payload, index, references))

    def _start_picture(self, payload: bytes, index: int, references: Sequence[Picture]) -> Started:
        symbols = self._symbols(self._parts(payload).coded)
        working = self._working_picture(index, references)
        return working, decoder.Decoding(working, symbols)

    def _finish_picture(
        self, payload: bytes, index: int, references: Sequence[Picture], started: Started
    ) -> Picture:
        checksum, side, coded = self._parts(payload)
        working, decoding = started
        decoding.run(self.setup.workers.together)
        decisions = partial(self._decisions, coded, index, references)
        looping.run_filter(self._loop_filter, working, decisions, side)
        planes, state = working.finish()
        picture = DecodedPicture(index, planes, state)
        if checksum and checksum != looping.checksum(planes):
            raise MismatchError(
                f"loopfilter={self._loop_filter.entry.name} gives another frame {index} here than it gave "
                "the encoder: the plug-in has changed, or it computes otherwise on this machine",
                picture,
            )
        return picture

    def inspect(self, payload: bytes, index: int, references: Sequence[Picture]) -> list[Block]:
        return inspection.blocks_from(self._inspection(self._parts(payload).coded, index, references))

    def decisions(self, payload: bytes, index: int, references: Sequence[Picture]) -> Decisions:
        coded = self._parts(payload).coded
        return self._decisions(coded, index, references, len(payload) - len(coded))

    def _decisions(
        self, coded: bytes, index: int, references: Sequence[Picture], other_bytes: int = 0
    ) -> Decisions:
        noted, frames = self._inspection(coded, index, references), [each.index for each in references]
        return inspection.decisions_from(noted, index, frames, len(coded), other_bytes)

    def _inspection(self, coded: bytes, index: int, references: Sequence[Picture]) -> decoder.Inspection:
        noted = decoder.Inspection()
        decoder.Decoding(self._working_picture(index, references), self._symbols(coded), noted).run(call)
        return noted

    def _parts(self, payload: bytes) -> looping.Parts:
        return looping.split(bytes(payload), self._has_checksum, self._has_side)

    @property
    def _counts_own_versions(self) -> bool:
        """A subclass may; the version that a stream names then says nothing of this class's."""
        return next(each for each in type(self).__mro__ if "version" in vars(each)) is not BlockCoder

    def _switches(self) -> dict[Switch, bool]:
        return {switch: getattr(self, switch.option) for switch in SWITCHES}

    def _working_picture(self, index: int, references: Sequence[Picture]) -> native.WorkingPicture:
        states = [self._reference(each) for each in references]
        return native.WorkingPicture(self._sequence, states, [index - each.index for each in references])

    def _reference(self, picture: Picture) -> native.ReferencePicture:
        """A state that is not this coder's, or not of this format, is of no use: the planes stand alone."""
        state = picture.state
        if not isinstance(state, native.ReferencePicture) or not state.fits(self._sequence):
            return native.ReferencePicture(self._sequence, picture.planes)
        return state.following(picture.planes) if self.setup.planes_may_change else state

    @property
    def _native_entropy(self) -> bool:
        """The arithmetic stage is built into the syntax, which can then give it rich contexts."""
        return type(self.setup.entropy).__module__ == "codec.stages.entropy.arithmetic"

    def _payload(self, encoding: "Encoding") -> bytes:
        if self._native_entropy:
            return encoding.write()
        return pack_shaped(
            self.setup.entropy, [np.frombuffer(track, np.int32) for track in encoding.record()]
        )

    def _symbols(self, payload: bytes) -> bytes | list[bytes]:
        if self._native_entropy:
            return bytes(payload)
        samples = (self.setup.format.width + CTU_SIZE) * (self.setup.format.height + CTU_SIZE)
        tracks = unpack_shaped(self.setup.entropy, payload, SYMBOLS_PER_SAMPLE * samples)
        if len(tracks) != decoder.TRACK_COUNT:
            raise StreamError(f"the payload holds {len(tracks)} arrays, not {decoder.TRACK_COUNT}")
        return [track.tobytes() for track in tracks]
