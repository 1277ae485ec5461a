"""The HTML report of each result: its summary, and plots."""

import os
from collections.abc import Sequence
from functools import singledispatch
from typing import Any

import numpy as np

from codec.lab.apriori.archive import ClipChannel
from codec.lab.apriori.linear import Response
from codec.lab.apriori.model import SizeModel, evaluate
from codec.lab.apriori.noise import Noise
from codec.lab.apriori.planning import Plan
from codec.lab.apriori.probability import Estimate
from codec.lab.apriori.ranking import Efficiency
from codec.lab.apriori.size import Forecast
from codec.lab.apriori.statistics import Statistics, Survey
from codec.lab.apriori.summary import summary
from codec.lab.apriori.survival import Channel
from codec.lab.report import Page

LONG_TABLE = 24
"""A table with more rows starts folded."""
CYCLES = "cycles per pixel"


def write_report(path: str | os.PathLike[str], result: object) -> None:
    """Write one self-contained page about any result of this package."""
    words = summary(result)
    page = Page(words.title, subtitle="An estimate by Sevastyanov's method")
    page.verdict(words.figure, words.finding, words.detail, tone="plain")
    _draw(result, page)
    for table in words.tables:
        if table.rows:
            folded = len(table.rows) > LONG_TABLE
            page.table(table.header, table.rows, table.caption, digits=table.digits, folded=folded)
    page.save(path)


@singledispatch
def _draw(result: object, page: Page) -> None:
    raise NotImplementedError


def _bars(estimates: Sequence[Estimate]) -> tuple[Any, Any]:
    """Values, and their intervals as Matplotlib's error bars."""
    value, low, high = np.array([(e.value, e.low, e.high) for e in estimates]).T
    return value, [value - low, high - value]


def _scatter(axes: Any, pictures: Sequence[Statistics]) -> None:
    axes.plot([found.mu for found in pictures], [found.S for found in pictures], "o", alpha=0.7)
    axes.set(xlabel="contrast μ", ylabel="correlation S")


@_draw.register
def _survey(result: Survey, page: Page) -> None:
    with page.plot("Each point is a picture. Those at the lower left cost the most bits.") as axes:
        _scatter(axes, result.pictures)


@_draw.register
def _model(result: SizeModel, page: Page) -> None:
    mu, s, gradient, bpp = np.array([(p.mu, p.S, p.gradient, p.bpp) for p in result.pictures]).T
    with page.plot("Real size against each statistic", columns=3, sharey=True, height=2.8) as panels:
        for axes, values, name in zip(panels, (s, mu, gradient), ("S", "μ", "mean gradient"), strict=True):
            axes.plot(values, bpp, "o", alpha=0.7)
            axes.set_xlabel(name)
        panels[0].set_ylabel("bits per pixel")
    with page.plot("Each law on the pictures that it was fitted on", columns=2, sharey=True) as panels:
        for axes, (form, law) in zip(panels, result.laws.items(), strict=True):
            axes.plot([bpp.min(), bpp.max()], [bpp.min(), bpp.max()], color="grey", linewidth=1)
            axes.plot(bpp, evaluate(form, law.coefficients, mu, s, gradient), "o", alpha=0.7)
            axes.set(title=form, xlabel="real bits per pixel")
        panels[0].set_ylabel("by the law")


@_draw.register
def _forecast(result: Forecast, page: Page) -> None:
    bpp, bars = _bars([Estimate(p.bpp, p.low, p.high) for p in result.pictures])
    with page.plot("Predicted sizes, with their intervals") as axes:
        axes.errorbar(range(len(bpp)), bpp, bars, fmt="o", ecolor="#aab2bd")
        axes.set(xlabel="picture", ylabel="bits per pixel", ylim=(0, None))
        axes.locator_params("x", integer=True, min_n_ticks=1)


def _map(axes: Any, values: Any, title: str, half: float | None = None, **style: Any) -> None:
    """An array as colours. With `half`, both axes run from minus that to plus that."""
    extent = None if half is None else (-half, half, half, -half)
    axes.figure.colorbar(axes.imshow(values, extent=extent, interpolation="none", **style), shrink=0.85)
    axes.set_title(title)
    axes.grid(False)


@_draw.register
def _response(result: Response, page: Page) -> None:
    example = result.example
    page.heading("The model beside the codec")
    captions = (f"Source: {example.name}", "Coded and decoded", "Model: noise, then blur")
    planes = (example.source, example.decoded, example.model)
    page.images(
        zip((np.rint(plane).clip(0, 255).astype(np.uint8) for plane in planes), captions, strict=True)
    )

    page.heading("Blur")
    with page.plot(
        f"At amplitude {result.amplitude}; frequencies in {CYCLES}", columns=3, height=2.8
    ) as panels:
        top = np.abs(result.psf).max()
        _map(panels[0], result.psf, "Point spread", len(result.psf) / 2, cmap="RdBu_r", vmin=-top, vmax=top)
        _map(panels[1], result.mtf, "Modulation transfer", 0.5, vmin=0)
        _map(panels[2], result.ptf, "Phase transfer, radians", 0.5, cmap="RdBu_r", vmin=-np.pi, vmax=np.pi)
    with page.plot(
        "A linear codec would respond alike at every amplitude and place", columns=3, height=2.8
    ) as panels:
        heights = [trial.amplitude for trial in result.amplitudes]
        peaks = np.array([trial.peak_by_place for trial in result.amplitudes])
        panels[0].fill_between(heights, peaks.min(axis=(1, 2)), peaks.max(axis=(1, 2)), alpha=0.2)
        panels[0].plot(heights, peaks.mean(axis=(1, 2)), "o-")
        panels[0].set(title="Peak: mean and range over places", xlabel="amplitude")
        _map(panels[1], peaks[heights.index(result.amplitude)], "Peak by place in the window")
        panels[2].plot(heights, [trial.residual_rms for trial in result.amplitudes], "o-")
        panels[2].axvline(result.amplitude, color="grey", linestyle=":")
        panels[2].set(title="Residual RMS, levels", xlabel="amplitude")

    page.heading("Noise")
    _noise(page, result.noise, "Compression noise: source minus decoded")
    _noise(page, result.residual, "The model's residual: decoded minus blurred source")


