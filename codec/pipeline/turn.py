"""The stages of one encoder, and one picture's way through them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any
from weakref import WeakKeyDictionary

from codec.errors import StageError
from codec.media.frame import Planes, VideoFormat
from codec.pipeline.fitting import fitted_typing
from codec.pipeline.floor import Mending, Verdict, WindowMeter
from codec.pipeline.intake import Source
from codec.pipeline.settings import Settings, thread_count
from codec.pipeline.tags import stage_tag, tool_tags
from codec.pipeline.viewing import Viewer, coded_format, repeated
from codec.stages import registry
from codec.stages.model import (
    DECISIONS,
    EARLIER,
    FLOOR_QP,
    MAX_QP,
    Coded,
    Job,
    MotionField,
    Picture,
    Slot,
    Trial,
    clipped_qp,
)
from codec.stages.protocols import Coder, Prefilter, Rate, Regions, Setup, Typing
from codec.stages.tools import USUAL_TOOLS, Tool, make_tool, tool_of
from codec.stages.workers import Workers
from codec.stream.header import Header
from codec.stream.picture import Placement
from codec.stream.writer import StreamWriter

FLOOR_PSNR = "floor_psnr"
"""The statistic of a picture's worst window, in any plane."""
MAX_CHROMA_WEIGHT = 1000
REPLAY_QPS = 6.0
"""A trial may reuse the decisions of a search whose quantiser was within so many steps."""


class Stages:
    """The stages that the settings choose, built for one format, and the stream that they write."""

    def __init__(self, format: VideoFormat, settings: Settings) -> None:
        self.format = format
        self.choices = settings.stages()
        target = settings.target_at(format.frame_rate)
        self.choices["typing"] = fitted_typing(self.choices["typing"], target, format)
        self.workers = Workers(thread_count(settings.threads))
        self.setup = Setup(
            coded_format(format, settings.half_size),
            self.workers,
            settings.preset,
            settings.keyint,
            settings.low_delay,
            target,
            half_size=settings.half_size,
            planes_may_change=not registry.lookup("coder", self.choices["coder"].name).built_in,
        )
        try:
            self.setup.motion = self._search
            self.setup.entropy = self._create("entropy")
            self.motion = self._create("motion")
            self.setup.tools = {
                kind: self._tool(kind)
                for kind, usual in USUAL_TOOLS.items()
                if self.choices[kind].name != usual
            }
            self.regions: Regions = tool_of(self.setup, "regions").stage
            self.coder: Coder = self._create("coder")
            self.prefilter: Prefilter = self._create("prefilter")
            self.typing: Typing = self._create("typing")
            self.rate: Rate = self._create("rate")
            header = Header(
                format,
                stage_tag(self.choices["coder"].name, self.coder),
                stage_tag(self.choices["entropy"].name, self.setup.entropy),
                settings.half_size,
                settings.low_delay,
                tools=tool_tags(self.setup.tools),
                planes_may_change=self.setup.planes_may_change,
                open_gop=getattr(self.typing, "open_gop", False) is True and not settings.low_delay,
            )
            self.writer = StreamWriter(header)
            self.viewer = Viewer(self.writer.header, self.workers)
        except BaseException:
            self.workers.close()
            raise

    def close(self) -> None:
        """Stop the threads, and free the memory."""
        self.workers.close()
        self.setup._pool.clear()
        vars(self).pop("typing", None)  # it holds pictures

    def _create(self, kind: str) -> Any:
        return registry.create(kind, self.choices[kind].name, self.setup, self.choices[kind].options)

    def _tool(self, kind: str) -> Tool:
        tool = make_tool(kind, self.choices[kind].name, self._create(kind))
        return tool._replace(options=tool.entry.parse(self.choices[kind].options, self.setup.exact_preset))

    def _search(self, current: Picture, reference: Picture) -> MotionField:
        key = (MotionField, reference.index)
        return current.derived(key, lambda: self.motion.search(current, reference))


