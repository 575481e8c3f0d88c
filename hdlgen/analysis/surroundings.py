"""What lies around a design: the delays near it, and the poles that short coefficients reach."""

import itertools
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from hdlgen.analysis.sensitivity import Quantity, sensitivities
from hdlgen.analysis.sweep import Sweep
from hdlgen.errors import RequestError
from hdlgen.filters.design import Design, buildable_design
from hdlgen.filters.families import prototype
from hdlgen.filters.frequency import Complexes, Floats, grid
from hdlgen.graph.nodes import Graph
from hdlgen.graph.response import StateSpace, coefficient_values
from hdlgen.structures.naming import named_structure
from hdlgen.structures.stage import graph_of

_NEARBY = 20
_LOCUS_POINTS = 160
COEFFICIENT_REACH = 8


def nearby_delays(delays: Sequence[Fraction]) -> Sequence[Fraction]:
    """The range that was swept; for one delay, the sample around it, in steps of 0.05."""
    if len(delays) > 1:
        return delays
    return [delays[0] + Fraction(step, _NEARBY) for step in range(-_NEARBY // 2, _NEARBY // 2 + 1)]


@dataclass(frozen=True)
class AcrossDelays:
    """One structure. NaN where it cannot be built, or is unstable."""

    phase_sensitivity: Floats
    """Relative and worst-case, at its peak in the band, by delay."""
    quantization_error: Floats
    """The phase delay's largest move in the band, by delay and wordlength."""


def designs_at(like: Sweep, delays: Sequence[Fraction]) -> list[Design | None]:
    """The same family and order at other delays, where it has a filter that can be built."""
    order = like.spec.order or (like.design.order if like.design.transfer.is_allpass else None)

    def at(delay: Fraction) -> Design | None:
        with suppress(RequestError):
            design = buildable_design(replace(like.spec, delay=delay, order=order))
            return design if design.order else None
        return None

    return [at(delay) for delay in delays]


def across_delays(like: Sweep, designs: Sequence[Design | None]) -> AcrossDelays:
    frequencies = grid(like.band, 33)
    scales = 2.0 ** np.array(list(like.wordlengths))[:, None]
    peaks = np.full(len(designs), np.nan)
    errors = np.full((len(designs), len(scales)), np.nan)
    for row, design in enumerate(designs):
        if design is None:
            continue
        with suppress(RequestError, np.linalg.LinAlgError), np.errstate(all="ignore"):
            graph = graph_of(named_structure(design.transfer, like.spec.section))
            relative = sensitivities(graph, frequencies, allpass=True).relative
            peaks[row] = relative[Quantity.PHASE].worst_case.max()
            exact = coefficient_values(graph)
            system = StateSpace.of(graph, np.vstack([exact, np.rint(exact * scales) / scales]))
            response = system.response(frequencies)
            moved = np.abs(np.angle(response[1:] / response[0])) / (2 * np.pi * frequencies)
            stable = np.abs(system.poles()[1:]).max(axis=1, initial=0) < 1 - 1e-9
            errors[row] = np.where(stable, moved.max(axis=1), np.nan)
    return AcrossDelays(peaks, errors)


def root_locus(like: Sweep) -> tuple[Floats, Complexes]:
    """Filter delays and the poles at each, from the stability threshold up. Zeros, for an FIR."""
    family, transfer = prototype(like.spec), like.design.transfer
    start = max(family.stable_above, 0) if transfer.is_fir else family.stable_above
    stop = max(start + 4, 1.25 * float(like.design.filter_delay))
    if transfer.is_fir:
        stop = transfer.order
    delays: list[float] = []
    roots: list[complex] = []
    # Poles leave the origin fast, so the steps are finer near the start.
    for delay in start + (stop - start) * np.linspace(0.013, 1, _LOCUS_POINTS) ** 1.5:
        with suppress(RequestError):
            moved = family.transfer(Fraction(delay).limit_denominator(10007))
            found = moved.zeros if transfer.is_fir else moved.poles
            delays += [delay] * len(found)
            roots += found
    return np.array(delays), np.array(roots, dtype=np.complex128)


def reachable_poles(graph: Graph, coef_bits: int) -> Complexes:
    """The stable poles of a stage with one or two coefficients, over their whole grid."""
    steps = COEFFICIENT_REACH << coef_bits
    values = np.arange(-steps, steps + 1) / (1 << coef_bits)
    sets = np.array(list(itertools.product(values, repeat=len(graph.coefficients))))
    poles = StateSpace.of(graph, sets).poles()
    stable = poles[np.abs(poles).max(axis=1) < 1 - 1e-9]
    return np.unique(stable.round(6))
