"""Two cheaper Farrow filters, for a port whose request leaves the search some room.

Either may start at a longer delay than the plain filter does. So they are offered only where the
spec says where the port starts, with `--relative` or `--min-delay`, or to long paths.
"""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from fractions import Fraction
from functools import partial
from itertools import product

import numpy as np

from hdlgen.bisection import first_enough
from hdlgen.errors import RequestError
from hdlgen.filters.chebyshev import farrow_degree
from hdlgen.filters.deviation import Deviation, allowances, deviation
from hdlgen.filters.families import prototype
from hdlgen.filters.families.family import Family
from hdlgen.filters.families.minimax import FIR, minimax_fir
from hdlgen.filters.farrow import FarrowFit, NarrowFit, TwoRateFit
from hdlgen.filters.variable import HALF
from hdlgen.fixed.sizing import within_contract
from hdlgen.kinds.run_time_delay.design import PortDesign
from hdlgen.planning.run_time import realise
from hdlgen.planning.search.candidate import Candidate
from hdlgen.planning.search.short_coefficients import LinearError
from hdlgen.planning.search.source import Attempt, CandidateSource
from hdlgen.spec import Spec
from hdlgen.spec.limits import MAX_FIR_ORDER
from hdlgen.spec.quantities import Band
from hdlgen.structures.variable import Form, variable_structure

# A degree is tried whose polynomials take up to each of these shares of the budget.
_POLYNOMIAL_SHARES = (0.9, 0.35)
_HIGHEST_DEGREE, _LONGEST_INNER_ORDER = 10, 20
SIZES_TRIED = 5

# These filters have so few constants that a longer search for short ones is affordable.
_RETRIES = 6

# Each path takes a copy of its line's RAM, which is worth a few of so many delays.
_LONG_PATHS = 256

# In a narrower band, one rate needs so few taps that a half-band filter saves nothing.
_NARROWEST_FOR_TWO_RATES = 0.2


class FittedSource(CandidateSource):
    """It fits all of a filter's constants together, and tries two sizes that meet the budget."""

    tight_share = 0

    @staticmethod
    def takes(family: Family) -> bool:
        return family is FIR

    @property
    @abstractmethod
    def suits(self) -> bool: ...

    def candidates(self) -> list[Candidate]:
        spec = self.spec
        has_long_paths = spec.kind.has_mix and spec.delay_samples >= _LONG_PATHS
        is_open = (spec.first_delay_code is not None or has_long_paths) and self.band.high < 0.5
        if not (is_open and self.suits):
            raise RequestError("the request leaves no room for this filter")
        return super().candidates()

    @property
    def _codes(self) -> range:
        return range(self.spec.first_delay_code or 0, self.spec.last_delay_code + 1)

    @property
    def _codes_per_sample(self) -> int:
        return 1 << self.spec.port_fraction_bits

    def _degrees(self, frequency: float) -> list[int]:
        error = min(float(each[0]) for each in allowances(self.budget, np.array([self.band.high])))
        degrees = {farrow_degree(frequency, share * error) for share in _POLYNOMIAL_SHARES}
        return sorted(degree for degree in degrees if degree <= _HIGHEST_DEGREE)

    def _attempts(self, fits: Iterable[FarrowFit]) -> list[Attempt]:
        """A filter that cannot reach down to the port's shortest delay is left out."""
        attempts = []
        for fit in fits:
            with suppress(RequestError):
                self._placed(fit, [Fraction(0)] * len(fit.ties.base))
                reached = (fit.budgets * most if most < math.inf else 0 for most in self.budget)
                quantized = partial(self._quantized, fit)
                attempts.append(Attempt(fit.title, Deviation(*reached), self.budget, quantized))
        return attempts

    def _placed(self, fit: FarrowFit, constants: list[Fraction]) -> PortDesign:
        transfer = fit.transfer(constants)
        return PortDesign.placed(self.spec, transfer, fit.shortest_delay, fit.title, self.band)

    def _quantized(self, fit: FarrowFit) -> list[Candidate]:
        spec, band = self.spec, self.band
        error = LinearError(fit.constants, *fit.errors(fit.constants), fit.ties)
        sets = (
            error.with_few_digits(_RETRIES)
            if self.counts_digits
            else error.with_few_bits(spec.coef_bits)
        )
        for design in (self._placed(fit, constants) for constants in sets):
            if design.worst_case(band).deviation.within(self.budget):
                structure = variable_structure(design, design.example_index, Form.FARROW)
                sized = within_contract(realise(spec, design, Form.FARROW, coef_bits=None))
                return [Candidate(spec.method, structure, sized, band, self.budget)]
        return []


