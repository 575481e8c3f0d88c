"""Candidates from the maximally flat families, each refitted to the band, at a fixed delay."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

from hdlgen.errors import RequestError
from hdlgen.filters.design import Design
from hdlgen.filters.deviation import Deviation, budget_of, deviation
from hdlgen.filters.transfer import Transfer
from hdlgen.fixed.realisation import ConstantRealisation
from hdlgen.fixed.sizing import with_guard_bits
from hdlgen.graph.reduction import transfer_function
from hdlgen.planning.search import starts
from hdlgen.planning.search.candidate import Candidate, Guess, looser_budget, missed
from hdlgen.planning.search.integers import IntegerSearch
from hdlgen.planning.search.minimax import minimax
from hdlgen.planning.search.target import Target
from hdlgen.progress import Progress
from hdlgen.spec import AUTO, Spec
from hdlgen.spec.quantities import Band
from hdlgen.structures import catalog
from hdlgen.structures.section import Structure, graph_of, with_coefficients

_MOST_BITS = 40
_LARGEST_POLE = 0.97
_COSTED_SETS = 3
_SLACKS = (1.02, 1.1, 1.3, 2, 4, 16)


def candidates(
    spec: Spec, methods: Sequence[str], band: Band, progress: Progress
) -> list[Candidate]:
    searcher = _Search(spec, band)
    if found := [c for method in methods for c in searcher.family(method, progress)]:
        return found
    raise searcher.refusal()


class _Miss(NamedTuple):
    peak: float
    method: str
    target: Target
    start: Design


class _Search:
    def __init__(self, spec: Spec, band: Band) -> None:
        self._spec, self._band = spec, band
        self._least_cells = math.inf
        # With the wordlength given, more coefficients soon bring more error rather than less.
        self._patience = 1 if spec.coef_bits else starts.MOST_MULTIPLIERS
        self._nearest_miss: _Miss | None = None
        self._obstacle: RequestError | None = None

    def family(self, method: str, progress: Progress) -> list[Candidate]:
        """Grows the filter until that only makes it dearer."""
        found: list[Candidate] = []
        fruitless = 0
        for shape in starts.shapes(self._spec, method):
            progress(f"Searching {method}" + (f" at order {shape.order}" if shape.order else ""))
            nearest = self._nearest_miss
            try:
                larger = [c for start in starts.splits(shape) for c in self._from(method, start)]
            except RequestError as obstacle:
                self._obstacle = self._obstacle or obstacle
                continue
            found += larger
            cells = min((candidate.cells for candidate in larger), default=None)
            fruitless = 0 if larger or self._nearest_miss is not nearest else fruitless + 1
            if (cells is not None and cells >= self._least_cells) or fruitless > self._patience:
                break
            self._least_cells = cells or self._least_cells
        return found

    def _from(self, method: str, start: Design) -> Iterator[Candidate]:
        names = self._names(start.transfer)
        target = self._target(start)
        direct = graph_of(catalog.named_structure(start.transfer, "direct"))
        values, peak = minimax(direct, target)
        if peak > 1 and self._spec.coef_bits is None:
            self._missed(peak, method, target, start)
            return
        refitted = dict(zip(direct.coefficients, map(Fraction, values.tolist()), strict=True))
        center = transfer_function(direct.with_coefficients(refitted)).padded_like(start.transfer)

        def shortest(name: str, most_bits: int = _MOST_BITS) -> Candidate | None:
            try:
                structure = catalog.named_structure(center, name)
            except RequestError as obstacle:
                self._obstacle = self._obstacle or obstacle
                return None
            return self._shortest(method, start, structure, target, most_bits)

        found = [candidate for name in names if (candidate := shortest(name))]
        yield from found
        # Then one section at a time, from the best cascade of a single topology.
        cascades = [candidate for candidate in found if len(candidate.structure) > 1]
        if cascades and center.is_allpass:
            best = min(cascades, key=lambda candidate: candidate.merit)
            for place, sections in enumerate(catalog.choices(center, self._spec.section)[0]):
                for section in sections:
                    chosen = [other.name for other in best.structure]
                    if chosen[place] != section.name:
                        chosen[place] = section.name
                        mixed = shortest(",".join(chosen), best.sized.realisation.coef_bits)
                        if mixed and mixed.merit < best.merit:
                            yield (best := mixed)

    def _names(self, transfer: Transfer) -> list[str]:
        section = self._spec.section
        catalog.choices(transfer, section)  # Refuses a section that does not suit this filter.
        return catalog.structure_names(transfer) if self._spec.leaves_section_open else [section]

    def _target(self, start: Design) -> Target:
        spec, delay, budget = self._spec, float(start.filter_delay), budget_of(self._spec)
        if spec.method != AUTO and spec.max_gain_error is None:
            droop = deviation(start.transfer, delay, self._band).gain_db
            budget = budget._replace(gain_db=budget.gain_db + droop)  # A named family may keep it.
        largest_pole = max(_LARGEST_POLE, (1 + start.transfer.pole_radius) / 2)
        return Target(delay, self._band, budget, largest_pole)

    def _shortest(
        self, method: str, start: Design, structure: Structure, target: Target, most_bits: int
    ) -> Candidate | None:
        integers = IntegerSearch(graph_of(structure), target)
        given = self._spec.coef_bits
        for bits in [given] if given else range(1, most_bits + 1):
            sets = sorted(integers.within_budget(bits), key=_multiplier_bits)
            verified = (self._verified(method, start, structure, target, bits, s) for s in sets)
            found = [c for c, _ in zip(filter(None, verified), range(_COSTED_SETS), strict=False)]
            if found:
                return min(found, key=lambda candidate: candidate.merit)
        self._missed(integers.least_error(given or most_bits), method, target, start)
        return None

    def _verified(
        self,
        method: str,
        start: Design,
        structure: Structure,
        target: Target,
        coef_bits: int,
        mantissas: list[int],
    ) -> Candidate | None:
        """The search's own grid is coarse and its arithmetic inexact. This check is neither."""
        structure = with_coefficients(structure, [Fraction(m, 1 << coef_bits) for m in mantissas])
        graph = graph_of(structure)
        design = replace(start, transfer=transfer_function(graph).padded_like(start.transfer))
        reached = deviation(design.transfer, target.filter_delay, self._band)
        realisation = ConstantRealisation(self._spec, design, coef_bits, graph)
        if not (reached.within(target.budget) and realisation.settles):
            return None
        return Candidate(method, structure, with_guard_bits(realisation), self._band, target.budget)

    def _missed(self, peak: float, method: str, target: Target, start: Design) -> None:
        if peak < (self._nearest_miss.peak if self._nearest_miss else math.inf):
            self._nearest_miss = _Miss(peak, method, target, start)

    def refusal(self) -> RequestError:
        """Loosens the budget until the nearest miss meets it."""
        spec, miss = self._spec, self._nearest_miss
        if miss is None:
            return self._obstacle or RequestError(
                "no stable filter has these options at this delay; leave out --order"
            )
        for slack in _SLACKS:
            wider = Deviation(*(slack * max(miss.peak, 1) * most for most in miss.target.budget))
            if spec.max_error is not None and wider.response >= 1:
                break
            wider = wider._replace(gain_db=0) if miss.start.transfer.is_allpass else wider
            options: dict[str, Any] = looser_budget(spec, wider)
            if any(_Search(replace(spec, **options), self._band)._from(miss.method, miss.start)):
                return missed(
                    spec,
                    self._band,
                    miss.peak,
                    guess=Guess(options, miss.start.title, is_tried=True),
                )
        return missed(spec, self._band, miss.peak)


def _multiplier_bits(mantissas: list[int]) -> int:
    """A quick stand-in for the cost: the significant bits of those that are no power of two."""
    return sum((abs(m) // (m & -m)).bit_length() for m in mantissas if m.bit_count() > 1)