def _noise(page: Page, noise: Noise, caption: str) -> None:
    with page.plot(caption, columns=3, height=2.8) as (histogram, spectrum, gradient):
        histogram.bar(noise.levels, noise.histogram, width=1, alpha=0.6)
        if (variance := noise.rms**2 - noise.mean**2) > 0.1:
            bell = np.exp(-((noise.levels - noise.mean) ** 2) / (2 * variance)) / np.sqrt(
                2 * np.pi * variance
            )
            histogram.plot(noise.levels, bell, "C1", label="Gaussian")
        histogram.set(title="Histogram", xlabel="levels")
        spectrum.plot(noise.frequencies, noise.radial_spectrum)
        spectrum.set(title="Power spectrum", xlabel=CYCLES, ylim=(0, None))
        gradient.bar([f"{band.start:g}" for band in noise.by_gradient], [b.rms for b in noise.by_gradient])
        gradient.set(title="RMS by the source's gradient", xlabel="gradient from, levels")


@_draw.register
def _channel(result: Channel, page: Page) -> None:
    counts = [row.at_least for row in result.survival]
    with page.plot("The chance that at least m segments survive") as axes:
        axes.errorbar(counts, *_bars([row.measured for row in result.survival]), fmt="o", label="measured")
        axes.plot(
            counts, [row.binomial for row in result.survival], "_-", markersize=14, label="binomial law"
        )
        axes.plot(counts, [row.from_sizes for row in result.survival], "x:", label="from sizes")
        axes.set(xlabel="m", ylabel="probability", ylim=(-0.02, 1.02))
        axes.locator_params("x", integer=True, min_n_ticks=1)


@_draw.register
def _clip_channel(result: ClipChannel, page: Page) -> None:
    names = [f"{run.keyint}\nas given" if run.as_given else str(run.keyint) for run in result.runs]
    lost, bars = _bars([run.frames_lost for run in result.runs])
    caption = "Frequent key frames end the damage sooner, and cost bits"
    with page.plot(caption, columns=3, height=3) as panels:
        panels[0].bar(names, lost, yerr=bars)
        panels[0].set(title="Share of frames lost", ylim=(0, 1))
        panels[1].plot(names, [run.psnr for run in result.runs], "o", label="received")
        panels[1].plot(names, [run.clean_psnr or np.nan for run in result.runs], "x", label="clean")
        panels[1].set_title("Luma PSNR, dB")
        panels[2].bar(names, [run.bitrate / 1000 for run in result.runs])
        panels[2].set_title("Bit rate, kbit/s")
        for axes in panels:
            axes.set_xlabel("key-frame interval")


@_draw.register
def _plan(result: Plan, page: Page) -> None:
    if result.S and result.mu:
        with page.plot("The sample pictures, and what test pictures should have") as axes:
            _scatter(axes, result.samples)
            if result.S.required:
                axes.axhline(result.S.required, color="C1", label="required S")
            if result.mu.required:
                axes.axvline(result.mu.required, color="C2", label="required μ")


@_draw.register
def _efficiency(result: Efficiency, page: Page) -> None:
    value, bars = _bars([entry.probability for entry in result.codecs])
    with page.plot("The chance of meeting every limit", height=1 + 0.4 * len(value)) as axes:
        colours = [f"C{n}" for n in range(len(value))]
        axes.barh(
            range(len(value)), value, xerr=bars, color=colours, tick_label=[e.codec for e in result.codecs]
        )
        axes.set_xlim(0, 1.01)
        axes.invert_yaxis()
    with page.plot(
        "Each point is a picture, in its codec's colour; dotted lines are the limits", columns=2
    ) as panels:
        labels = {"bpp": "bits per pixel", "error": "RMS error", "seconds": "seconds", "survival": "survival"}
        for axes, (x, y) in zip(panels, (("bpp", "error"), ("seconds", "survival")), strict=True):
            for entry in result.codecs:
                points = np.array([(getattr(p, x), getattr(p, y)) for p in entry.pictures]).T
                axes.plot(*points, "o", alpha=0.7)
            for name, rule in ((x, axes.axvline), (y, axes.axhline)):
                if (limit := getattr(result.limits, name)) is not None:
                    rule(limit, color="black", linestyle=":")
            axes.set(xlabel=labels[x], ylabel=labels[y])
