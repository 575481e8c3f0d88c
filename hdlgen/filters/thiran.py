"""Thiran's all-pass: maximally flat group delay at DC."""

import math
from fractions import Fraction

from hdlgen.filters.transfer import Transfer


def thiran(order: int, delay: Fraction) -> Transfer:
    """a[n+1] = a[n] (N-n)(N-n-D) / ((n+1)(n+1+D)). Stable if and only if D > N-1."""
    a = [Fraction(1)]
    for n in range(order):
        a.append(a[n] * (order - n) * (order - n - delay) / ((n + 1) * (n + 1 + delay)))
    return Transfer.allpass(tuple(a))


def default_order(delay: Fraction) -> int:
    return 1 if delay < Fraction(3, 2) else 2


def bulk_delay(order: int, delay: Fraction) -> int:
    """The whole samples to take off, so that the filter's share is within 1/2 of its order."""
    return max(0, math.floor(delay - order + Fraction(1, 2)))
