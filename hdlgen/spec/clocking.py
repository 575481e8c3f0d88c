"""From a clock rate to lanes, or to clocks for each sample."""

import math
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

from hdlgen.errors import RequestError
from hdlgen.spec.choices import Multipliers, Optimize
from hdlgen.spec.limits import MAX_CYCLES_PER_SAMPLE, MAX_LANES
from hdlgen.spec.quantities import format_hertz

if TYPE_CHECKING:
    from hdlgen.spec.request import Spec


class Clocking(NamedTuple):
    lanes: int = 1
    cycles_per_sample: int = 1


def chosen_clocking(spec: "Spec") -> Clocking:
    """What the spec gets for the two options if it leaves them out. Whichever of them it sets above
    1 keeps the other at 1."""
    if (clocks := _clocks_per_sample(spec)) is None:
        return Clocking()
    if clocks < 1:
        lanes = 1 << (math.ceil(1 / clocks) - 1).bit_length()
        fits = _may_have_lanes(spec) and lanes <= MAX_LANES and spec.cycles_per_sample in (None, 1)
        return Clocking(lanes=lanes if fits else 1)
    may_share = spec.optimize != Optimize.SPEED and spec.multipliers != Multipliers.LOGIC
    cycles = min(math.floor(clocks), MAX_CYCLES_PER_SAMPLE)
    return Clocking(cycles_per_sample=cycles if may_share and spec.lanes in (None, 1) else 1)


def check_clock(spec: "Spec") -> None:
    clocks = _clocks_per_sample(spec)
    if clocks is None or clocks * spec.lanes >= spec.cycles_per_sample:
        return
    rate = spec.samples_per_second
    assert rate is not None
    least = format_hertz(rate * spec.cycles_per_sample / spec.lanes).replace(" ", "")
    if clocks >= 1:
        advice = f"--cycles-per-sample {math.floor(clocks)}"
    elif spec.is_resampler:
        advice = "lower rates: a resampler has one lane"
    elif not _may_have_lanes(spec):
        advice = "one core for each channel, which can then have lanes"
    elif clocks * MAX_LANES >= 1:
        advice = f"--lanes {math.ceil(1 / clocks)}" + (
            " alone" if spec.cycles_per_sample > 1 else ""
        )
    else:
        least = format_hertz(rate / MAX_LANES).replace(" ", "")
        advice = f"a lower rate: {MAX_LANES} lanes are the most"
    raise RequestError(
        f"--clock {format_hertz(clocks * rate)} is too slow for {float(rate):,.10g} samples a "
        f"second; use --clock {least} or more, or {advice}"
    )


def _may_have_lanes(spec: "Spec") -> bool:
    return spec.channels == 1 and not spec.is_resampler


def _clocks_per_sample(spec: "Spec") -> Fraction | None:
    if (clock := spec.clock_hz) is None:
        return None
    if (rate := spec.samples_per_second) is None:
        raise RequestError("--clock needs the sample rate; add one, such as --sample-rate 48kHz")
    return clock / rate
