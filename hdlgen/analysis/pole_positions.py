"""Where poles can lie: as the delay moves, and on the grid of a section's short coefficients."""

import itertools
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction

import numpy as np

from hdlgen.analysis.sweep import Sweep
from hdlgen.arrays import Complexes, Floats
from hdlgen.errors import RequestError
from hdlgen.filters.families import prototype
from hdlgen.graph.nodes import Graph
from hdlgen.graph.response import StateSpace

_LOCUS_POINTS = 160
_MINIMAX_LOCUS_POINTS = 40  # Each is a design by iteration.
COEFFICIENT_REACH = 8


def root_locus(sweeps: Sequence[Sweep]) -> tuple[Floats, Complexes]:
    """Returns delays from the stability threshold to beyond those of the sweeps, and the poles at
    each, or an FIR's zeros."""
    like = sweeps[len(sweeps) // 2]
    family, transfer = prototype(like.spec), like.design.transfer
    longest = float(max(sweep.design.filter_delay for sweep in sweeps))
    start = max(family.stable_above, 0) if transfer.is_fir else family.stable_above
    stop = max(transfer.order if transfer.is_fir else start + 4, 1.25 * longest)
    points = _MINIMAX_LOCUS_POINTS if family.band else _LOCUS_POINTS
    delays: list[float] = []
    roots: list[complex] = []
    # Poles leave the origin fast, so the delays lie closer near the start.
    for delay in start + (stop - start) * np.linspace(0.013, 1, points) ** 1.5:
        with suppress(RequestError):
            moved = family.transfer(Fraction(delay).limit_denominator(10007))
            found = moved.zeros if transfer.is_fir else moved.poles
            delays += [delay] * len(found)
            roots += found
    return np.array(delays), np.array(roots, dtype=np.complex128)


def reachable_poles(graph: Graph, coef_bits: int) -> Complexes:
    """Returns the stable poles of a section with one or two coefficients, on their whole grid."""
    reach = COEFFICIENT_REACH << coef_bits
    values = np.arange(-reach, reach + 1) / (1 << coef_bits)
    sets = np.array(list(itertools.product(values, repeat=len(graph.coefficients))))
    poles = StateSpace.of(graph, sets).poles()
    stable = poles[np.abs(poles).max(axis=1) < 1 - 1e-9]
    return np.unique(stable.round(6))
