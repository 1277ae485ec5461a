"""Plots and pictures as data URIs, in the page's style."""

import base64
import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from codec.errors import require

WIDTH = 10.0
"""Inches."""
COLOURS = ("#1f66b3", "#d9631e", "#1b8a5a", "#b5367a", "#6b4fbb", "#9a7b0a", "#1a9bb0", "#59636e")
_STYLE = {
    "axes.edgecolor": "#aab2bd",
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 11,
    "font.size": 9.5,
    "grid.color": "#e6e9ee",
    "legend.edgecolor": "none",
    "lines.linewidth": 1.6,
    "lines.markersize": 4.5,
    "svg.hashsalt": "report",  # the same plot gives the same bytes
}


@contextmanager
def figure(height: float) -> Iterator[Any]:
    """A figure that needs no display, and leaves the caller's Matplotlib settings as they were."""
    matplotlib = require("matplotlib", "lab")
    style = {**_STYLE, "axes.prop_cycle": matplotlib.rcsetup.cycler(color=COLOURS)}
    with require("matplotlib.style", "lab").context(["default", style]):
        yield require("matplotlib.figure", "lab").Figure(figsize=(WIDTH, height), layout="constrained")


def figure_uri(drawn: Any, lang: str) -> str:
    ticker = require("matplotlib.ticker", "lab")

    def tick_label(value: float, _place: int) -> str:
        text = f"{round(value, 12):z.10g}".replace("-", "−")
        return text.replace(".", ",") if lang == "ru" else text

    for axes in drawn.axes:
        if axes.get_legend() is None and axes.get_legend_handles_labels()[0]:
            axes.legend()
        for axis in (axes.xaxis, axes.yaxis):
            if type(axis.get_major_formatter()) is ticker.ScalarFormatter:
                axis.set_major_formatter(tick_label)
    # A dollar sign in a user's file name is not mathematics; Matplotlib's own powers of ten are.
    for text in drawn.findobj(require("matplotlib.text", "lab").Text):
        if "$" in text.get_text() and not re.match(r"\$\\mathdefault", text.get_text()):
            text.set_parse_math(False)
    svg = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        drawn.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    return _uri("image/svg+xml", svg)


def image_uri(picture: Any) -> str:
    png = io.BytesIO()
    require("PIL.Image", "lab").fromarray(picture).save(png, "png")
    return _uri("image/png", png)


def heat_map(values: Any, top: float) -> Any:
    return require("matplotlib", "lab").colormaps["inferno"](values / (top or 1.0), bytes=True)[..., :3]


def _uri(kind: str, content: io.BytesIO) -> str:
    return f"data:{kind};base64,{base64.b64encode(content.getvalue()).decode()}"
