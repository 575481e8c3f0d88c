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
from hdlgen.filters.resampling import ResamplingDesign
from hdlgen.fixed.variable_realisation import VariableRealisation
from hdlgen.planning.core import Core
from hdlgen.report.templating import render
from hdlgen.spec.quantities import Band, nyquist_zone

_WIDTH, _HEIGHT = 560, 150
_IMAGES_SHOWN = 2.5
_FIRST_ZONE = Band(0, 0.5)


@dataclass(frozen=True)
class _Panel:
    title: str
    ticks: list[tuple[float, str]]
    """Height and label."""
    exact: str
    quantized: str
    shown: Band = _FIRST_ZONE


def response_svg(core: Core) -> str:
    realisation = core.sized.realisation
    if isinstance(core.design, ResamplingDesign) and isinstance(realisation, VariableRealisation):
        panels = _resampler_panels(core, core.design, realisation.weights)
    else:
        panels = _delay_panels(core)
    return render("response.svg.j2", panels=panels, width=_WIDTH, height=_HEIGHT, band=core.band)


def _resampler_panels(core: Core, design: ResamplingDesign, weights: Floats) -> list[_Panel]:
    """The response of few phases repeats, so it is shown only up to half their number."""
    whole, inputs = Band(0, min(_IMAGES_SHOWN, design.fraction_count / 2)), _FIRST_ZONE
    points = 1 + max(200, 12 * design.tap_count)
    gains, errors = [], []
    for each in (design.weights, weights):
        gains.append(_in_db(design.gains(np.linspace(*whole, 2 * points), each)))
        errors.append(_in_db(design.errors(core.band, grid(inputs, points), each)))
    worst_db = max(core.deviation.response_db, core.aliasing_db, -180)
    step, top = 10 * math.ceil((30 - min(worst_db, -50)) / 40), _top_level(worst_db)
    return [
        replace(_panel("Gain (dB)", gains, [step / 2, *range(0, -5 * step, -step)]), shown=whole),
        _panel("Error, or what can land in the band (dB)", errors, range(top, top - 100, -20)),
    ]


def _in_db(magnitudes: Floats) -> Floats:
    return 20 * np.log10(magnitudes + 1e-12)


def _top_level(error_db: float) -> int:
    return min(0, 20 * math.ceil(max(error_db, -180) / 20) + 20)


def _delay_panels(core: Core) -> list[_Panel]:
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
        _response_panel(core, frequencies),
        _panel("Phase delay error (samples)", errors, [n * reach / 2 for n in range(-2, 3)]),
    ]
    if not design.transfer.is_allpass:
        gains = [gain_db(transfer, frequencies) for transfer in transfers]
        depth = _round_up(min(max(float(np.abs(gains).max()), 0.01), 50))
        gains_up = [depth / 2, depth] if np.max(gains) > depth / 4 else [depth / 4]
        panels.append(_panel("Gain (dB)", gains, [-depth, -depth / 2, 0, *gains_up]))
    return [replace(panel, shown=Band(bottom, bottom + span)) for panel in panels]


def _response_panel(core: Core, frequencies: Floats) -> _Panel:
    design, quantized = core.example
    true_delay = -2j * np.pi * frequencies * float(design.filter_delay)
    errors = [
        _in_db(np.abs(np.expm1(log_response(transfer, frequencies) - true_delay)))
        for transfer in (design.transfer, quantized)
    ]
    high = _top_level(core.deviation.response_db)
    title = "Response error (dB)" + (
        f" at delay {float(design.delay):g}" if core.spec.is_variable else ""
    )
    return _panel(title, errors, [high - 20 * n for n in range(5)])


def _panel(title: str, curves: list[Floats], levels: Sequence[float]) -> _Panel:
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
    return _Panel(title, ticks, exact, quantized)


def _round_up(value: float) -> float:
    """To 1, 2.5 or 5 times a power of ten."""
    decade = 10.0 ** math.floor(math.log10(value))
    return next(step * decade for step in (1, 2.5, 5, 10) if step * decade >= value)
