"""Thiran's all-pass has a maximally flat group delay at DC.

At order N and delay D, a[n] = (-1)^n C(N,n) (D-N)_n / (D+1)_n, where (x)_n is the rising factorial.
The numerator is that reversed.

A reader of Ivanova and Stoyanov's paper will find these differences. In its Eq. 1, the product's
upper limit is N. Eq. 7 should read C = (-4D^2 + 40D - 84 + 4(D+1) sqrt(5B)) A^2 (D+1), with real
cube roots in Eqs. 3 and 4. In Table III, AL's and GM2's a1 need a minus sign. The poles of order 2
stay within 0.2 of the origin only from about D = 1.8; at 1.5, one is at -0.462.
"""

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
