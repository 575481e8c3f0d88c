"""These are the exact transfer functions of one filter, and of a filter whose delay varies."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import zip_longest

import numpy as np
from flint import fmpq_poly
from numpy.polynomial.chebyshev import chebvander
from numpy.typing import NDArray

from hdlgen.arrays import Floats, Words
from hdlgen.filters.polynomials import (
    Polynomial,
    from_flint,
    roots,
    roots_within,
    to_chebyshev,
    to_flint,
    to_fmpq,
    to_fraction,
)

_DOUBLE_BITS = 64

# Only a minimax filter is longer. Its zeros lie well apart, so doubles find them, and far sooner.
_LONGEST_EXACT_ZEROS = 32


@dataclass(frozen=True)
class Transfer:
    """This is H(z) = b(z^-1) / a(z^-1) with a[0] = 1, as in SciPy."""

    b: Polynomial
    a: Polynomial

    @classmethod
    def allpass(cls, a: Polynomial) -> "Transfer":
        return cls(a[::-1], a)

    @classmethod
    def fir(cls, taps: Polynomial) -> "Transfer":
        return cls(taps, (Fraction(1),))

    @property
    def is_allpass(self) -> bool:
        return self.b == self.a[::-1]

    @property
    def is_fir(self) -> bool:
        return len(self.a) == 1

    @property
    def dc_gain(self) -> Fraction:
        return Fraction(sum(self.b), sum(self.a))

    @property
    def order(self) -> int:
        return max(len(self.b), len(self.a)) - 1

    @cached_property
    def stable(self) -> bool:
        return roots_within(self.a, Fraction(1))

    @cached_property
    def poles(self) -> tuple[complex, ...]:
        """The largest comes first."""
        poles = map(complex, roots(self.a, _DOUBLE_BITS))
        return tuple(sorted(poles, key=lambda pole: (-abs(pole), -pole.imag)))

    @cached_property
    def zeros(self) -> tuple[complex, ...]:
        if self.is_fir and self.order > _LONGEST_EXACT_ZEROS:
            return tuple(np.roots(np.array(self.b, float)).astype(complex).tolist())
        return tuple(map(complex, roots(self.b, _DOUBLE_BITS)))

    @property
    def pole_radius(self) -> float:
        return abs(self.poles[0]) if self.poles else 0.0

    def padded_like(self, other: "Transfer") -> "Transfer":
        """A last coefficient that has become zero keeps its place, so the filter keeps its kind."""
        pairs = (self.b, other.b), (self.a, other.a)
        return Transfer(*((*own, *[Fraction(0)] * (len(like) - len(own))) for own, like in pairs))

    def __sub__(self, other: "Transfer") -> "Transfer":
        b, a, other_b, other_a = map(to_flint, (self.b, self.a, other.b, other.a))
        return Transfer(from_flint(b * other_a - other_b * a), from_flint(a * other_a))


IDENTITY = Transfer.fir((Fraction(1),))


@dataclass(frozen=True)
class VariableTransfer:
    """This filter's coefficients are polynomials in mu, lowest power first, all over a[0].

    mu runs from -1/2 to 1/2 across one sample of delay. Counted from the middle like this, the
    polynomials are well conditioned, and a symmetric filter shows its symmetry.
    """

    b: tuple[Polynomial, ...]
    a: tuple[Polynomial, ...]

    @classmethod
    def allpass(cls, denominator: Iterable[fmpq_poly]) -> "VariableTransfer":
        a = tuple(map(from_flint, denominator))
        return cls(a[::-1], a)

    @classmethod
    def fir(cls, taps: Iterable[fmpq_poly]) -> "VariableTransfer":
        return cls(tuple(map(from_flint, taps)), ((Fraction(1),),))

    @property
    def is_fir(self) -> bool:
        return len(self.a) == 1

    @property
    def tap_count(self) -> int:
        return len(self.b)

    @property
    def branches(self) -> list[Polynomial]:
        """Each holds the part that one power of mu has in every tap."""
        return list(zip_longest(*self.b, fillvalue=Fraction(0)))

    @cached_property
    def _polynomials(self) -> list[fmpq_poly]:
        return [to_flint(polynomial) for polynomial in (*self.b, *self.a)]

    def at(self, mu: Fraction) -> Transfer:
        values = [polynomial(to_fmpq(mu)) for polynomial in self._polynomials]
        taps = len(self.b)
        scaled = tuple(to_fraction(value / values[taps]) for value in values)
        return Transfer(scaled[:taps], scaled[taps:])

    def weights(self, mu: Floats) -> Floats:
        """Gives a row of doubles for each mu: b, and then -a from a[1] on."""
        values = chebvander(2 * mu, len(self._series) - 1) @ self._series
        b, scale, a = np.split(values, [self.tap_count, self.tap_count + 1], axis=1)
        return np.hstack([b, -a]) / scale

    @cached_property
    def _series(self) -> Floats:
        """It has a column for each polynomial, as a Chebyshev series. At a high degree, the powers
        of mu would cancel each other and lose a double's digits."""
        columns = map(to_chebyshev, (*self.b, *self.a))
        return np.array(list(zip_longest(*columns, fillvalue=0)), float)


