"""This is the search for one constant delay.

A minimax family's design is already the best for the band, and a maximally flat one is refitted to
it. Either is then a `Fit`, which rounds it.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction
from functools import partial

from hdlgen.errors import RequestError
from hdlgen.filters.design import MAX_POLE_RADIUS, FixedDesign, design, deviation_of, split_design
from hdlgen.filters.families import prototype
from hdlgen.filters.families.family import Family
from hdlgen.filters.transfer import IDENTITY
from hdlgen.fixed.realisation import SETTLING_POLE_RADIUS, ConstantRealisation
from hdlgen.fixed.sizing import Sized
from hdlgen.graph.nodes import Sum
from hdlgen.graph.passes.digits import signed_digits
from hdlgen.planning.fixed_delay import as_built, looks_ahead
from hdlgen.planning.search.candidate import Candidate
from hdlgen.planning.search.fit import Fit, made_by
from hdlgen.planning.search.refit import refit
from hdlgen.planning.search.source import FURTHER_ORDERS, Attempt, CandidateSource
from hdlgen.planning.search.target import Target
from hdlgen.spec import Optimize, Spec
from hdlgen.structures import catalog
from hdlgen.structures.section import Structure, graph_of, with_coefficients

_POINTS_PER_TAP = 16
_SIZED_STRUCTURES = 3
_BUILT_FOR_EACH_ORDER = 4

_MOST_REFITTED_MULTIPLIERS = 16
_REFITTED_POINTS = 64
_LARGEST_REFITTED_POLE = 0.97


class ConstantSource(CandidateSource):
    """A minimax filter can be long, so only the best of its splits and structures go on."""

    @staticmethod
    def takes(family: Family) -> bool:
        return family.is_minimax

    def sizes(self, budgets_at: Callable[[int], float]) -> Iterator[int]:
        orders = range(prototype(self.spec).order, self.family.highest_order + 1)
        yield from orders[: 1 + FURTHER_ORDERS]

    def attempts(self, sized: Spec) -> list[Attempt]:
        try:
            starts = list(self._splits(sized))
            for start in starts:  # This refuses a section that does not suit the filter.
                catalog.choices(start.transfer, sized.section)
        except RequestError as obstacle:  # A section or a centre may suit only some orders.
            self.obstacle = self.obstacle or obstacle
            return []
        attempts = [
            Attempt(fit.design.title, reached, fit.target.budget, partial(self._quantized, fit))
            for fit in map(self._fit, starts)
            if (reached := fit.reached(sized.coef_bits if self.refits else None))
        ]
        return attempts if self.refits else sorted(attempts, key=lambda each: each.budgets)[:1]

    def without_a_filter(self) -> Candidate | None:
        """Gives the nearest whole delay, if that is near enough and no filter was asked for."""
        spec = self.spec
        delay, whole = spec.delay_samples, round(spec.delay_samples)
        is_open = self.is_shape_open and spec.leaves_section_open and not spec.no_split
        if (self.is_named and not self.family.exact_when_whole) or not (delay == whole or is_open):
            return None
        offset = max(0, -whole)
        line = FixedDesign(delay + offset, whole + offset, IDENTITY, center=spec.center_frequency)
        sized = Sized(ConstantRealisation(spec, line, 0, graph_of([])), guard_bits=0)
        candidate = Candidate(spec.method, [], sized, self.band, self.budget)
        return candidate if candidate.deviation.within(self.budget) else None

    def built(self, found: list[Candidate]) -> Iterator[tuple[Candidate, Candidate]]:
        """Puts the most promising of each order through shifts and adds and look-ahead."""
        for order in sorted({candidate.order for candidate in found}):
            ranked = sorted((c for c in found if c.order == order), key=lambda c: c.merit)
            # Look-ahead has a structure of its own, whatever the candidate's was.
            are_alike = looks_ahead(self.spec, self.options, ranked[0].sized.realisation.design)
            for each in ranked[: 1 if are_alike else _BUILT_FOR_EACH_ORDER]:
                name = catalog.name_of(each.structure)
                self.progress(f"Building {each.method} of order {order} as {name}")
                yield each, as_built(each, self.options, self.progress)

    @property
    def prefers_short_words(self) -> bool:
        """A budget on the delay alone is how wordlengths are studied, unless a goal is named."""
        return self.spec.max_error is None and self.options.goal is Optimize.BALANCED

    def _splits(self, sized: Spec) -> Iterator[FixedDesign]:
        """Yields the stable designs with the usual split, and with a sample less in the filter. A
        refit may do better with a sample more too. A minimax FIR is at its best as it is."""
        family, usual = prototype(sized), design(sized)
        if usual.stable:
            yield usual
        is_best = usual.transfer.is_fir and not self.refits
        if sized.no_split or family.best_from is None or not usual.order or is_best:
            return
        others = [(usual.delay, usual.bulk_delay + 1)]
        if usual.delay > sized.delay_samples:  # `relative` can add a sample fewer instead.
            others = [(usual.delay - 1, 0)]
        if self.refits and usual.bulk_delay:
            others.append((usual.delay, usual.bulk_delay - 1))
        for delay, bulk_delay in others:
            if delay - bulk_delay > max(0, usual.stable_above):
                with suppress(RequestError):  # The family's equations may be singular there.
                    if (other := split_design(sized, family, delay, bulk_delay)).stable:
                        yield other

    def _fit(self, start: FixedDesign) -> Fit:
        unknowns = start.order + start.transfer.is_fir
        delay, points = float(start.filter_delay), _POINTS_PER_TAP * (unknowns + 4)
        target = Target(delay, self.band, self.budget, float(MAX_POLE_RADIUS), points)
        return Fit(self.spec, start, target, self.counts_digits)

    def _quantized(self, fit: Fit) -> list[Candidate]:
        if fit.design.transfer.is_fir:
            return list(map(fit.candidate, fit.shortest_taps()))
        found = fit.shortest(["direct"] if looks_ahead(self.spec, self.options, fit.design) else [])
        return list(map(fit.candidate, sorted(found, key=_adders)[:_SIZED_STRUCTURES]))


class RefittingSource(ConstantSource):
    """A flat filter is short, so every split and structure is tried, for the fewest bits."""

    refits, tight_share, room_to_quantize = True, 0, 1.02

    @staticmethod
    def takes(family: Family) -> bool:
        return not family.is_minimax

    def sizes(self, budgets_at: Callable[[int], float]) -> Iterator[int]:
        least, fruitless = math.inf, 0
        for multipliers in range(1, _MOST_REFITTED_MULTIPLIERS + 1):
            yield multipliers
            # With the wordlength given, more coefficients soon bring more error rather than less.
            if self.spec.coef_bits and (budgets := budgets_at(multipliers)) < math.inf:
                least, fruitless = (budgets, 0) if budgets < least else (least, fruitless + 1)
                if fruitless > 1:
                    return

    def _fit(self, start: FixedDesign) -> Fit:
        budget = self.budget
        if self.is_named and self.spec.max_gain_error is None:  # A named family may keep its droop.
            droop = deviation_of(start, self.band).gain_db
            budget = budget._replace(gain_db=budget.gain_db + droop)
        pole = max(_LARGEST_REFITTED_POLE, (1 + start.transfer.pole_radius) / 2)
        pole = min(pole, float(SETTLING_POLE_RADIUS))
        target = Target(float(start.filter_delay), self.band, budget, pole, _REFITTED_POINTS)
        direct = catalog.named_structure(start.transfer, "direct")
        values = map(Fraction, refit(graph_of(direct), target).tolist())
        refitted = made_by(with_coefficients(direct, values), start)
        return Fit(self.spec, refitted, target, is_thorough=True)

    def _quantized(self, fit: Fit) -> list[Candidate]:
        found = list(map(fit.candidate, fit.shortest()))
        cascades = [candidate for candidate in found if len(candidate.structure) > 1]
        if cascades and fit.design.transfer.is_allpass:
            found += _mixtures(fit, min(cascades, key=lambda candidate: candidate.merit))
        return found


def _mixtures(fit: Fit, best: Candidate) -> Iterator[Candidate]:
    """Changes one section of a cascade at a time, and yields each change that pays."""
    for place, sections in enumerate(catalog.choices(fit.design.transfer, fit.spec.section)[0]):
        for section in sections:
            names = [other.name for other in best.structure]
            if names[place] != section.name:
                names[place] = section.name
                for short in fit.shortest([",".join(names)], best.sized.realisation.coef_bits):
                    if (mixed := fit.candidate(short)).merit < best.merit:
                        yield (best := mixed)


def _adders(structure: Structure) -> int:
    graph = graph_of(structure)
    in_sums = sum(len(node.terms) - 1 for _, node in graph.of_kind(Sum))
    return in_sums + sum(len(signed_digits(value)) - 1 for value in graph.coefficients.values())
