"""Thiran's all-pass has a maximally flat group delay at DC."""

import math
from fractions import Fraction
from functools import partial

from flint import fmpq_poly

from hdlgen.filters.families.family import Family, Prototype, RunTime
from hdlgen.filters.transfer import Transfer, VariableTransfer
from hdlgen.spec import Spec


def thiran(order: int, delay: Fraction) -> Transfer:
    """It has a[n+1] = a[n] (N-n)(N-n-D) / ((n+1)(n+1+D)), and is stable if and only if D > N-1."""
    a = [Fraction(1)]
    for n in range(order):
        a.append(a[n] * (order - n) * (order - n - delay) / ((n + 1) * (n + 1 + delay)))
    return Transfer.allpass(tuple(a))


def variable_thiran(order: int, delay: fmpq_poly) -> VariableTransfer:
    """This is the same recurrence, multiplied through by all of its divisors n+1+D."""
    return VariableTransfer.allpass(
        math.prod(
            (order - n - delay if n < k else n + 1 + delay for n in range(order)),
            start=fmpq_poly([math.comb(order, k)]),
        )
        for k in range(order + 1)
    )


def _prototype(spec: Spec) -> Prototype:
    order = spec.order or (1 if spec.delay_samples < Fraction(3, 2) and not spec.relative else 2)
    return Prototype(
        f"Thiran all-pass of order {order}",
        order,
        partial(thiran, order),
        best_from=order - Fraction(1, 2),
        stable_above=order - 1,
    )


THIRAN = Family(
    _prototype,
    # The bound for a delay that moves needs sum |a| < 1, and that is 0.77 at order 8.
    run_time=RunTime(
        lambda spec, order, delay: variable_thiran(order, delay), default_order=2, highest_order=8
    ),
)
