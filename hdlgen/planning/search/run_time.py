"""This is the search for a core with several delays. Each candidate meets the budget at all."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, lru_cache, partial

import numpy as np

from hdlgen.bisection import first_enough
from hdlgen.errors import RequestError
from hdlgen.filters.deviation import Deviation
from hdlgen.filters.families import prototype
from hdlgen.filters.ties import Ties
from hdlgen.filters.transfer import VariableTransfer
from hdlgen.filters.variable import VariableDesign
from hdlgen.filters.variable_designs import variable_designs
from hdlgen.fixed.sizing import within_contract
from hdlgen.fixed.variable_realisation import VariableRealisation
from hdlgen.planning.run_time import as_its_own_design, realise, require_bound, ways
from hdlgen.planning.search.candidate import Candidate
from hdlgen.planning.search.short_coefficients import LinearError
from hdlgen.planning.search.source import FURTHER_ORDERS, Attempt, CandidateSource
from hdlgen.spec import Spec
from hdlgen.spec.limits import MAX_RUN_TIME_COEF_BITS
from hdlgen.spec.quantities import Band
from hdlgen.structures.variable import Form, branch_mirrors, variable_structure


class VariableSource(CandidateSource):
    def sizes(self, budgets_at: Callable[[int], float]) -> Iterator[int]:
        spec, family = self.spec, self.family
        lowest = prototype(spec).order if family.is_minimax else 1
        stride = 2 if spec.kind.has_stop_band else 1
        orders = range(lowest, (family.run_time or family).highest_order + 1, stride)
        count = FURTHER_ORDERS // stride + 1
        yield from orders[:count]

        def meets(number: int) -> bool:
            try:
                return budgets_at(rest[number - 1]) <= 1
            except RequestError:
                return True  # The walk has to end there too, and say why.

        # With several delays the lowest order is an estimate, and it can fall far short.
        if rest := orders[count:]:
            yield from rest[first_enough(meets, len(rest), first_try=1) - 1 :][:count]

    def attempts(self, sized: Spec) -> list[Attempt]:
        designs = variable_designs(sized)
        reached = _reached(designs[0], self.band)
        return [Attempt(designs[0].title, reached, self.budget, partial(self._ways, designs))]

    def _ways(self, designs: Sequence[VariableDesign]) -> list[Candidate]:
        found = []
        for design, form in ways(self.spec, designs):
            is_farrow = form is Form.FARROW
            if short := self._farrow(design) if is_farrow else self._tables(design, form):
                shown = short.design if is_farrow else design
                structure = variable_structure(shown, design.example_index, form)
                sized = within_contract(short)
                found.append(Candidate(self.spec.method, structure, sized, self.band, self.budget))
        return found

    def _tables(self, design: VariableDesign, form: Form) -> VariableRealisation | None:
        """Gives the tables with the fewest bits that will do."""

        @lru_cache(maxsize=1)  # With many taps and fractions, each is large.
        def at(coef_bits: int) -> VariableRealisation:
            return realise(self.spec, design, form, coef_bits)

        @cache
        def enough(coef_bits: int) -> bool:
            return at(coef_bits).settles and _reached(at(coef_bits), self.band).within(self.budget)

        # Rounding a single coefficient any more coarsely would take the whole budget.
        too_few = max(0, math.floor(-math.log2(min(self.budget))) - 4)
        coef_bits = self.spec.coef_bits or too_few + first_enough(
            lambda more: enough(too_few + more), MAX_RUN_TIME_COEF_BITS - too_few
        )
        require_bound(coef_bits, at)
        return as_its_own_design(at(coef_bits), form) if enough(coef_bits) else None

    def _farrow(self, design: VariableDesign) -> VariableRealisation | None:
        spec, band, transfer = self.spec, self.band, design.transfer
        assert isinstance(transfer, VariableTransfer), "a family's design is its polynomials"
        branches, mirrors = np.array(transfer.branches, float), branch_mirrors(transfer)
        errors, slopes = design.linear_errors(branches, band, self.budget, is_mirrored=any(mirrors))
        ties = Ties.of_branches(branches, mirrors, passes_dc=not band.low)
        error = LinearError(branches.ravel(), errors, slopes, ties)
        sets = (
            error.with_few_digits() if self.counts_digits else error.with_few_bits(spec.coef_bits)
        )
        for values in sets:
            by_tap = (tuple(values[k :: design.tap_count]) for k in range(design.tap_count))
            short = replace(design, transfer=replace(transfer, b=tuple(by_tap)))
            if _reached(short, band).within(self.budget):
                return realise(spec, short, Form.FARROW, coef_bits=None)
        return None


def _reached(filter: VariableDesign | VariableRealisation, band: Band) -> Deviation:
    """Gives what the budget is held against. A resampler's covers its aliasing too."""
    reached = filter.worst_case(band).deviation
    return reached._replace(response=max(reached.response, filter.aliasing(band)))
