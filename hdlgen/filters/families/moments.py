"""This designs FIRs by conditions on their shifted moments, sum h[k] (k-D)^n exp(j (k-D) p).

At DC, a true delay has a moment 0 of 1, and no other. Each phase condition cancels the next odd
moment, and each magnitude condition sets the next even one; there may be twice as many of those.
Each zero at Nyquist asks for sum h[k] (-1)^k k^n = 0, with the next n.

At a whole or half delay there can be many solutions. One with linear phase is then preferred, and
of those the one that amplifies noise least.
"""

from collections.abc import Sequence
from fractions import Fraction

from flint import arb, ctx, fmpq_mat

from hdlgen.errors import RequestError
from hdlgen.filters.polynomials import Polynomial, midpoint, to_fmpq, to_fraction
from hdlgen.filters.transfer import Transfer
from hdlgen.spec.quantities import format_exact

Equation = Sequence[Fraction]
"""It holds a weight for each tap, and then the right-hand side."""

_SINE_BITS = 512
_CENTERED_DECIMALS = 60
_LARGEST_TAP = 10**12


def solve_moments(
    delay: Fraction,
    *,
    phase: int,
    magnitude: int,
    nyquist_zeros: int = 0,
    center: Fraction = Fraction(0),
) -> Transfer:
    """Gives the filter with one tap for each condition.

    At whole and half delays the equations can be singular. The filter then has exactly linear
    phase if any solution does, and is the one with the least noise gain among those.
    """
    taps = range(phase + magnitude + nyquist_zeros)
    equations = _flatness([k - delay for k in taps], phase, magnitude, center)
    equations += [
        [*(Fraction((-1) ** k * k**n) for k in taps), Fraction(0)] for n in range(nyquist_zeros)
    ]
    solution = _least_norm(equations + _symmetry(taps, delay)) or _least_norm(equations)
    # With rounded sines, a singular system shows as enormous taps.
    if solution is None or (center and max(map(abs, solution)) > _LARGEST_TAP):
        raise RequestError(
            f"the flatness equations of order {len(taps) - 1} are singular at a filter delay of "
            f"{format_exact(delay)}, and have no solution; move the delay by 0.01, or change "
            "the order by 1"
        )
    if center:
        solution = tuple(round(tap, _CENTERED_DECIMALS) for tap in solution)
    return Transfer.fir(solution)


def _flatness(
    offsets: Sequence[Fraction], phase: int, magnitude: int, center: Fraction
) -> list[Equation]:
    """The n-th derivative of H exp(jwD) has no imaginary part for the phase conditions, and a real
    part of 1, 0, 0, ... for the magnitude ones. At DC, every other one holds by itself."""
    stride = 1 if center else 2

    def equation(n: int, quarter_turns: int, value: int) -> Equation:
        turns = Fraction(n + quarter_turns, 4)
        return [*(t**n * _sine(t * center + turns) for t in offsets), Fraction(value)]

    return [equation(stride * i + stride - 1, 0, 0) for i in range(phase)] + [
        equation(stride * i, 1, i == 0) for i in range(magnitude)
    ]


def _sine(turns: Fraction) -> Fraction:
    """The angle is folded into the first quadrant, so that rounding keeps every symmetry."""
    half_turns, rest = divmod(2 * turns, 1)
    with ctx.workprec(_SINE_BITS):
        value = midpoint(arb.sin_pi_fmpq(to_fmpq(min(rest, 1 - rest))))
    return -value if half_turns % 2 else value


def _symmetry(taps: range, delay: Fraction) -> list[Equation]:
    """Gives the equations h[k] = h[2D-k], where taps that do not exist are zero."""
    return [[*(Fraction((i == k) - (i == 2 * delay - k)) for i in taps), Fraction(0)] for k in taps]


def _least_norm(equations: Sequence[Equation]) -> Polynomial | None:
    """Gives the shortest exact solution, or None if the equations contradict each other."""
    unknowns = len(equations[0]) - 1
    reduced, rank = fmpq_mat([[to_fmpq(value) for value in row] for row in equations]).rref()
    rows = reduced.tolist()[:rank]
    if not any(rows[-1][:unknowns]):
        return None
    weights = fmpq_mat([row[:unknowns] for row in rows])
    values = fmpq_mat([row[unknowns:] for row in rows])
    solution = weights.transpose() * (weights * weights.transpose()).solve(values)
    return tuple(map(to_fraction, solution.entries()))
