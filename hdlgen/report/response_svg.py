"""The datasheet's response plot.

It is drawn here, not with Matplotlib, whose output changes from version to version: the same spec
has to give the same bytes.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hdlgen.arrays import Floats
from hdlgen.filters.frequency import delay_error, gain_db, grid, log_response
from hdlgen.planning.core import Core
from hdlgen.report.templating import render
from hdlgen.spec.quantities import Band, nyquist_zone

_WIDTH, _HEIGHT = 560, 150
_FIRST_ZONE = Band(0, 0.5)


@dataclass(frozen=True)
class Panel:
    title: str
    ticks: list[tuple[float, str]]
    """Each has a height and a label."""
    exact: str
    quantized: str
    shown: Band = _FIRST_ZONE
    legend: tuple[str, str] = ("exact", "quantized")


def response_svg(panels: Sequence[Panel], band: Band) -> str:
    return render("response.svg.j2", panels=panels, width=_WIDTH, height=_HEIGHT, band=band)


def levels_db(magnitudes: Floats) -> Floats:
    return 20 * np.log10(magnitudes + 1e-12)


def top_level(error_db: float) -> int:
    return min(0, 20 * math.ceil(max(error_db, -180) / 20) + 20)


def delay_panels(core: Core, which_delay: str = "") -> list[Panel]:
    design, quantized = core.example
    transfers = design.transfer, quantized
    bottom, _ = nyquist_zone(core.band.low)
    span = _round_up(min(0.5, 2 * max(core.band.high - bottom, 1e-6)))
    frequencies = grid(Band(bottom, bottom + span), 1 + max(140, 10 * design.order))
    nearest = int(np.abs(frequencies - float(design.center)).argmin())
    errors = []
    for transfer in transfers:
        # Outwards from where the filter is flat, which is where whole turns are dropped.
        below, above = (
            delay_error(transfer, float(design.filter_delay), side)
            for side in (frequencies[nearest::-1], frequencies[nearest:])
        )
        errors.append(np.concatenate([below[:0:-1], above]))
    reach = _round_up(max(2 * core.deviation.delay_samples, 1e-6))
    panels = [
        _response_panel(core, frequencies, which_delay),
        panel_of("Phase delay error (samples)", errors, [n * reach / 2 for n in range(-2, 3)]),
    ]
    if not design.transfer.is_allpass:
        gains = [gain_db(transfer, frequencies) for transfer in transfers]
        depth = _round_up(min(max(float(np.abs(gains).max()), 0.01), 50))
        gains_up = [depth / 2, depth] if np.max(gains) > depth / 4 else [depth / 4]
        panels.append(panel_of("Gain (dB)", gains, [-depth, -depth / 2, 0, *gains_up]))
    return [replace(panel, shown=Band(bottom, bottom + span)) for panel in panels]


def _response_panel(core: Core, frequencies: Floats, which_delay: str) -> Panel:
    design, quantized = core.example
    true_delay = -2j * np.pi * frequencies * float(design.filter_delay)
    errors = [
        levels_db(np.abs(np.expm1(log_response(transfer, frequencies) - true_delay)))
        for transfer in (design.transfer, quantized)
    ]
    high = top_level(core.deviation.response_db)
    return panel_of(f"Response error (dB){which_delay}", errors, [high - 20 * n for n in range(5)])


def panel_of(title: str, curves: list[Floats], levels: Sequence[float]) -> Panel:
    """It reaches from the lowest of the marked `levels` to the highest."""
    low, high = min(levels), max(levels)

    def heights(values: Floats) -> Floats:
        return ((high - values) / (high - low) * _HEIGHT).clip(-_HEIGHT, 2 * _HEIGHT)

    def points(curve: Floats) -> str:
        pairs = zip(np.linspace(0, _WIDTH, len(curve)), heights(curve), strict=True)
        return " ".join(f"{x:g},{round(y, 1) + 0:g}" for x, y in pairs)

    places = heights(np.array(levels, float))
    ticks = [(round(y, 1), f"{level:g}") for y, level in zip(places, levels, strict=True)]
    exact, quantized = map(points, curves)
    return Panel(title, ticks, exact, quantized)


def _round_up(value: float) -> float:
    """Rounds up to 1, 2.5 or 5 times a power of ten."""
    decade = 10.0 ** math.floor(math.log10(value))
    return next(digits * decade for digits in (1, 2.5, 5, 10) if digits * decade >= value)
