"""This rounds one constant filter to short coefficients, in each structure that can build it."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

import numpy as np

from hdlgen.errors import RequestError
from hdlgen.filters.chebyshev import tap_slopes
from hdlgen.filters.design import FixedDesign, deviation_of
from hdlgen.filters.deviation import Deviation, in_allowances
from hdlgen.filters.ties import Ties
from hdlgen.filters.transfer import Transfer
from hdlgen.fixed.formats import Format
from hdlgen.fixed.realisation import ConstantRealisation
from hdlgen.fixed.sizing import with_guard_bits
from hdlgen.graph.reduction import transfer_function
from hdlgen.graph.response import coefficient_values
from hdlgen.planning.search.candidate import Candidate
from hdlgen.planning.search.short_coefficients import FINEST_BITS, LinearError
from hdlgen.planning.search.target import Target
from hdlgen.spec import Spec
from hdlgen.structures import catalog, general
from hdlgen.structures.section import Structure, graph_of, with_coefficients


@dataclass(frozen=True)
class Fit:
    """It holds an exact design that is the best for its target."""

    spec: Spec
    design: FixedDesign
    target: Target
    counts_digits: bool = False
    is_thorough: bool = False
    """If so, sets far from the design are tried too, each by its true error. That is slow."""

    def structures(self, names: Sequence[str] = ()) -> Iterator[Structure]:
        """Yields those with these names, or all that the spec allows, with exact coefficients."""
        spec, transfer = self.spec, self.design.transfer
        allowed = catalog.structure_names(transfer) if spec.leaves_section_open else [spec.section]
        for name in names or allowed:
            with suppress(RequestError):  # A topology may not reach these poles.
                yield catalog.named_structure(transfer, name)

    def shortest(self, names: Sequence[str] = (), most_bits: int = FINEST_BITS) -> list[Structure]:
        """Gives each of those structures with the shortest coefficients that meet the target."""
        found = []
        for exact in self.structures(names):
            for values in self._short_sets(self._linearised(exact), most_bits):
                if self._meets(made_by(short := with_coefficients(exact, values), self.design)):
                    found.append(short)
                    break
        return found

    def shortest_taps(self) -> list[Structure]:
        """Rounds an FIR's taps themselves, which serves all of its plain forms at once."""
        design, target = self.design, self.target
        taps, frequencies = np.array(design.b, float), target.frequencies
        slopes = tap_slopes(len(taps), target.filter_delay, frequencies)
        error = LinearError(
            taps,
            in_allowances(slopes @ taps - 1, target.budget, frequencies),
            in_allowances(slopes, target.budget, frequencies),
            Ties.of_taps(taps, int(design.b == design.b[::-1]), None if target.band.low else 1),
        )
        for values in self._short_sets(error, FINEST_BITS):
            if self._meets(replace(design, transfer=(transfer := Transfer.fir(tuple(values))))):
                forms = general.PLAIN_FIR_FORMS
                names = forms if self.spec.leaves_section_open else [self.spec.section.lower()]
                return [forms[name](transfer) for name in names]
        return []

    def reached(self, coef_bits: int | None = None) -> Deviation | None:
        """Gives the design's error, or the least that any structure has with that many bits."""
        design = self.design
        if coef_bits is not None:
            rounded = {
                peak: with_coefficients(exact, values)
                for exact in self.structures()
                for peak, values in self._linearised(exact).nearest(coef_bits)
            }
            if not rounded:
                return None
            design = made_by(rounded[min(rounded)], design)
        return deviation_of(design, self.target.band) if self._is_calm(design) else None

    def candidate(self, short: Structure) -> Candidate:
        spec, target, graph = self.spec, self.target, graph_of(short)
        bits = max((Format.of(c).fraction_bits for c in graph.coefficients.values()), default=0)
        design = made_by(short, self.design)
        sized = with_guard_bits(ConstantRealisation(spec, design, spec.coef_bits or bits, graph))
        return Candidate(spec.method, short, sized, target.band, target.budget)

    def _linearised(self, structure: Structure) -> LinearError:
        graph = graph_of(structure)
        values = coefficient_values(graph)
        errors, slopes = self.target.linearised(graph, values)
        true_peaks = partial(self.target.peaks, graph) if self.is_thorough else None
        return LinearError(values, errors, slopes, Ties.none(len(values)), true_peaks)

    def _short_sets(self, error: LinearError, most_bits: int) -> Iterator[list[Fraction]]:
        if self.counts_digits:
            return error.with_few_digits()
        return error.with_few_bits(self.spec.coef_bits, most_bits)

    def _meets(self, design: FixedDesign) -> bool:
        """The search's own grid is coarse and its arithmetic inexact. This check is neither."""
        target = self.target
        return self._is_calm(design) and deviation_of(design, target.band).within(target.budget)

    def _is_calm(self, design: FixedDesign) -> bool:
        return design.transfer.pole_radius < self.target.largest_pole


def made_by(structure: Structure, like: FixedDesign) -> FixedDesign:
    """Gives that design with the transfer function that the structure has."""
    return replace(like, transfer=transfer_function(graph_of(structure)).padded_like(like.transfer))
