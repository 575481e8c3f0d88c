"""A design whose delay varies: a filter for each fraction of a sample."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from hdlgen.arrays import Floats, Words
from hdlgen.filters.design import Design, center_of
from hdlgen.filters.deviation import Deviation, WorstCase, worst_of_many
from hdlgen.filters.transfer import TabulatedTransfer, Transfer, VariableTransfer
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

INTERPOLATION_ERRORS = {1: 1 / 8, 2: 3**0.5 / 216}
"""By degree n: over a piece of length h, a polynomial through n + 1 evenly spaced points strays
from f by at most this times h^(n + 1) times f's derivative of that order. It is the largest product
of the distances to those points, over (n + 1)!."""


@dataclass(frozen=True, kw_only=True)
class VariableDesign(ABC):
    """It is plain data, so a stored core keeps its design whatever becomes of its family.

    A step numbers one of the delays that the core can take. Its whole samples go to the line. The
    rest is made by the filter, and a fraction numbers those filters.
    """

    transfer: VariableTransfer | TabulatedTransfer
    shortest_delay: Fraction
    """Of the filter alone. Its range is one sample from there."""
    steps: range
    title: str = ""
    band: Band | None = None
    """That a minimax design is made for."""
    table_bits: Mapping[int, int] | None = None
    """If it says so itself: the address bits of its tables, by degree of interpolation."""

    @property
    @abstractmethod
    def fraction_count(self) -> int: ...

    @abstractmethod
    def fraction(self, step: int) -> int: ...

    @abstractmethod
    def whole(self, step: int) -> int: ...

    @abstractmethod
    def mu(self, fraction: int) -> Fraction: ...

    @abstractmethod
    def mus(self, fractions: Words) -> Floats:
        """`mu` of many."""

    @property
    @abstractmethod
    def example_step(self) -> int:
        """For what can show only one. It has no symmetry to make the filter look easy."""

    @property
    def mu_bits(self) -> int | None:
        """If mu is the fraction itself less a half, in that many bits, as Farrow's form needs."""
        return None

    def filter_delay(self, fraction: int) -> Fraction:
        return self.shortest_delay + HALF + self.mu(fraction)

    def transfer_at(self, fraction: int) -> Transfer:
        if isinstance(self.transfer, TabulatedTransfer):
            return self.transfer.at(fraction)
        return self.transfer.at(self.mu(fraction))

    def delay(self, step: int) -> Fraction:
        return self.whole(step) + self.filter_delay(self.fraction(step))

    def at(self, step: int) -> Design:
        delay, whole = self.delay(step), self.whole(step)
        transfer = self.transfer_at(self.fraction(step))
        return Design(delay, whole, transfer, self.title, center_of(self.band), band=self.band)

    def weights_at(self, fractions: Words) -> Floats:
        """A row for each: the weights of the taps, and then of the past outputs."""
        if isinstance(self.transfer, TabulatedTransfer):
            return self.transfer.weights(fractions)
        return self.transfer.weights(self.mus(fractions))

    @cached_property
    def fractions(self) -> Words:
        """That its errors and its bounds are worked out at."""
        return np.arange(self.fraction_count)

    @property
    def spacing(self) -> int:
        """No two neighbours among those fractions are further apart than this."""
        return 1

    @property
    def is_sampled(self) -> bool:
        """Whether the core can take fractions that are not among them."""
        return self.spacing > 1

    @property
    def margin(self) -> float:
        """By which a polynomial in mu can then be larger than at any of them."""
        return _GRID_MARGIN if self.is_sampled else 1

    @cached_property
    def weights(self) -> Floats:
        """At its `fractions`."""
        return self.weights_at(self.fractions)

    def worst_case(self, band: Band, weights: Floats | None = None) -> WorstCase:
        """Over every step. Other `weights` may stand in for the design's own."""
        steps = self._grid_steps.tolist()
        fractions = np.fromiter(map(self.fraction, steps), np.int64)
        delays = float(self.shortest_delay + HALF) + self.mus(fractions)
        rows = (self.weights if weights is None else weights)[
            self.fractions.searchsorted(fractions)
        ]
        worst = self._with_margin(worst_of_many(rows, self.tap_count, delays, band))
        step = steps[int(np.argmax(delays == worst.delay))]
        return worst._replace(delay=worst.delay + self.whole(step))

    @property
    def _grid_steps(self) -> Words:
        """These are the steps whose fractions are worked out."""
        return np.array(self.steps)

    def _with_margin(self, worst: WorstCase) -> WorstCase:
        return worst._replace(deviation=Deviation(*(self.margin * e for e in worst.deviation)))

    def aliasing(self, band: Band, weights: Floats | None = None) -> float:
        """The most of a tone outside the band that can land in it, as only a resampler's can."""
        return 0

    @property
    def tap_count(self) -> int:
        return self.transfer.tap_count

    @property
    def sampled_steps(self) -> list[int]:
        """Enough of them to draw a curve through."""
        return sorted({*self.steps[:: max(1, len(self.steps) // 16)], self.steps[-1]})


@dataclass(frozen=True, kw_only=True)
class PortDesign(VariableDesign):
    """A step is a delay beyond the `shortest_delay`, in units of 2^-fraction_bits. Its `steps` are
    the first that the core can take, up to one for each fraction."""

    fraction_bits: int
    grid_bits: int = GRID_BITS + 1
    """Its grid has up to 2^this points, and over half as many, however short the range is."""

    @property
    def spacing(self) -> int:
        return 1 << max(0, (len(self.steps) - 1).bit_length() - self.grid_bits)

    @cached_property
    def fractions(self) -> Words:
        if self.fraction_count <= 1 << self.grid_bits:
            return np.arange(self.fraction_count)
        return np.unique(self._grid_steps % (1 << self.fraction_bits))

    @cached_property
    def _grid_steps(self) -> Words:
        """It has the ends of the range and of the sample, and each place of mu's lowest bit."""
        first, last, one = self.steps[0], self.steps[-1], 1 << self.fraction_bits
        fine = one // 2 + (1 << np.arange(self.spacing.bit_length()))
        spread = np.arange(first - first % self.spacing, last, self.spacing)
        return np.unique(np.r_[spread, fine, fine + one, one - 1, last].clip(first, last))

    @property
    def fraction_count(self) -> int:
        return min(self.steps.stop, 1 << self.fraction_bits)

    @property
    def mu_bits(self) -> int | None:
        return self.fraction_bits or None

    def fraction(self, step: int) -> int:
        return step % (1 << self.fraction_bits)

    def whole(self, step: int) -> int:
        return step >> self.fraction_bits

    def mu(self, fraction: int) -> Fraction:
        return Fraction(fraction, 1 << self.fraction_bits) - HALF

    def mus(self, fractions: Words) -> Floats:
        return np.ldexp(fractions, -self.fraction_bits) - 0.5

    @property
    def example_step(self) -> int:
        return self.steps[min(3 * (1 << self.fraction_bits) // 10 or 1, len(self.steps) - 1)]


@dataclass(frozen=True, kw_only=True)
class ChannelDesign(VariableDesign):
    """A step and a fraction are both a channel's number. No delay is rounded to a grid."""

    delays: tuple[Fraction, ...]

    @property
    def fraction_count(self) -> int:
        return len(self.delays)

    def fraction(self, step: int) -> int:
        return step

    def whole(self, step: int) -> int:
        return (self.delays[step] - self.shortest_delay) // 1

    def mu(self, fraction: int) -> Fraction:
        return (self.delays[fraction] - self.shortest_delay) % 1 - HALF

    def mus(self, fractions: Words) -> Floats:
        return np.array([self.mu(channel) for channel in self.steps], float)[fractions]

    @property
    def example_step(self) -> int:
        return min(self.steps, key=lambda channel: abs(self.delays[channel] % 1 - HALF))
