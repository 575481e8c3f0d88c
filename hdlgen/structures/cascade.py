"""Splits an all-pass into the denominators of its cascade stages."""

from fractions import Fraction

from hdlgen.filters.polynomials import Polynomial, roots

_ONE = Fraction(1)


def stage_denominators(a: Polynomial) -> list[Polynomial]:
    """Second-order factors, smallest poles first, then the first-order one of an odd order."""
    if len(a) <= 3:
        return [a] if len(a) > 1 else []
    poles = roots(a)
    real = sorted((pole.real for pole in poles if not pole.imag), key=abs)
    single = [(_ONE, -real.pop())] if len(real) % 2 else []
    pairs = [(_ONE, -2 * re, re * re + im * im) for re, im in poles if im > 0]
    pairs += [(_ONE, -p - q, p * q) for p, q in zip(real[::2], real[1::2], strict=True)]
    return [*sorted(pairs, key=lambda factor: abs(factor[2])), *single]
