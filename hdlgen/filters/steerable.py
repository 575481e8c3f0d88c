"""The designs behind a delay that is set at run time: one for each code of the port."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

from hdlgen.errors import RequestError
from hdlgen.filters.design import Design
from hdlgen.filters.families import prototype
from hdlgen.filters.families.prototype import Prototype
from hdlgen.filters.transfer import Transfer
from hdlgen.spec import Method, Spec
from hdlgen.spec.quantities import Band, format_exact

# Thiran's bound under switching needs sum |a| < 1, and that is 0.77 at order 8.
_ORDERS = {Method.THIRAN: (2, 8), Method.LAGRANGE: (3, 7)}
"""The default and the highest."""


@dataclass(frozen=True)
class Steerable:
    """A code is a delay in units of 2^-delay_bits. Above the shortest, its whole samples go to the
    delay line, and its fraction to the filter."""

    family: Prototype
    order: int
    delay_bits: int
    min_code: int
    max_code: int

    def delay(self, code: int) -> Fraction:
        return Fraction(code, 1 << self.delay_bits)

    def transfer(self, fraction: int) -> Transfer:
        return self.family.transfer(self.delay(self.min_code + fraction))

    def design(self, fraction: int) -> Design:
        delay = self.delay(self.min_code + fraction)
        return Design(delay, 0, self.transfer(fraction), self.family.title)

    @property
    def fractions(self) -> range:
        return range(min(1 << self.delay_bits, self.max_code - self.min_code + 1))

    @property
    def sampled_fractions(self) -> list[int]:
        """Enough of them to find a worst case by."""
        return sorted({*self.fractions[:: max(1, len(self.fractions) // 16)], self.fractions[-1]})

    @property
    def usable_band(self) -> Band:
        """The narrowest over the delays."""
        return min(self.design(fraction).usable_band for fraction in self.sampled_fractions)

    @property
    def typical_fraction(self) -> int:
        """One with no symmetry to make the filter easy, if there is such a one."""
        return min(3 * (1 << self.delay_bits) // 10 or 1, self.fractions[-1])


def steerable(spec: Spec) -> Steerable:
    method = Method(spec.method)
    if method not in _ORDERS:
        raise RequestError(
            f"--max-delay does not work with {method}; use --method thiran or lagrange"
        )
    default, highest = _ORDERS[method]
    order = spec.order or default
    if order > highest:
        raise RequestError(
            f"--max-delay takes {method} up to order {highest}; use --order {highest}"
        )
    family = prototype(replace(spec, order=order))
    assert family.best_from is not None
    bits = spec.port_fraction_bits
    min_code, max_code = (math.floor(d * 2**bits) for d in (family.best_from, spec.delay_samples))
    if max_code <= min_code:
        raise RequestError(
            f"order {order} cannot go below a delay of {format_exact(family.best_from)}, so "
            f"--max-delay {spec.max_delay} leaves nothing to steer; use --max-delay {order + 1}"
            + " or a lower --order"
            * (order > 1)
        )
    return Steerable(family, order, bits, min_code, max_code)
