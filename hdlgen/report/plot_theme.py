"""The look that all plots share."""

import io
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, LogLocator, MaxNLocator, NullFormatter
from numpy.typing import ArrayLike

from hdlgen.arrays import Floats
from hdlgen.spec.choices import METHODS
from hdlgen.spec.quantities import Band
from hdlgen.structures.topologies import topologies_of_order

INK = "#222222"
FAINT = "#9aa3ad"
ACCENT = "#c1440e"
EXACT: dict[str, Any] = {"color": "#9cc0de", "linewidth": 5}

_COLORS = [
    *("#332288", "#CC6677", "#117733", "#DDAA33", "#88CCEE", "#AA4499"),
    *("#44AA99", "#882255", "#999933", "#0077BB", "#EE7733", "#994F00"),
    *("#EE3377", "#66AA00", "#555555"),
]
_DASHES = [
    *("-", "--", "-.", ":", (0, (8, 2)), (0, (4, 1, 1, 1, 1, 1)), (0, (2, 2))),
    *((0, (8, 2, 2, 2)), (0, (1, 3))),
]
_STRUCTURES = [
    *(topology.name for order in (2, 1) for topology in topologies_of_order(order)),
    *("lattice", "transposed", "sos", "direct"),
]

# Narrow enough that the text is still legible on a phone.
WIDTH_INCHES = 4.8
_NOTEBOOK_DPI = 110
_LEGEND_ROW_INCHES = 0.18
_NO_METADATA = {
    "svg": dict.fromkeys(["Creator", "Date", "Format", "Type"]),
    "png": dict.fromkeys(["Software"]),
}


class ShownFigure(Figure):
    """A notebook shows it even if pyplot was never loaded."""

    def _repr_png_(self) -> bytes:
        return image(self, "png", _NOTEBOOK_DPI)


def line(index: int) -> dict[str, Any]:
    """Curves often coincide, and a dashed line lets the one beneath it show."""
    return {"color": _COLORS[index % len(_COLORS)], "linestyle": _DASHES[index % 4]}


def line_of_method(method: str) -> dict[str, Any]:
    return line([*METHODS].index(method))


def line_of(structure: str) -> dict[str, Any]:
    """A structure has one colour in every plot. With a family ahead of it, that sets the dashes."""
    method, _, name = structure.rpartition("/")
    style = line(_STRUCTURES.index(name) if name in _STRUCTURES else zlib.crc32(name.encode()))
    return (
        style | {"linestyle": _DASHES[[*METHODS].index(method) % len(_DASHES)]} if method else style
    )


class Scale(NamedTuple):
    """An axis counts in hertz or seconds if the sample rate is known, and else in samples."""

    unit: str
    factor: float = 1

    @classmethod
    def of_frequency(cls, sample_rate_hz: Fraction | None) -> "Scale":
        return cls("Hz", float(sample_rate_hz)) if sample_rate_hz else cls("cycles per sample")

    @classmethod
    def of_time(cls, sample_rate_hz: Fraction | None) -> "Scale":
        return cls("s", float(1 / sample_rate_hz)) if sample_rate_hz else cls("samples")

    def of(self, values: ArrayLike | Sequence[Fraction]) -> Floats:
        return np.asarray(values, float) * self.factor

    def label(self, axis: Axis, quantity: str) -> None:
        """This comes last, since a change of scale drops the format of the ticks."""
        axis.set_label_text(f"{quantity} ({self.unit})")
        if self.unit in ("Hz", "s"):
            axis.set_major_formatter(EngFormatter(self.unit))
            axis.set_minor_formatter(NullFormatter())
            if axis.get_scale() == "linear":
                axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))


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


def new_figure(width_inches: float = WIDTH_INCHES, height_inches: float = 3.9) -> Figure:
    return ShownFigure(figsize=(width_inches, height_inches), layout="constrained")


def new_axes(height_inches: float = 3.9) -> tuple[Figure, Axes]:
    figure = new_figure(height_inches=height_inches)
    return figure, figure.add_subplot()


def shade(axes: Axes, band: Band, scale: Scale) -> None:
    low, high = scale.of(band)
    axes.axvspan(low, high, color="#f0f3f6", zorder=0)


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
    if not labels:  # A symmetric FIR has no delay error to draw.
        return
    columns = 4 if max(map(len, labels)) < 11 else 2
    rows = -(-len(labels) // columns)
    figure.set_figheight(figure.get_figheight() + _LEGEND_ROW_INCHES * max(0, rows - 3))
    figure.legend(loc="outside lower center", ncols=columns)


def image(figure: Figure, format: str, dpi: int = 160) -> bytes:
    content = io.BytesIO()
    with styled():
        figure.savefig(content, format=format, dpi=dpi, metadata=_NO_METADATA[format])
    return content.getvalue()
