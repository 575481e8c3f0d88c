"""One structure at the delays near its own: its sensitivity and its quantization error."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from hdlgen.analysis.sensitivity import Aspect, sensitivities
from hdlgen.analysis.sweep import Sweep
from hdlgen.arrays import Floats
from hdlgen.errors import RequestError
from hdlgen.filters.design import Design, buildable_design
from hdlgen.filters.frequency import grid
from hdlgen.graph.response import StateSpace, coefficient_values
from hdlgen.structures.catalog import named_structure
from hdlgen.structures.section import graph_of

_NEARBY = 20


def nearby_delays(delays: Sequence[Fraction]) -> Sequence[Fraction]:
    """Returns the range that was swept, or for one delay, every 0.05 of the sample around it."""
    if len(delays) > 1:
        return delays
    return [delays[0] + Fraction(n, _NEARBY) for n in range(-_NEARBY // 2, _NEARBY // 2 + 1)]


@dataclass(frozen=True)
class AcrossDelays:
    """One structure's figures. They are NaN where it cannot be built, or is unstable."""

    phase_sensitivity: Floats
    """The relative worst-case sensitivity of the phase, at its peak in the band, by delay."""
    quantization_error: Floats
    """The phase delay's largest move in the band, by delay and wordlength."""


def designs_at(like: Sweep, delays: Sequence[Fraction]) -> list[Design | None]:
    """Designs the same family and order at other delays, or gives None where it builds nothing."""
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
            peaks[row] = relative[Aspect.PHASE].worst_case.max()
            exact = coefficient_values(graph)
            system = StateSpace.of(graph, np.vstack([exact, np.rint(exact * scales) / scales]))
            response = system.response(frequencies)
            moved = np.abs(np.angle(response[1:] / response[0])) / (2 * np.pi * frequencies)
            stable = np.abs(system.poles()[1:]).max(axis=1, initial=0) < 1 - 1e-9
            errors[row] = np.where(stable, moved.max(axis=1), np.nan)
    return AcrossDelays(peaks, errors)
