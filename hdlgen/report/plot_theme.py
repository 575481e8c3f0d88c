"""The look that all plots share."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

INK = "#222222"
FAINT = "#9aa3ad"
ACCENT = "#c1440e"

_COLORS = [
    *("#332288", "#CC6677", "#117733", "#DDAA33", "#88CCEE", "#AA4499"),
    *("#44AA99", "#882255", "#999933", "#0077BB", "#EE7733", "#994F00"),
    *("#EE3377", "#66AA00"),
]
_DASHES = ["-", "--", "-.", ":"]

# Narrow enough that the text is still legible on a phone.
WIDTH_INCHES = 4.8
_LEGEND_ROW_INCHES = 0.18
_NO_METADATA = {
    "svg": dict.fromkeys(["Creator", "Date", "Format", "Type"]),
    "png": dict.fromkeys(["Software"]),
}


def color(index: int) -> str:
    return _COLORS[index % len(_COLORS)]


def line(index: int) -> dict[str, Any]:
    """Structures often coincide, and a dashed line lets the one beneath it show."""
    dashes = _DASHES[(index + index // len(_COLORS)) % len(_DASHES)]
    return {"color": color(index), "linestyle": dashes}


@contextmanager
def styled() -> Iterator[None]:
    with matplotlib.rc_context(
        {
            "font.size": 9,
            "legend.fontsize": 8,
            "legend.frameon": False,
            "axes.grid": True,
            "axes.axisbelow": True,
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.titlesize": 10,
            "grid.color": "#e4e7eb",
            "lines.linewidth": 1.4,
            "svg.hashsalt": "hdlgen",
        }
    ):
        yield


def new_axes(xlabel: str, ylabel: str, height_inches: float = 3.7) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(WIDTH_INCHES, height_inches), layout="constrained")
    axes = figure.add_subplot(xlabel=xlabel, ylabel=ylabel)
    return figure, axes


def log_scale(axes: Axes) -> None:
    if not any(np.isfinite(curve.get_ydata()).any() for curve in axes.lines):
        return
    axes.set_yscale("log")
    plain_ticks(axes)


def plain_ticks(axes: Axes) -> None:
    """Labels a log scale with plain numbers, if it spans few decades."""
    low, high = axes.get_ylim()
    if high < 100 * low:
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5)))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter(NullFormatter())


def legend_below(figure: Figure) -> None:
    labels = figure.axes[0].get_legend_handles_labels()[1]
    columns = 4 if max(map(len, labels), default=0) < 11 else 2
    rows = -(-len(labels) // columns)
    figure.set_figheight(figure.get_figheight() + _LEGEND_ROW_INCHES * max(0, rows - 3))
    figure.legend(loc="outside lower center", ncols=columns)


def image(figure: Figure, format: str) -> bytes:
    content = io.BytesIO()
    with styled():
        figure.savefig(content, format=format, dpi=160, metadata=_NO_METADATA[format])
    return content.getvalue()
