"""A design whose delay varies: a filter for each fraction of a sample."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from hdlgen.arrays import Complexes, Floats, Words
from hdlgen.filters.chebyshev import farrow_errors
from hdlgen.filters.design import FixedDesign, center_of
from hdlgen.filters.deviation import Deviation, WorstCase, worst_of_many
from hdlgen.filters.transfer import AnyTransfer, TabulatedTransfer, Transfer
from hdlgen.spec import Spec
from hdlgen.spec.quantities import Band

HALF = Fraction(1, 2)

GRID_BITS = 11
"""A design with very many fractions is worked out on a grid of at least 2^this of them."""

_GRID_MARGIN = 1 + 2.0**-7
"""At a peak between two points h apart, a polynomial of degree n is above both by at most h^2 / 8
times its second derivative. By Markov's inequality that is at most 4 n^4 / 3 times its largest
value. For h = 2^-11 and n = 16, it comes to 2^-8.6."""

EVERY_CODE_BITS = 16
"""Up to this many fraction bits, a port has few enough codes to work each one out."""

INTERPOLATION_ERRORS = {1: 1 / 8, 2: 3**0.5 / 216, 3: 1 / 1536}
"""By degree n: over a piece of length h, a polynomial through n + 1 points strays from f by at most
this times h^(n + 1) times f's derivative of that order. It is the largest product of the distances
to those points, over (n + 1)!. They are the ends, and the middle or else the two quarters."""


@dataclass(frozen=True, kw_only=True)
class VariableDesign(ABC):
    """It is plain data, so a stored core keeps its design whatever becomes of its family.

    An index numbers one of the delays that the core can take. Its whole samples go to the line. The
    rest is made by the filter, and a fraction numbers those filters.
    """

    transfer: AnyTransfer
    shortest_delay: Fraction
    """The filter alone has a range of one sample from this delay."""
    indices: range
    title: str = ""
    band: Band | None = None
    """A minimax design is made for this band."""
    table_bits: Mapping[int, int] | None = None
    """It may set the address bits of its tables itself, for each degree of interpolation."""
    lower_rate: float = 1
    """This is the lower of the two sample rates, over the input's."""

    @classmethod
    @abstractmethod
    def choices(cls, spec: Spec) -> "list[VariableDesign]":
        """Gives the designs that could serve the spec. Tables are built only for the first.

        Raises `RequestError` for a delay that is too short for the filter, unless `--relative`
        lets it add an offset.
        """

    @property
    @abstractmethod
    def fraction_count(self) -> int: ...

    @abstractmethod
    def fraction(self, index: int) -> int: ...

    @abstractmethod
    def whole(self, index: int) -> int: ...

    @abstractmethod
    def mu(self, fraction: int) -> Fraction: ...

    @abstractmethod
    def mus(self, fractions: Words) -> Floats:
        """Gives the `mu` of many fractions."""

    @property
    @abstractmethod
    def example_index(self) -> int:
        """This delay is shown where only one can be. No symmetry makes the filter look easy."""

    @property
    def mu_bits(self) -> int | None:
        """Farrow's form needs mu to be the fraction itself less a half, in this many bits."""
        return None

    @property
    def mu_reach(self) -> float:
        """None of its delays has a mu of greater magnitude."""
        return 0.5

    @property
    def facts(self) -> dict[str, Any]:
        """`core.json` has these further keys for it."""
        return {}

    @property
    def is_too_fine_for_tables(self) -> bool:
        return self.fraction_count > 1 << EVERY_CODE_BITS

    @property
    def has_capped_tables(self) -> bool:
        """Tells whether accurate tables could be so long that planning has to limit them."""
        return False

    def with_grid_for(self, low_bits: int) -> "VariableDesign":
        """Picks the `fractions` to suit tables that interpolate over that many bits."""
        return self

    def filter_delay(self, fraction: int) -> Fraction:
        return self.shortest_delay + HALF + self.mu(fraction)

    def transfer_at(self, fraction: int) -> Transfer:
        if isinstance(self.transfer, TabulatedTransfer):
            return self.transfer.at(fraction)
        return self.transfer.at(self.mu(fraction))

    def delay(self, index: int) -> Fraction:
        return self.whole(index) + self.filter_delay(self.fraction(index))

    def at(self, index: int) -> FixedDesign:
        delay, whole = self.delay(index), self.whole(index)
        transfer = self.transfer_at(self.fraction(index))
        return FixedDesign(delay, whole, transfer, self.title, center_of(self.band), band=self.band)

    def weights_at(self, fractions: Words) -> Floats:
        """Each fraction has a row: the weights of the taps, and then of the past outputs."""
        if isinstance(self.transfer, TabulatedTransfer):
            return self.transfer.weights(fractions)
        return self.transfer.weights(self.mus(fractions))

    @cached_property
    def fractions(self) -> Words:
        """Its errors and its bounds are worked out at these fractions."""
        return np.arange(self.fraction_count)

    @property
    def spacing(self) -> int:
        """No two neighbours among those fractions are further apart than this."""
        return 1

    @property
    def is_sampled(self) -> bool:
        """Tells whether the core can take fractions that are not among them."""
        return self.spacing > 1

    @property
    def margin(self) -> float:
        """A polynomial in mu can then be this many times larger than at any of them."""
        return _GRID_MARGIN if self.is_sampled else 1

    @cached_property
    def weights(self) -> Floats:
        """These are the weights at its `fractions`."""
        return self.weights_at(self.fractions)

    def worst_case(self, band: Band, weights: Floats | None = None) -> WorstCase:
        """It covers every index. Other `weights` may stand in for the design's own."""
        indices = self._grid_indices.tolist()
        fractions = np.fromiter(map(self.fraction, indices), np.int64)
        delays = float(self.shortest_delay + HALF) + self.mus(fractions)
        rows = (self.weights if weights is None else weights)[
            self.fractions.searchsorted(fractions)
        ]
        worst = self._with_margin(worst_of_many(rows, self.tap_count, delays, band))
        index = indices[int(np.argmax(delays == worst.delay))]
        return worst._replace(delay=worst.delay + self.whole(index))

    @property
    def _grid_indices(self) -> Words:
        """These are the indices whose fractions are worked out."""
        return np.array(self.indices)

    def _with_margin(self, worst: WorstCase) -> WorstCase:
        return worst._replace(deviation=Deviation(*(self.margin * e for e in worst.deviation)))

    def linear_errors(
        self, branches: Floats, band: Band, budget: Deviation, *, is_mirrored: bool
    ) -> tuple[Complexes, Complexes]:
        """Gives the errors of Farrow's `branches` in budgets, and what each coefficient adds."""
        middle = float(self.shortest_delay + HALF)
        return farrow_errors(branches, middle, self.mu_reach, band, budget, is_mirrored=is_mirrored)

    def aliasing(self, band: Band, weights: Floats | None = None) -> float:
        """Gives the most of a tone outside the band that can land in it."""
        return 0

    @property
    def tap_count(self) -> int:
        return self.transfer.tap_count

    @property
    def sampled_indices(self) -> list[int]:
        """These are enough delays to draw a curve through."""
        return sorted({*self.indices[:: max(1, len(self.indices) // 16)], self.indices[-1]})
