"""From a spec with several delays to its exact design."""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from flint import fmpq_poly

from hdlgen.errors import RequestError
from hdlgen.filters.families import family_of
from hdlgen.filters.families.family import Prototype, RunTime
from hdlgen.filters.polynomials import to_fmpq
from hdlgen.filters.resampling import ResamplingDesign
from hdlgen.filters.transfer import VariableTransfer
from hdlgen.filters.variable import (
    EVERY_CODE_BITS,
    GRID_BITS,
    HALF,
    INTERPOLATION_ERRORS,
    ChannelDesign,
    PortDesign,
    VariableDesign,
)
from hdlgen.spec import AUTO, Spec
from hdlgen.spec.limits import MAX_DELAY_BITS, MAX_EXACT_PHASES, STEP_BITS
from hdlgen.spec.quantities import Band, format_exact

_PHASE_BITS = 16
"""Without a budget. Mu then still fits one side of any DSP block."""
_PHASE_SHARE = 0.12
"""Of a budget, for the phase's last bit, and as much again for a table's interpolation."""


class _Filter(NamedTuple):
    title: str
    order: int
    best_from: Fraction
    band: Band | None
    transfer: Callable[[Fraction], VariableTransfer]
    """For the sample of delay that starts there."""


_NO_FILTER = _Filter(
    "Delay line", 0, Fraction(0), None, lambda _: VariableTransfer.fir([fmpq_poly([1])])
)


def variable_designs(spec: Spec) -> list[VariableDesign]:
    """One, but for a resampler, which may have a choice of phases."""
    if spec.is_resampler:
        return _resampling_designs(spec)
    return [port_design(spec) if spec.is_run_time else _channel_design(spec)]


def port_design(spec: Spec) -> PortDesign:
    filter, one = _filter(spec), 1 << spec.port_fraction_bits
    shortest, longest = math.ceil(filter.best_from * one), spec.last_delay_code
    # With `relative`, the port's code 0 stands for the first whole delay that the filter can make.
    first = -shortest % one if spec.relative else 0
    count = longest + 1 - (0 if spec.relative else shortest)
    if count < 2:
        raise RequestError(_why_no_range(spec, filter.order, Fraction(shortest, one)))
    design = PortDesign(
        transfer=filter.transfer(Fraction(shortest, one)),
        shortest_delay=Fraction(shortest, one),
        fraction_bits=spec.port_fraction_bits,
        steps=range(first, first + min(count, one)),
        title=filter.title,
        band=filter.band,
    )
    # A grid's margin could cost a search an order, and so a stored spec its shortest delays.
    is_exact = spec.has_budget and spec.delay_bits != AUTO and one <= 1 << EVERY_CODE_BITS
    return replace(design, grid_bits=EVERY_CODE_BITS) if is_exact else design


def _channel_design(spec: Spec) -> ChannelDesign:
    filter, shortest = _filter(spec), min(spec.delays)
    offset = max(0, math.ceil(filter.best_from - shortest))
    if offset and not spec.relative:
        raise RequestError(
            f"order {filter.order} cannot go below a delay of {format_exact(filter.best_from)}, "
            f"and one channel has {format_exact(shortest)}. If only differences between delays "
            "matter, add --relative"
        )
    return ChannelDesign(
        transfer=filter.transfer(filter.best_from),
        shortest_delay=filter.best_from,
        delays=tuple(delay + offset for delay in spec.delays),
        steps=range(spec.channels),
        title=filter.title,
        band=filter.band,
    )


def _resampling_designs(spec: Spec) -> list[VariableDesign]:
    """A ratio L/M has L phases, and a table can have them all. Farrow's structure needs a power of
    two of them, and so does a step that is tuned."""
    run_time, prototype = _family_at_order(spec)
    assert run_time.resampling is not None, "a resampler gets no other family"
    design = partial(
        ResamplingDesign,
        transfer=run_time.resampling(spec, prototype.order),
        shortest_delay=Fraction(prototype.order - 1, 2),
        lower_rate=spec.steps.lower_rate,
        title=prototype.title,
        band=prototype.band,
    )
    phases, (phase_bits, table_bits) = max(2, spec.steps.nominal.denominator), _phase_bits(spec)
    is_exact = spec.tuning is None and phases <= MAX_EXACT_PHASES
    designs: list[VariableDesign] = [design(steps=range(phases), is_exact=True)] * is_exact
    if not is_exact or phases.bit_count() > 1:
        designs.append(design(steps=range(1 << phase_bits), is_exact=False, table_bits=table_bits))
    return designs


def _phase_bits(spec: Spec) -> tuple[int, dict[int, int] | None]:
    """Of the phase, and of a table's address. An output that is h late turns a tone at w by w h. A
    tap's derivatives are like those of a tone at half the sample rate, which are powers of pi."""
    if (budget := spec.response_budget) is None or (band := spec.band_of_interest) is None:
        return _PHASE_BITS, None
    share = _PHASE_SHARE * budget
    phase_bits = math.ceil(math.log2(2 * math.pi * band.high / share))
    table_bits = {
        degree: min(max(math.ceil(math.log2(entries)), 2), GRID_BITS - 1)
        for degree, error in INTERPOLATION_ERRORS.items()
        for entries in [math.pi * (error / share) ** (1 / (degree + 1))]
    }
    return min(max(phase_bits, 4), STEP_BITS), table_bits


def _filter(spec: Spec) -> _Filter:
    if spec.has_only_wholes:
        return _NO_FILTER
    run_time, prototype = _family_at_order(spec)
    assert prototype.best_from is not None, "the line takes the whole samples"

    def transfer(shortest: Fraction) -> VariableTransfer:
        return run_time.transfer(spec, prototype.order, fmpq_poly([to_fmpq(shortest + HALF), 1]))

    return _Filter(prototype.title, prototype.order, prototype.best_from, prototype.band, transfer)


def _family_at_order(spec: Spec) -> tuple[RunTime, Prototype]:
    family = family_of(spec)
    run_time = family.run_time
    assert run_time is not None, "such a spec gets no other family"
    order, highest = spec.order or run_time.default_order, run_time.highest_order
    if order is not None and order > highest:
        raise RequestError(
            f"{spec.variable_cause} takes {spec.method} up to order {highest}; "
            f"use --order {highest}"
        )
    return run_time, family.prototype(replace(spec, order=order))


def _why_no_range(spec: Spec, order: int, shortest: Fraction) -> str:
    if spec.relative or not order:
        enough = (b for b in range(MAX_DELAY_BITS + 1) if spec.delay_samples * 2**b >= 1)
        advice = next((f"--delay-bits {bits} or more" for bits in enough), "a longer one")
        return f"--max-delay {spec.max_delay} is less than a step of the port; use {advice}"
    lower_order = ", a lower --order" if order > 1 else ""
    return (
        f"order {order} cannot go below a delay of {format_exact(shortest)}, so --max-delay "
        f"{spec.max_delay} leaves it no range; use --max-delay {order + 1}{lower_order} or "
        "--relative"
    )