@dataclass(eq=False)
class PictureTurn:
    """The `Turn` that a rate stage gets. It keeps what all trials of a picture share."""

    stages: Stages
    slot: Slot
    placement: Placement
    source: Source
    neighbours: Sequence[Picture]
    originals: Sequence[Picture]
    """The source pictures of the references."""
    frame_format: VideoFormat
    ahead: Sequence[Slot]
    last: bool
    notes: tuple[Any, ...] = ()
    known: Any = None

    def __post_init__(self) -> None:
        self.frame, self.format = self.source.frame, self.stages.format
        self._on_decoded = getattr(self.stages.motion, "on_decoded", False)
        self._references: tuple[Picture, ...] = ()
        self._motion: tuple[MotionField, ...] | None = None
        self._filtered: Picture | None = None
        self._estimated: Job | None = None
        self._searched: Job | None = None
        self._decisions: Any = None
        self._floor = floor = self.stages.setup.target.floor
        if floor is not None:
            zoom = self.stages.viewer.show if self.stages.viewer.filters else None
            by_blocks = "regions" in getattr(self.stages.coder, "tool_kinds", ())
            self._meter = WindowMeter(floor, self.source, self.frame_format, self.format, zoom)
            self._mending = Mending(floor, self.source, self.format.peak, by_blocks)
            self._verdicts: WeakKeyDictionary[Coded, Verdict] = WeakKeyDictionary()

    @property
    def wanted(self) -> Planes:
        return self.source.planes

    @property
    def prefiltered(self) -> bool:
        return self._filtered not in (None, self.source.picture)

    def prepare(self) -> None:
        """Do the work that needs no decoded picture."""
        if not self._on_decoded:
            self._motion = tuple(
                self.stages.setup.motion(self.source.picture, each) for each in self.originals
            )
        if quantiser := getattr(self.stages.rate, "quantiser", None):
            self._filter(clipped_qp(quantiser(self.slot.plan)))
        self.originals = ()

    def choose(self, references: Sequence[Trial], known: Any) -> Trial:
        """Let the rate stage code the picture, now that its references are settled."""
        self._references = tuple(trial.coded.picture for trial in references)
        self.notes, self.known = tuple(trial.note for trial in references), known
        return self.stages.rate.choose(self)

    def attempt(
        self, qp: float, *, chroma_weight: float = 1.0, drop_residual: bool = False, prefilter: bool = True
    ) -> Trial:
        if not 1 / MAX_CHROMA_WEIGHT <= chroma_weight <= MAX_CHROMA_WEIGHT:
            raise StageError(
                f"rate={self.stages.choices['rate'].name} asked for a chroma weight of {chroma_weight}, "
                f"outside 1/{MAX_CHROMA_WEIGHT} to {MAX_CHROMA_WEIGHT}"
            )
        qp = clipped_qp(qp)
        if self._floor is None or drop_residual:
            coded = self._encode(self._job(qp, chroma_weight, drop_residual, prefilter))
        else:
            coded = self._encode_above_floor(qp, chroma_weight, prefilter)
        return Trial(coded, qp, self._bits(len(coded.payload)))

    def holds_floor(self, trial: Trial) -> bool:
        if self._floor is None:
            return True
        if trial.coded not in self._verdicts and self._meter.surely_fails(trial.coded.picture.planes):
            return False
        return self._verdict(trial.coded).misses is None

    def finished(self, trial: Trial) -> Trial:
        """The trial that goes into the stream, given the rate stage's last word."""
        if self._floor is None:
            return trial
        if not self.holds_floor(trial):
            trial = replace(self.attempt(trial.qp), note=trial.note, stats=trial.stats)
        stats = {**trial.stats, FLOOR_PSNR: math.floor(self._verdict(trial.coded).psnr * 1000) / 1000}
        return replace(trial, qp=float(trial.coded.stats.get(FLOOR_QP, trial.qp)), stats=stats)

    def estimate(self, qp: float) -> int | None:
        estimate = getattr(self.stages.coder, "estimate", None)
        if estimate is None:
            return None
        self._estimated = self._job(qp)
        return self._bits(-(-estimate(self._estimated) // 8))

    def repeat(self) -> Trial:
        picture = repeated(self.placement.frame, self._references, self.stages.setup.format)
        return Trial(Coded(b"", picture), MAX_QP, self._bits(0))

    def shown(self, trial: Trial) -> Planes:
        planes = trial.coded.picture.planes
        return self.stages.viewer.show(planes) if self.stages.viewer.filters else planes

    def _encode(self, job: Job) -> Coded:
        searched = self._searched
        if searched and _may_replay(job, searched):
            job.memo[EARLIER] = self._decisions
        else:
            self._searched = job
        if self._floor is not None or not hasattr(self.stages.rate, "quantiser"):  # another trial may follow
            job.memo[DECISIONS] = None
        coded = self.stages.coder.encode(job)
        self._decisions = job.memo.pop(DECISIONS, None)
        if not coded.payload:
            raise StageError(f"coder={self.stages.choices['coder'].name} returned an empty payload")
        if not job.plan.is_reference:
            coded.picture.state = None  # its memory can serve the next picture while this one waits
        return coded

    def _encode_above_floor(self, qp: float, chroma_weight: float, prefilter: bool) -> Coded:
        """Where the floor is out of reach, the nearest that the coder comes counts as holding it."""
        mending = self._mending
        while True:
            filtered = prefilter and mending.allows_prefilter
            job = mending.applied(self._job(min(qp, mending.coarsest_qp), chroma_weight, False, filtered))
            coded = self._encode(job)
            if job.qp < qp:
                coded = replace(coded, stats={**coded.stats, FLOOR_QP: round(job.qp, 2)})
            verdict = self._verdict(coded)
            if verdict.misses is None or not mending.tighten(job, verdict.misses):
                self._verdicts[coded] = verdict._replace(misses=None)
                return coded

    def _verdict(self, coded: Coded) -> Verdict:
        if coded not in self._verdicts:
            self._verdicts[coded] = self._meter.verdict(coded.picture.planes)
        return self._verdicts[coded]

    def _bits(self, length: int) -> int:
        return 8 * self.stages.writer.packet_size(self.placement, length)

    def _job(
        self, qp: float, chroma_weight: float = 1.0, drop_residual: bool = False, prefilter: bool = True
    ) -> Job:
        qp = clipped_qp(qp)
        plain = chroma_weight == 1 and prefilter and not drop_residual
        if self._estimated and self._estimated.qp == qp and plain:
            return self._estimated  # with its memo
        source = self._filter(qp) if prefilter else self.source.picture
        if self._motion is None:
            self._motion = tuple(self.stages.motion.search(source, each) for each in self._references)
        return Job(source, self.slot.plan, self._references, self._motion, qp, chroma_weight, drop_residual)

    def _filter(self, qp: float) -> Picture:
        """The prefiltered source. It is made once, for the first quantiser that is tried."""
        if self._filtered is None:
            picture = self.source.picture
            planes = self.stages.prefilter.apply(picture, self.neighbours, self.slot.plan, qp)
            self._filtered = picture if planes is picture.planes else Picture(picture.index, planes)
            self.neighbours = ()
        return self._filtered


def _may_replay(job: Job, searched: Job) -> bool:
    alike = job.source is searched.source and not (job.drop_residual or searched.drop_residual)
    return alike and abs(job.qp - searched.qp) <= REPLAY_QPS
