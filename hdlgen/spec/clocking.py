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
    out_lanes: int = 1
    cycles_per_sample: int = 1


def chosen_clocking(spec: "Spec") -> Clocking:
    """Gives the options' defaults. If the spec has lanes it shares nothing, and the reverse."""
    clocks, step = _clocks_per_input(spec), spec.steps.shortest
    if clocks is None or spec.steps.is_one:
        lanes = 1 if clocks is None else _lanes_for(spec, clocks)
        given = spec.lanes or lanes
        out_lanes = 1 if given == 1 else min(math.ceil(given / step), MAX_LANES)
    else:
        lanes, out_lanes = _lanes_for(spec, clocks), _lanes_for(spec, clocks * step)
    has_lanes = (spec.lanes or lanes) > 1 or (spec.out_lanes or out_lanes) > 1
    is_sharing_allowed = spec.optimize != Optimize.SPEED and spec.multipliers != Multipliers.LOGIC
    if clocks is None or has_lanes or not is_sharing_allowed:
        return Clocking(lanes, out_lanes)
    cycles = math.floor(clocks * min(step, Fraction(1)))
    return Clocking(cycles_per_sample=min(max(cycles, 1), MAX_CYCLES_PER_SAMPLE))


def _lanes_for(spec: "Spec", clocks_per_sample: Fraction) -> int:
    """Where no number of lanes would do, this gives 1, and `check_clock` says why."""
    lanes = 1 << (math.ceil(1 / clocks_per_sample) - 1).bit_length()
    fits = spec.channels == 1 and lanes <= MAX_LANES and spec.cycles_per_sample in (None, 1)
    return lanes if fits else 1


def check_clock(spec: "Spec") -> None:
    if (per_input := _clocks_per_input(spec)) is None:
        return
    sides = {"--lanes": (per_input, spec.lanes)}
    if not spec.steps.is_one:
        sides["--out-lanes"] = (per_input * spec.steps.shortest, spec.out_lanes)
    slow = {
        option: clocks
        for option, (clocks, lanes) in sides.items()
        if clocks * lanes < spec.cycles_per_sample
    }
    if not slow:
        return
    clock, clocks = spec.clock_hz, min(slow.values())
    assert clock is not None
    least = clock * spec.cycles_per_sample / min(each * lanes for each, lanes in sides.values())
    if clocks >= 1:
        advice = f"--cycles-per-sample {math.floor(clocks)}"
    elif spec.channels > 1:
        advice = "one core for each channel, which can then have lanes"
    elif clocks * MAX_LANES >= 1:
        advice = " ".join(f"{option} {math.ceil(1 / c)}" for option, c in slow.items() if c < 1)
        advice += " alone" if spec.cycles_per_sample > 1 else ""
    else:
        least = clock / clocks / MAX_LANES
        advice = f"a lower rate: {MAX_LANES} lanes are the most"
    raise RequestError(
        f"--clock {format_hertz(clock)} is too slow for {float(clock / clocks):,.10g} samples a "
        f"second; use --clock {format_hertz(least).replace(' ', '')} or more, or {advice}"
    )


def _clocks_per_input(spec: "Spec") -> Fraction | None:
    if (clock := spec.clock_hz) is None:
        return None
    if (rate := spec.sample_rate_hz) is None:
        raise RequestError("--clock needs the sample rate; add one, such as --sample-rate 48kHz")
    return clock / (rate * spec.channels)
