"""One structure's sensitivity at the delays around those of a study."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from hdlgen.analysis.sensitivity import Aspect, sensitivities
from hdlgen.analysis.sweep import Sweep
from hdlgen.arrays import Floats
from hdlgen.errors import RequestError
from hdlgen.filters.design import FixedDesign, buildable_design
from hdlgen.filters.frequency import grid
from hdlgen.structures.catalog import named_structure
from hdlgen.structures.section import graph_of

_CELLS = 40


def nearby_delays(delays: Sequence[Fraction]) -> list[Fraction]:
    """Divides the range that was swept, or the sample around its one delay, into equal cells.
    Their middles seldom fall on a whole delay, which has no filter."""
    margin = Fraction(len(delays) == 1, 2)
    first, span = delays[0] - margin, delays[-1] - delays[0] + 2 * margin
    return [first + span * Fraction(2 * cell + 1, 2 * _CELLS) for cell in range(_CELLS)]


class AcrossDelays(NamedTuple):
    """These are the phase's worst-case sensitivities, at their peaks in the band, by delay. They
    are NaN where the structure cannot be built."""

    relative: Floats
    absolute: Floats


def designs_at(like: Sweep, delays: Sequence[Fraction]) -> list[FixedDesign | None]:
    """Designs the same family and order at other delays, or gives None where it builds nothing."""
    order = like.spec.order or (like.design.order if like.design.transfer.is_allpass else None)

    def at(delay: Fraction) -> FixedDesign | None:
        with suppress(RequestError):
            design = buildable_design(replace(like.spec, delay=delay, order=order))
            return design if design.order else None
        return None

    return [at(delay) for delay in delays]


def across_delays(like: Sweep, designs: Sequence[FixedDesign | None]) -> AcrossDelays:
    peaks = np.full((len(designs), 2), np.nan)
    for row, design in enumerate(designs):
        if design is None:
            continue
        with suppress(RequestError, np.linalg.LinAlgError), np.errstate(all="ignore"):
            graph = graph_of(named_structure(design.transfer, like.spec.section))
            found = sensitivities(graph, grid(like.band, 33), allpass=True)
            kinds = found.relative, found.absolute
            peaks[row] = [kind[Aspect.PHASE].worst_case.max() for kind in kinds]
    return AcrossDelays(*peaks.T)
