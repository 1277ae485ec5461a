"""Each result in words and tables, for the terminal and for the report alike."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import singledispatch

from codec.lab.apriori.archive import ClipChannel
from codec.lab.apriori.linear import Response
from codec.lab.apriori.model import SizeModel
from codec.lab.apriori.planning import Plan
from codec.lab.apriori.probability import Estimate
from codec.lab.apriori.ranking import Efficiency
from codec.lab.apriori.size import Forecast
from codec.lab.apriori.statistics import Skipped, Survey
from codec.lab.apriori.survival import Channel
from codec.lab.report import Cell

TEXT_WIDTH = 100
ORIGINAL_R2 = 0.8
"""What Sevastyanov reports, on the pictures that he fitted."""


@dataclass(frozen=True)
class Table:
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    digits: int = 3


@dataclass(frozen=True)
class Summary:
    title: str
    figure: str
    """The main finding; `finding` continues its sentence."""
    finding: str
    detail: str
    tables: list[Table] = field(default_factory=list)

    def text(self) -> str:
        tables = [f"{table.caption}\n{_columns(table)}" for table in self.tables if table.rows]
        words = (textwrap.fill(line, TEXT_WIDTH) for line in (f"{self.figure} {self.finding}", self.detail))
        return "\n\n".join([*tables, "\n".join(words)])


def _columns(table: Table) -> str:
    rows = [table.header, *([_shown(value, table.digits) for value in row] for row in table.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    align = [str.ljust if isinstance(value, str) else str.rjust for value in table.rows[0]]
    return "\n".join(
        "  ".join(pad(text, width) for pad, text, width in zip(align, row, widths, strict=True)).rstrip()
        for row in rows
    )


def _shown(value: object, digits: int) -> str:
    if isinstance(value, Cell):
        return _shown(value.value, digits if value.digits is None else value.digits)
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "-" if value is None else f"{value:z.{digits}f}" if isinstance(value, float) else str(value)


def _interval(estimate: Estimate, digits: int = 3) -> str:
    return f"{estimate.low:.{digits}f} to {estimate.high:.{digits}f}"


def _percent(confidence: float) -> str:
    return f"{100 * confidence:g}%"


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _left_out(skipped: list[Skipped]) -> Table:
    return Table("Left out", ["picture", "reason"], [[entry.name, entry.reason] for entry in skipped])


@singledispatch
def summary(result: object) -> Summary:
    raise TypeError(f"a {type(result).__name__} is not a result of the a-priori method")


@summary.register
def _survey(result: Survey) -> Summary:
    rows = [[found.name, found.mu, found.S, found.gradient] for found in result.pictures]
    mu, s = [found.mu for found in result.pictures], [found.S for found in result.pictures]
    return Summary(
        "Contrast and correlation",
        _count(len(rows), "picture"),
        f"with μ from {min(mu):.2f} to {max(mu):.2f}, and S from {min(s):.2f} to {max(s):.2f}.",
        f"Lower values mean a busier picture. S sums the lags 1 to {result.window}.",
        [Table("Pictures", ["picture", "μ", "S", "gradient"], rows), _left_out(result.skipped)],
    )


@summary.register
def _model(result: SizeModel) -> Summary:
    rows = [
        [
            form,
            law.formula,
            ", ".join(f"{name}={value:.4g}" for name, value in law.coefficients.items()),
            law.fitted.r2,
            law.held_out.r2,
            Cell(100 * law.held_out.mean_error, 1),
        ]
        for form, law in result.laws.items()
    ]
    held_out = result.laws[result.form].held_out
    unseen = "clips" if result.held_out == "clips" else "single pictures of the same scenes"
    header = ["form", "law", "coefficients", "R² fitted", "R² held out", "error held out, %"]
    return Summary(
        f"Size model of {result.codec}",
        f"{held_out.mean_error:.1%}",
        f"is the mean error of the {result.form} form, which predictions will use, on held-out {unseen}.",
        f"Fitted on {len(result.pictures)} pictures. Sevastyanov reports R² above {ORIGINAL_R2}.",
        [Table(f"Laws for {result.codec}", header, rows)],
    )


@summary.register
def _forecast(result: Forecast) -> Summary:
    rows = [[p.name, p.mu, p.S, p.bpp, p.low, p.high, p.bits, p.extrapolated] for p in result.pictures]
    header = ["picture", "μ", "S", "bits per pixel", "low", "high", "bits", "extrapolated"]
    return Summary(
        f"Predicted sizes for {result.codec}",
        f"{result.total_bits:,} bits",
        f"for {_count(len(rows), 'picture')} under {result.codec}, by the {result.form} form.",
        f"With {_percent(result.confidence)} confidence, each size lies between low and high, and the total "
        f"from {result.total_low:,} to {result.total_high:,} bits.",
        [Table("Pictures", header, rows), _left_out(result.skipped)],
    )


@summary.register
def _response(result: Response) -> Summary:
    rows = [
        [a.amplitude, a.peak_by_place.mean(), a.spread_by_place, a.residual_rms] for a in result.amplitudes
    ]
    middle = len(result.mtf) // 2
    transfer = [
        [
            abs(result.frequencies[n]),
            result.mtf[middle, n],
            result.mtf[n, middle],
            result.ptf[middle, n],
            result.ptf[n, middle],
        ]
        for n in (step % len(result.mtf) for step in range(middle, 2 * middle + 1, max(1, middle // 4)))
    ]
    return Summary(
        f"Linear model of {result.codec}",
        f"σ = {result.sigma:.2f}",
        f"levels of noise and the blur at amplitude {result.amplitude} best imitate {result.codec}.",
        f"The codec's error is {result.noise.rms:.2f} levels RMS; the blur leaves "
        f"{result.residual.rms:.2f} unexplained. The response to an impulse of 1 varies by "
        f"{result.spread_by_place:.3f} with its place and by "
        f"{result.spread_by_amplitude:.3f} with its amplitude.",
        [
            Table("Mean response", ["amplitude", "peak", "spread by place", "residual RMS"], rows),
            Table(
                "Transfer at the best amplitude",
                ["cycles per pixel", "MTF across", "MTF down", "phase across", "phase down"],
                transfer,
            ),
        ],
    )


@summary.register
def _channel(result: Channel) -> Summary:
    rows = [
        [row.at_least, row.measured.value, _interval(row.measured), row.binomial, row.from_sizes]
        for row in result.survival
    ]
    header = ["at least", "measured", f"{_percent(result.confidence)} interval", "binomial law", "from sizes"]
    return Summary(
        f"Survival of {result.codec} on a noisy channel",
        f"ε = {result.epsilon.value:.3f}",
        f"({_interval(result.epsilon)}) of segments decode correctly at a bit error rate of {result.ber:g}; "
        f"their sizes predict {result.epsilon_from_sizes:.3f}.",
        f"{result.codec}, {_count(result.trials, 'trial')} with seed {result.seed}, "
        f"{result.mean_bits:,.0f} bits a picture. The decoder refused {result.lost:.1%} of segments, and "
        f"gave a wrong picture for {result.damaged:.1%}. The binomial law "
        f"{'lies within every' if result.agrees else 'misses an'} interval.",
        [Table(f"Segments that survive, of {result.segments}", header, rows)],
    )


@summary.register
def _clip_channel(result: ClipChannel) -> Summary:
    rows = [
        [
            "as given" if run.as_given else result.codec,
            run.keyint,
            Cell(run.bitrate / 1000, 1),
            run.frames_lost.value,
            _interval(run.frames_lost),
            Cell(run.clean_psnr, 2),
            Cell(run.psnr, 2),
        ]
        for run in result.runs
    ]
    header = ["stream", "key-frame interval", "kbit/s", "share of frames lost"]
    header += [f"{_percent(result.confidence)} interval", "PSNR clean, dB", "PSNR received, dB"]
    first = result.runs[0]
    return Summary(
        f"{result.clip} on a noisy channel",
        f"{first.frames_lost.value:.1%}",
        f"of frames are lost at a bit error rate of {result.ber:g}, with key frames {first.keyint} apart.",
        f"{_count(result.frames, 'frame')}, {_count(result.trials, 'trial')} with seed {result.seed}. "
        "A frame is lost if it differs at all from what a clean channel gives. "
        "PSNR is of luma, against the input's frames.",
        [Table("Against the key-frame interval", header, rows)],
    )


@summary.register
def _plan(result: Plan) -> Summary:
    counts = [
        ["the deviation of the size", "1 + (z/d)² / 2", result.for_deviation],
        ["the mean size", "(zσ/d)²", result.for_mean],
        ["survival", "z²ε(1 − ε) / d²", result.for_survival],
    ]
    needs = [
        [name, need.mean, need.deviation, need.lowest, need.required]
        for name, need in (("S", result.S), ("μ", result.mu))
        if need
    ]
    return Summary(
        "Test plan" + (f" for {result.codec}" if result.codec else ""),
        f"{result.pictures} pictures",
        f"give an accuracy of {result.accuracy:g} with {_percent(result.confidence)} confidence.",
        f"z = {result.z:.3f}, σ = {result.sigma:.3f} bits per pixel, ε = {result.epsilon:.3f}.",
        [
            Table("Pictures needed", ["to estimate", "rule", "pictures"], counts),
            Table(
                "What they should be like", ["statistic", "mean", "deviation", "lowest", "required"], needs
            ),
        ],
    )


@summary.register
def _efficiency(result: Efficiency) -> Summary:
    best = result.codecs[0]
    limits = [
        f"{name} {'≥' if name == 'survival' else '≤'} {vars(result.limits)[name]:g}" for name in best.met
    ]
    ranks = [
        [entry.rank, entry.codec, entry.probability.value, _interval(entry.probability), *entry.met.values()]
        for entry in result.codecs
    ]
    means = [[entry.codec, *entry.mean.values()] for entry in result.codecs]
    header = ["rank", "codec", "probability", f"{_percent(result.confidence)} interval", *limits]
    winners = [entry.codec for entry in result.codecs if entry.rank == 1]
    return Summary(
        "Efficiency",
        f"{best.probability.value:.1%}",
        f"of pictures meet every limit under {' and under '.join(winners)}.",
        f"{len(best.pictures)} pictures, taken as independent. Survival is that of {result.needed} of "
        f"{_count(result.segments, 'segment')} at a bit error rate of {result.ber:g}.",
        [
            Table("The chance that a picture meets all limits, and each", header, ranks),
            Table("Means", ["codec", "bits per pixel", "RMS error", "survival", "seconds"], means, digits=4),
        ],
    )
