"""A Farrow filter with more taps and a lower degree, for paths that share its branches."""

from collections.abc import Callable, Iterator
from fractions import Fraction

from hdlgen.filters.families import prototype
from hdlgen.filters.farrow import NarrowFit
from hdlgen.kinds.paths.search import has_many_to_a_sum
from hdlgen.kinds.run_time_delay.search import SIZES_TRIED, FittedSource
from hdlgen.planning.search.source import Attempt
from hdlgen.spec import Spec
from hdlgen.spec.limits import MAX_FIR_ORDER


class LowDegreeSource(FittedSource):
    """Behind a sum, a tap is paid for once, and a power of mu on every path."""

    @property
    def suits(self) -> bool:
        is_whole = len(self._codes) > self._codes_per_sample // 2 + 1
        return is_whole and self.is_shape_open and has_many_to_a_sum(self.spec)

    def sizes(self, budgets_at: Callable[[int], float]) -> Iterator[int]:
        yield from range(prototype(self.spec).order, MAX_FIR_ORDER + 1)[:SIZES_TRIED]

    def attempts(self, sized: Spec) -> list[Attempt]:
        """It takes the lowest degree whose polynomials alone are within the budget."""
        assert sized.order is not None, "each size is an order"
        middle = Fraction(sized.order, 2)
        return self._attempts(
            NarrowFit(sized.order + 1, degree, self.band, self.budget, middle, reach=0.5)
            for degree in self._degrees(self.band.high)[:1]
        )
