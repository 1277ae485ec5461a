"""From a job and the coder's options to a native search. A decoder never imports this."""

import math
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from codec._ext.block.common.picture import WorkingPicture
from codec._ext.block.encoder.encode import ADVISOR_WEIGHTS, Encoding
from codec.errors import CodecError
from codec.media.frame import Planes
from codec.stages.model import DECISIONS, EARLIER, FLOOR, MAX_QP, Job
from codec.stages.tools import tool_of

if TYPE_CHECKING:
    from codec.stages.coder.block import BlockCoder

ADVISOR_FILE = Path(__file__).with_name("advisor.txt")
"""`tools/train.py advisor` makes it."""
MIN_GAIN_QP = 29
"""The option `min_gain` holds as it is given at this quantiser."""
MIN_GAIN_DOUBLING_QPS = 8
"""A finer quantiser spends more bits, so that each counts for less: `min_gain` doubles every so many qp."""
MIN_GAIN_PEAK_QP = 22
"""Finer than this, `min_gain` falls again. The advisor was trained on little of such rates, and underrates
what the search gains there."""
MIN_GAIN_BY_LAYER = 0.8
"""The upper layers' lambda is so large that what their search gains in quality looks smaller than it is."""
MOST_MOTION_MIN_GAIN = 6
"""A vector also serves the blocks that merge with it, which the advisor does not count. With a higher
`min_gain` than this for vectors, the search would lose track of the motion."""
MOST_CANDIDATES, MOST_TRIALS = 8, 8
FEW_FREQUENCIES, ALL_FREQUENCIES = 16, 32
CHROMA_QP_OFFSET, CHROMA_QP_OFFSET_LIMIT = -1.5, 48
"""The first is that at a chroma weight of 1. Both are in half steps of qp."""
GREY_RANGE, GREY_ROW_STEP = 2, 16
"""A picture is nearly grey if, in every so many rows, each plane of chroma spans so many levels at most."""


def read_advisor(path: Path) -> NDArray[np.float32]:
    lines = [line for line in path.read_text(encoding="ascii").splitlines() if not line.startswith("#")]
    words = " ".join(lines).split()
    if len(words) != ADVISOR_WEIGHTS:
        raise CodecError(
            f"{path.name} holds {len(words)} weights, and the advisor needs {ADVISOR_WEIGHTS}: "
            "reinstall the codec, or train the advisor again"
        )
    return np.array(words, np.float64).astype(np.float32)


@cache
def trained_advisor() -> NDArray[np.float32]:
    return read_advisor(ADVISOR_FILE)


def log_min_gain(min_gain: float, clip_qp: float) -> float:
    """Rounded, so that the stream does not hang on the last digit of a logarithm."""
    qps_finer = MIN_GAIN_QP - MIN_GAIN_PEAK_QP - abs(clip_qp - MIN_GAIN_PEAK_QP)
    return round(math.log2(min_gain) + qps_finer / MIN_GAIN_DOUBLING_QPS, 3)


def chroma_qp_offset(weight: float) -> int:
    """Twice the weight is worth 3 qp."""
    offset = round(CHROMA_QP_OFFSET - 6 * math.log2(weight))
    return min(max(offset, -CHROMA_QP_OFFSET_LIMIT), CHROMA_QP_OFFSET_LIMIT)


def is_nearly_grey(planes: Planes, depth: int) -> bool:
    """As from an infrared camera. Its faint tints are all the colour it has, and cost next to nothing."""
    return all(np.ptp(plane[::GREY_ROW_STEP]) <= GREY_RANGE << (depth - 8) for plane in planes[1:])


