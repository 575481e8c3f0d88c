"""Zhang's IIR filter is maximally flat in gain and delay together, for any pair of orders.

The numerator has order N and the denominator M; the paper's a and b are the reverse of ours. It is
Lagrange's filter at M = 0, and Thiran's at M = N. It is stable above a threshold of the delay, such
as 5.8003 for N = 8 and M = 4. With M far above N, that range also has an upper end, or is empty.
"""

import math
from fractions import Fraction
from functools import cache, partial
from itertools import pairwise

from hdlgen.filters.families.family import Family, Prototype
from hdlgen.filters.polynomials import reflection_coefficients
from hdlgen.filters.transfer import Transfer
from hdlgen.spec import Spec

# Off the whole delays, near which a cancelling pole can be stable by itself.
_SCAN_START, _SCAN_STRIDE = Fraction(1, 8), Fraction(1, 4)
_BISECTIONS = 24


def maxflat(order: int, den_order: int, delay: Fraction) -> Transfer:
    """Solves sum (D-n)^r b[n] = sum (-m)^r a[m] for r = 0..N+M.

    A whole D up to N is a pure delay, where the formulas would give 0/0.
    """
    if delay in range(order + 1):
        return Transfer.fir((*[Fraction(0)] * int(delay), Fraction(1)))
    nodes = math.prod(i - delay for i in range(order + 1))
    b = tuple(
        Fraction((-1) ** (n + 1) * math.factorial(den_order) * math.comb(order, n))
        / math.factorial(order)
        * nodes
        / math.prod(i - n + delay for i in range(den_order + 1))
        for n in range(order + 1)
    )
    return Transfer(b, _denominator(order, den_order, delay))


def _denominator(order: int, den_order: int, delay: Fraction) -> tuple[Fraction, ...]:
    """Gives a[m] = (-1)^m C(M,m) prod (i-D)/(i-m-D) over i = 0..N, as a recurrence in m."""
    a = [Fraction(1)]
    for m in range(den_order):
        a.append(a[m] * (den_order - m) * (order - m - delay) / ((m + 1) * (m + 1 + delay)))
    return tuple(a)


@cache
def stable_range(order: int, den_order: int) -> tuple[float, float]:
    """Gives the highest range of delays in which the filter is causal and stable.

    It has no upper end unless the denominator's order is well above the numerator's.
    """

    def stable(delay: Fraction) -> bool:
        return reflection_coefficients(_denominator(order, den_order, delay)) is not None

    def edge(inside: Fraction, outside: Fraction) -> float:
        for _ in range(_BISECTIONS):
            middle = (inside + outside) / 2
            inside, outside = (middle, outside) if stable(middle) else (inside, middle)
        return round(float(inside), 6)

    places = reversed(range(4 * (order + den_order + 1)))
    delays = [_SCAN_START + place * _SCAN_STRIDE for place in places]
    below = math.inf if stable(delays[0]) else None
    for higher, lower in pairwise(delays):
        if below is None and stable(lower):
            below = edge(lower, higher)
        elif below is not None and not stable(lower):
            return edge(higher, lower), below
    return (0.0 if den_order else -math.inf), below or 0.0


def _prototype(spec: Spec) -> Prototype:
    order = spec.order or 4
    den_order = order // 2 if spec.den_order is None else spec.den_order
    above, below = stable_range(order, den_order)
    # This is Lagrange's best range for M = 0, and Thiran's for M = N.
    best_from = min(max(above + 0.5, (order + min(den_order, order) - 1) / 2), below - 1.25)
    return Prototype(
        f"Maximally flat IIR of orders {order} and {den_order}",
        order,
        partial(maxflat, order, den_order),
        best_from=Fraction(max(best_from, above)),
        stable_above=above,
        stable_below=below,
    )


def _shape(multipliers: int) -> dict[str, int]:
    return {"order": multipliers - multipliers // 3, "den_order": multipliers // 3}


MAXFLAT = Family(_prototype, ("den_order",), _shape)
