"""An exact polynomial in z^-1 is a tuple of Fractions. FLINT does the heavy arithmetic."""

from collections.abc import Iterable
from fractions import Fraction
from functools import cache
from typing import NamedTuple, cast

from flint import acb, arb, ctx, fmpq, fmpq_poly, fmpz_poly

Polynomial = tuple[Fraction, ...]

# Well above the longest coefficient, so a root's error never shows after quantization.
_ROOT_BITS = 400


class Root(NamedTuple):
    real: Fraction
    imag: Fraction

    def __complex__(self) -> complex:
        return complex(self.real, self.imag)


def to_fmpq(value: Fraction) -> fmpq:
    return fmpq(value.numerator, value.denominator)


def to_fraction(value: fmpq) -> Fraction:
    return Fraction(int(value.p), int(value.q))


def to_flint(polynomial: Iterable[Fraction]) -> fmpq_poly:
    return fmpq_poly([to_fmpq(coefficient) for coefficient in polynomial])


def from_flint(polynomial: fmpq_poly) -> Polynomial:
    return tuple(to_fraction(value) for value in polynomial.coeffs()) or (Fraction(0),)


def from_chebyshev(series: Polynomial) -> Polynomial:
    """Gives the coefficients of the powers of mu in the sum of series[n] T_n(2 mu)."""
    terms = (to_fmpq(value) * _chebyshev(n) for n, value in enumerate(series))
    powers = from_flint(sum(terms, fmpq_poly()))
    return (*powers, *[Fraction(0)] * (len(series) - len(powers)))


def to_chebyshev(polynomial: Polynomial) -> Polynomial:
    """This is the inverse of `from_chebyshev`."""
    rest, series = to_flint(polynomial), []
    for n in reversed(range(len(polynomial))):
        series.append(rest[n] / _chebyshev(n)[n])
        rest -= series[-1] * _chebyshev(n)
    return tuple(map(to_fraction, reversed(series)))


@cache
def _chebyshev(degree: int) -> fmpq_poly:
    return fmpq_poly(fmpz_poly.chebyshev_t(degree))(fmpq_poly([0, 2]))


def roots(polynomial: Polynomial, bits: int = _ROOT_BITS) -> list[Root]:
    """Gives the roots in z, with multiplicity. A real root's imaginary part is exactly zero."""
    if not any(polynomial):
        return []
    with ctx.workprec(bits):
        # FLINT's type stubs leave out the multiplicities.
        found = cast(list[tuple[acb, int]], to_flint(reversed(polynomial)).complex_roots())
        return [Root(midpoint(z.real), midpoint(z.imag)) for z, n in found for _ in range(n)]


def midpoint(ball: arb) -> Fraction:
    mantissa, exponent = ball.mid().man_exp()
    return int(mantissa) * Fraction(2) ** int(exponent)


def reflection_coefficients(denominator: Polynomial) -> Polynomial | None:
    """Gives k_1 to k_N by the Schur-Cohn step-down, or None if the filter is unstable: |k| >= 1."""
    a = [to_fmpq(value / denominator[0]) for value in denominator]
    reflections = []
    while len(a) > 1:
        k = a[-1]
        if abs(k) >= 1:
            return None
        reflections.append(to_fraction(k))
        scale = 1 / (1 - k * k)
        a = [(a[i] - k * a[-1 - i]) * scale for i in range(len(a) - 1)]
    return tuple(reversed(reflections))


def _in_balls(polynomial: Polynomial, radius: Fraction) -> bool | None:
    """Does that step-down in ball arithmetic, which is quick. It gives None if it cannot tell."""
    with ctx.workprec(_ROOT_BITS):
        a = [arb(to_fmpq(c)) / arb(to_fmpq(radius)) ** n for n, c in enumerate(polynomial)]
        while len(a) > 1:
            k = a[-1] / a[0]
            if not abs(k) < 1:
                return False if abs(k) > 1 else None
            a = [a[i] - k * a[-1 - i] for i in range(len(a) - 1)]
    return True


def roots_within(polynomial: Polynomial, radius: Fraction) -> bool:
    """Decides exactly whether every root is strictly inside `radius`."""
    if (verdict := _in_balls(polynomial, radius)) is not None:
        return verdict
    # The step-down's numbers grow with the degree, so a cascade is tested section by section.
    _, factors = to_flint(polynomial).factor()
    return all(
        reflection_coefficients(tuple(c / radius**n for n, c in enumerate(from_flint(factor))))
        is not None
        for factor, _ in factors
    )


def real_factors(polynomial: Polynomial) -> list[Polynomial]:
    """Gives monic quadratics, smallest roots first, and then a linear factor for an odd order."""
    one = Fraction(1)
    found = roots(polynomial)
    real = sorted((root.real for root in found if not root.imag), key=abs)
    single = [(one, -real.pop())] if len(real) % 2 else []
    pairs = [(one, -2 * re, re * re + im * im) for re, im in found if im > 0]
    pairs += [(one, -p - q, p * q) for p, q in zip(real[::2], real[1::2], strict=True)]
    if len(found) <= 2:  # It is its own factor, and that keeps it exact.
        lead = len(polynomial) - len(found) - 1
        return [tuple(c / polynomial[lead] for c in polynomial[lead:])] if found else []
    return [*sorted(pairs, key=lambda factor: abs(factor[2])), *single]