@dataclass(frozen=True)
class TwoRateTransfer:
    """A half-band filter doubles the rate, and a short `inner` filter does the rest at that rate.

    The half-band's 2K taps give o, the signal K - 1/2 samples ago. With e, the input K samples ago,
    that makes a row of values half a sample apart:

        u[0]  u[1]  u[2]  u[3]  ...
        o[0]  e[0]  o[1]  e[1]  ...

    The inner filter's M taps start at u[0] in the first half of the sample, and at u[1] in the
    second. Its own mu runs from -1/2 to 1/2 across each half.
    """

    half_band: Polynomial
    inner: VariableTransfer

    is_fir = True

    @property
    def tap_count(self) -> int:
        return len(self.half_band) + self.inner.tap_count // 2

    def at(self, mu: Fraction) -> Transfer:
        half, within = divmod(2 * mu + 1, 1)
        taps = self.inner.at(within - Fraction(1, 2)).b
        return Transfer.fir(tuple(np.array(taps) @ self._doubled[half : half + len(taps)]))

    def weights(self, mu: Floats) -> Floats:
        half, within = np.divmod(2 * mu + 1, 1)
        taps, doubled = self.inner.weights(within - 0.5), self._doubled.astype(float)
        return np.where(half[:, None], taps @ doubled[1:], taps @ doubled[:-1])

    @cached_property
    def _doubled(self) -> NDArray[np.object_]:
        """It has a row for each u, with its exact weights on the input."""
        length = len(self.half_band)
        rows = np.full((self.inner.tap_count + 1, self.tap_count), Fraction(0))
        for lag, row in enumerate(rows[::2]):
            row[lag : lag + length] = self.half_band
        for lag, row in enumerate(rows[1::2]):
            row[lag + length // 2] = Fraction(1)
        return rows


@dataclass(frozen=True, eq=False)
class TabulatedTransfer:
    """This filter's quantized coefficients are in tables, which go by the fraction, not by mu."""

    rows: Callable[[Words], Words]
    """It gives a row for each fraction: b, and then a from a[1] on, in units of 2^-coef_bits."""
    tap_count: int
    coef_bits: int
    is_fir: bool
    rest_tap: int | None
    """This tap has no table: it is what the others leave of 1."""

    def at(self, fraction: int) -> Transfer:
        (row,) = self.rows(np.array([fraction])).tolist()
        values = tuple(Fraction(word, 1 << self.coef_bits) for word in row)
        return Transfer(values[: self.tap_count], (Fraction(1), *values[self.tap_count :]))

    def weights(self, fractions: Words) -> Floats:
        rows = self.rows(fractions)
        signs = np.where(np.arange(rows.shape[1]) < self.tap_count, 1, -1)
        return np.ldexp(rows * signs, -self.coef_bits)


AnyTransfer = VariableTransfer | TwoRateTransfer | TabulatedTransfer
