"""The curves that show a core's response, for its datasheet and for its `plot`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from hdlgen.arrays import Floats
from hdlgen.filters.design import FixedDesign
from hdlgen.filters.frequency import delay_error, gain_db, grid, log_response
from hdlgen.filters.transfer import Transfer
from hdlgen.planning.core import Core
from hdlgen.spec.quantities import Band, nyquist_zone

_FIRST_ZONE = Band(0, 0.5)


@dataclass(frozen=True, eq=False)
class Panel:
    """Its two `curves` are evenly spaced over `shown`, and it spans the marked `levels`."""

    quantity: str
    unit: str
    curves: Sequence[Floats]
    levels: Sequence[float]
    shown: Band = _FIRST_ZONE
    legend: tuple[str, str] = ("exact", "quantized")
    remark: str = ""

    @property
    def label(self) -> str:
        return f"{self.quantity} ({self.unit})"


@dataclass(frozen=True, eq=False)
class Panels:
    """These make up one plot."""

    title: str
    each: Sequence[Panel]
    band: Band
    sample_rate_hz: Fraction | None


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
    rate = core.spec.sample_rate_hz
    unit, sample = ("s", float(1 / rate)) if rate else ("samples", 1)
    errors = [sample * delay_errors(design, transfer, frequencies) for transfer in transfers]
    reach = _round_up(max(2 * core.deviation.delay_samples, 1e-6) * sample)
    misses = [response_errors_db(design, transfer, frequencies) for transfer in transfers]
    high = top_level(core.deviation.response_db)
    panels = [
        Panel("Response error", "dB", misses, range(high, high - 100, -20), remark=which_delay),
        Panel("Phase delay error", unit, errors, [n * reach / 2 for n in range(-2, 3)]),
    ]
    if not design.transfer.is_allpass:
        gains = [gain_db(transfer, frequencies) for transfer in transfers]
        depth = _round_up(min(max(float(np.abs(gains).max()), 0.01), 50))
        gains_up = [depth / 2, depth] if np.max(gains) > depth / 4 else [depth / 4]
        panels.append(Panel("Gain", "dB", gains, [-depth, -depth / 2, 0, *gains_up]))
    return [replace(panel, shown=Band(bottom, bottom + span)) for panel in panels]


def delay_errors(design: FixedDesign, transfer: Transfer, frequencies: Floats) -> Floats:
    """It goes outwards from where the design is flat, which is where whole turns are dropped."""
    nearest = int(np.abs(frequencies - float(design.center)).argmin())
    below, above = (
        delay_error(transfer, float(design.filter_delay), side)
        for side in (frequencies[nearest::-1], frequencies[nearest:])
    )
    return np.concatenate([below[:0:-1], above])


def response_errors_db(design: FixedDesign, transfer: Transfer, frequencies: Floats) -> Floats:
    true_delay = -2j * np.pi * frequencies * float(design.filter_delay)
    return levels_db(np.abs(np.expm1(log_response(transfer, frequencies) - true_delay)))


def _round_up(value: float) -> float:
    """Rounds up to 1, 2.5 or 5 times a power of ten."""
    decade = 10.0 ** math.floor(math.log10(value))
    return next(digits * decade for digits in (1, 2.5, 5, 10) if digits * decade >= value)
