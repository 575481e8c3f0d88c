"""A target measures a graph's coefficients against the budget, quickly and in floating point."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hdlgen.arrays import Complexes, Floats
from hdlgen.filters.deviation import Deviation
from hdlgen.filters.frequency import DB_PER_NEPER, crowded_grid
from hdlgen.graph.nodes import Graph
from hdlgen.graph.response import StateSpace
from hdlgen.spec.quantities import Band


@dataclass(frozen=True)
class Target:
    """Its errors are counted in budgets, so a magnitude of up to 1 will do."""

    filter_delay: float
    band: Band
    budget: Deviation
    largest_pole: float
    """This keeps the search from buying accuracy in the band with ringing outside it."""
    points: int

    @cached_property
    def frequencies(self) -> Floats:
        return crowded_grid(self.band, self.points)

    def linearised(self, graph: Graph, values: Floats) -> tuple[Complexes, Complexes]:
        """Gives the errors, and their derivative by each coefficient."""
        response, slopes = StateSpace.of(graph, values[None]).log_derivatives(self.frequencies)
        ratio = self._ratio(response)
        return self._errors(ratio), self._in_budgets(slopes.T, slopes.T * ratio).T

    def peaks(self, graph: Graph, coefficient_sets: Floats) -> Floats:
        """Gives the largest error of each set, or infinity if its poles are too large."""
        radii = np.abs(StateSpace.of(graph, coefficient_sets).poles()).max(axis=1, initial=0)
        calm = radii <= self.largest_pole
        peaks = np.full(len(coefficient_sets), np.inf)
        if calm.any():
            response = StateSpace.of(graph, coefficient_sets[calm]).response(self.frequencies)
            errors = self._errors(self._ratio(response))
            peaks[calm] = np.nan_to_num(np.abs(errors).max(axis=1), nan=np.inf)
        return peaks

    def _ratio(self, response: Complexes) -> Complexes:
        """Gives R, the response over that of the true delay."""
        return response * np.exp(2j * np.pi * self.frequencies * self.filter_delay)

    def _errors(self, ratio: Complexes) -> Complexes:
        with np.errstate(divide="ignore", invalid="ignore"):
            return self._in_budgets(np.log(ratio), ratio - 1)

    def _in_budgets(self, in_log: Complexes, in_ratio: Complexes) -> Complexes:
        """Takes a change in ln R and the same change in R. Gives its share of each budget that
        there is, one budget after another along the last axis."""
        in_samples = -in_log.imag / (2 * np.pi * self.frequencies)
        changes = zip((in_samples, in_log.real * DB_PER_NEPER, in_ratio), self.budget, strict=True)
        return np.concatenate([each / most for each, most in changes if math.isfinite(most)], -1)
