"""Thiran's all-pass: maximally flat group delay at DC."""

from fractions import Fraction
from functools import partial

from hdlgen.filters.families.prototype import Prototype
from hdlgen.filters.transfer import Transfer
from hdlgen.spec import Spec


def thiran(order: int, delay: Fraction) -> Transfer:
    """a[n+1] = a[n] (N-n)(N-n-D) / ((n+1)(n+1+D)). Stable if and only if D > N-1."""
    a = [Fraction(1)]
    for n in range(order):
        a.append(a[n] * (order - n) * (order - n - delay) / ((n + 1) * (n + 1 + delay)))
    return Transfer.allpass(tuple(a))


def prototype(spec: Spec) -> Prototype:
    order = spec.order or (1 if spec.delay_samples < Fraction(3, 2) else 2)
    return Prototype(
        f"Thiran all-pass of order {order}",
        partial(thiran, order),
        best_from=order - Fraction(1, 2),
        exact_when_whole=True,
        stable_above=order - 1,
    )
