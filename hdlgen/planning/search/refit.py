"""A refit moves a graph's coefficients to the least peak error, by Gauss and Newton's method."""

from dataclasses import replace

import numpy as np

from hdlgen.arrays import Floats
from hdlgen.filters.lawson import LinearFit
from hdlgen.graph.nodes import Graph
from hdlgen.graph.response import coefficient_values
from hdlgen.planning.search.target import Target
from hdlgen.spec.quantities import Band

_NEWTON_MOVES = 12
_MOVE_SHARES = 0.5 ** np.arange(6)
_BAND_SHARES = (0.8, 0.9, 0.95, 0.98, 1)

# More accuracy than this frees no more bits, and only takes the filter further from its design.
_AMPLE = 0.05


def refit(graph: Graph, target: Target) -> Floats:
    """Gives the best coefficients that it finds."""
    start = coefficient_values(graph)
    best, least = _descend(graph, target, start)
    if least <= 1:
        return best
    # Near Nyquist the design is too far off for a linear move, so the band grows gradually.
    low, high = target.band
    for share in _BAND_SHARES:
        narrower = replace(target, band=Band(low, low + share * (high - low)))
        start, peak = _descend(graph, narrower, start)
    return start if peak < least else best


def _descend(graph: Graph, target: Target, values: Floats) -> tuple[Floats, float]:
    peak = float(target.peaks(graph, values[None])[0])
    for _ in range(_NEWTON_MOVES):
        if peak < _AMPLE or not len(values):
            break
        errors, slopes = target.linearised(graph, values)
        if not (np.isfinite(errors).all() and np.isfinite(slopes).all()):
            break
        trials = values + _MOVE_SHARES[:, None] * LinearFit(errors, slopes).minimax()
        peaks = target.peaks(graph, trials)
        if not peaks.min() < 0.995 * peak:
            break
        values, peak = trials[peaks.argmin()], float(peaks.min())
    return values, peak
