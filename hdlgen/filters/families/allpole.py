"""Thiran's all-pole low-pass has a maximally flat group delay at DC.

Its poles leave the unit circle at a delay of -1/2, and approach 1 as the delay grows. At order N it
has no solution for the delays -(N+k)/2, with k from 1 to N. It is never split.
"""

from fractions import Fraction
from functools import partial

from hdlgen.errors import RequestError
from hdlgen.filters.families.family import Family, Prototype
from hdlgen.filters.transfer import Transfer
from hdlgen.spec import Spec
from hdlgen.spec.quantities import format_exact


def allpole(order: int, delay: Fraction) -> Transfer:
    """It has a[n] = (-1)^n C(N,n) (2t)_n / (2t+N+1)_n, and is stable if and only if t > -1/2."""
    if -2 * delay - order in range(1, order + 1):
        raise RequestError(
            f"the all-pole design of order {order} is singular at a delay of "
            f"{format_exact(delay)}: no filter solves its equations. Use a delay above -0.5"
        )
    a = [Fraction(1)]
    for n in range(order):
        a.append(a[n] * (n - order) * (2 * delay + n) / ((n + 1) * (2 * delay + order + 1 + n)))
    return Transfer((sum(a, Fraction(0)),), tuple(a))


def _prototype(spec: Spec) -> Prototype:
    order = spec.order or 2
    return Prototype(
        f"Thiran all-pole low-pass of order {order}",
        order,
        partial(allpole, order),
        best_from=None,
        stable_above=-0.5,
    )


ALLPOLE = Family(_prototype, exact_when_whole=False, is_low_pass=True)