class NarrowSource(FittedSource):
    """A range of under a sample needs a lower degree, and often fewer taps."""

    @property
    def suits(self) -> bool:
        return 1 < len(self._codes) <= self._codes_per_sample // 2 + 1

    def sizes(self, budgets_at: Callable[[int], float]) -> Iterator[int]:
        def meets(order: int) -> bool:
            middle, reach = self._centred(order)
            fir = partial(minimax_fir, order, self.band, self.budget)
            delays = (middle - reach, middle, middle + reach)
            return all(deviation(fir(d), float(d), self.band).within(self.budget) for d in delays)

        lowest = first_enough(meets, MAX_FIR_ORDER, first_try=2)
        if meets(lowest):
            # Every other order has its own middle nearest to that of the range.
            lowest += abs(self._centred(lowest)[0] - Fraction(lowest, 2)) > HALF / 2
            yield from range(lowest, MAX_FIR_ORDER + 1, 2)[:SIZES_TRIED]

    def attempts(self, sized: Spec) -> list[Attempt]:
        """A filter that is symmetric about its own middle has half the constants. It may have to
        reach further for that, so both are tried."""
        assert sized.order is not None, "each size is an order"
        order = sized.order
        middle, reach = self._centred(order)
        places = {middle: reach, Fraction(order, 2): reach + abs(middle - Fraction(order, 2))}
        return self._attempts(
            NarrowFit(order + 1, degree, self.band, self.budget, middle, float(reach))
            for middle, reach in places.items()
            if reach < HALF
            for degree in self._degrees(2 * float(reach) * self.band.high)
        )

    def _centred(self, order: int) -> tuple[Fraction, Fraction]:
        """Gives the range's middle, moved by whole samples to the filter's, and half its width."""
        codes, one = self._codes, self._codes_per_sample
        middle = Fraction(codes[len(codes) // 2], one)
        return middle + round(Fraction(order, 2) - middle), Fraction(len(codes) // 2, one)


class TwoRateSource(FittedSource):
    """A size is the order of the half-band filter."""

    @property
    def suits(self) -> bool:
        is_wide = not self.band.low and self.band.high >= _NARROWEST_FOR_TWO_RATES
        has_a_line = len(self._codes) > self._codes_per_sample >= 8
        return is_wide and has_a_line and self.is_shape_open

    def sizes(self, budgets_at: Callable[[int], float]) -> Iterator[int]:
        """A half sample is the hardest delay, so the half-band is about as long as a plain FIR."""
        lowest = prototype(self.spec).order | 1
        yield from range(lowest, MAX_FIR_ORDER - 1, 2)[:SIZES_TRIED]

    def attempts(self, sized: Spec) -> list[Attempt]:
        assert sized.order is not None, "each size is an order"
        slower = Band(0, self.band.high / 2)

        def is_near(order: int) -> bool:
            hardest = order // 2 + HALF
            fir = minimax_fir(order, slower, self.budget, hardest)
            return deviation(fir, float(hardest), slower).in_budgets(self.budget) <= 2

        fewest_taps = 1 + first_enough(is_near, _LONGEST_INNER_ORDER, first_try=4)
        attempts = []
        for degree, more in product(self._degrees(slower.high), (0, 1)):
            for taps in (fewest_taps + more, fewest_taps + more + 2):
                fit = TwoRateFit(taps, degree, self.band, self.budget, sized.order + 1)
                attempts += (own := self._attempts([fit]))
                if not own or fit.budgets < 1:
                    break
        return attempts
