"""The datasheet's response plot.

It is drawn here, not with Matplotlib, whose output changes from version to version: the same spec
has to give the same bytes.
"""

from typing import NamedTuple

import numpy as np

from hdlgen.arrays import Floats
from hdlgen.report.panels import Panel, Panels
from hdlgen.report.templating import render
from hdlgen.spec.quantities import format_hertz, format_seconds

_WIDTH, _HEIGHT = 560, 150
_FREQUENCY_TICKS = 6

_Ticks = list[tuple[float, str]]
"""Each has a place and a label."""


class _Drawn(NamedTuple):
    panel: Panel
    levels: _Ticks
    frequencies: _Ticks
    lines: list[str]


def response_svg(plot: Panels) -> str:
    drawn = [_drawn(panel, plot) for panel in plot.each]
    return render("response.svg.j2", plot=plot, drawn=drawn, width=_WIDTH, height=_HEIGHT)


def _drawn(panel: Panel, plot: Panels) -> _Drawn:
    low, high, rate = min(panel.levels), max(panel.levels), plot.sample_rate_hz

    def heights(values: Floats) -> Floats:
        return ((high - values) / (high - low) * _HEIGHT).clip(-_HEIGHT, 2 * _HEIGHT)

    def points(curve: Floats) -> str:
        pairs = zip(np.linspace(0, _WIDTH, len(curve)), heights(curve), strict=True)
        return " ".join(f"{x:g},{round(y, 1) + 0:g}" for x, y in pairs)

    levels = [
        (round(y, 1), format_seconds(level, 3) if panel.unit == "s" else f"{level:g}")
        for y, level in zip(heights(np.array(panel.levels, float)), panel.levels, strict=True)
    ]
    frequencies = [
        (x, format_hertz(float(f"{frequency * float(rate):.4g}")) if rate else f"{frequency:g}")
        for x, frequency in np.linspace(
            [0, panel.shown.low], [_WIDTH, panel.shown.high], _FREQUENCY_TICKS
        ).tolist()
    ]
    return _Drawn(panel, levels, frequencies, list(map(points, panel.curves)))