def effort_for(coder: "BlockCoder", job: Job) -> dict[str, float]:
    min_gain = coder.thrift / (1 if job.references else coder.key_effort)
    if not coder.setup.target.gost_class:  # under a class, all layers have much the same lambda
        min_gain *= MIN_GAIN_BY_LAYER**job.plan.layer
    return {
        "candidates": coder.candidates,
        "inter_trials": coder.inter_trials,
        "intra_trials": coder.intra_trials,
        "transform_trials": coder.transform_trials,
        "refinement_steps": coder.steps,
        "binary_depth": coder.halvings,
        "exact": coder.exact,
        "path_contexts": coder.path_contexts,
        "shortcuts": coder.hasty,
        "frequencies": FEW_FREQUENCIES if coder.few_frequencies and job.references else ALL_FREQUENCIES,
        "log_min_gain": log_min_gain(min_gain, job.qp - job.plan.qp_offset),
        "motion_bonus": round(max(math.log2(coder.thrift / MOST_MOTION_MIN_GAIN), 0), 3),
        "residual": not job.drop_residual,
    }


def effort_within_narrow_limits(usual: dict[str, float]) -> dict[str, float]:
    """A node then has no vectors from larger nodes to start from, and must look further by itself."""
    return usual | {
        "candidates": MOST_CANDIDATES,
        "inter_trials": min(usual["inter_trials"] + 1, MOST_TRIALS),
        "refinement_steps": usual["refinement_steps"] + 3,
        "log_min_gain": usual["log_min_gain"] - 1.5,
    }


def prepare(coder: "BlockCoder", job: Job, working: WorkingPicture) -> Encoding:
    effort, sizes = effort_for(coder, job), tool_of(coder.setup, "partition").stage.sizes(job)
    if sizes and np.mean(sizes[1] <= 2 * sizes[0]) > 0.5:
        effort = effort_within_narrow_limits(effort)
    encoding = Encoding(working, job.source.planes, effort, trained_advisor())
    for reference, field in enumerate(job.motion):
        encoding.seed(reference, field.vectors, field.block)
    if sizes:
        encoding.limit_sides(np.dstack(sizes).astype(np.uint8))
    weight = coder.chroma_weight * job.chroma_weight
    has_own_weight = coder.setup.target.gost_class  # a class says what an error in chroma costs
    is_grey = partial(is_nearly_grey, job.source.planes, coder.setup.format.depth)
    if not has_own_weight and job.source.derived(is_nearly_grey, is_grey):
        weight *= coder.tint_weight
    encoding.set_quantiser(
        2 * MAX_QP if job.drop_residual else job.qp,  # a lambda so large that little but bits counts
        job.plan.block_offsets,
        weight,
        chroma_qp_offset(weight),
        1 + max((field.step.bit_length() for field in job.motion), default=0),
    )
    if (earlier := job.memo.get(EARLIER)) and not sizes:  # the limits may differ from trial to trial
        encoding.replay(earlier)
    if floor := job.memo.get(FLOOR):
        encoding.hold_floor(*floor)
    return encoding


def run(coder: "BlockCoder", job: Job, encoding: Encoding, writes: bool = True) -> None:
    """Decide the picture and filter it. If it `writes`, the CTUs go to the arithmetic coder meanwhile."""
    layer, workers = job.plan.layer, coder.setup.workers
    has_alf = coder.wiener and layer < coder.filtered_layers
    # Writing keeps a thread busy while luma's ALF is fitted. Otherwise it follows each row of the search,
    # unless a floor may yet change the header.
    writes_rows = writes and not has_alf and FLOOR not in job.memo
    encoding.search(workers.together, has_alf, writes_rows, coder.setup.low_delay and workers.threads > 1)
    if DECISIONS in job.memo:
        job.memo[DECISIONS] = encoding.decisions()
    rounds = coder.rounds if layer < coder.trained_layers else 0
    steps: list[Callable[[], None]] = [
        partial(encoding.filter, plane, rounds) for plane in range(len(job.source.planes)) if has_alf
    ]
    if writes and not writes_rows:
        encoding.write_header()
        steps.insert(1, encoding.write_ctus)  # the longest first
    if steps:
        workers.map(lambda step: step(), steps)
