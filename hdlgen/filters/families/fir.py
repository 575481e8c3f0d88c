"""These are Monzon's FIR filters: Lagrange, flat delay, and the mixtures between them.

A reader of the paper will find these differences. In Eqs. 20, 22 and 29, the powers of gamma and x
in the leading factors are falling factorials. In Corollary 3, the amplitude's derivative has the
sign (-1)^n. In Corollary 7, at a half delay, the dimension N+1-t holds up to t = N-D-1/2. The
system in Section III fixes the group delay at its frequency, and `moments` also fixes the slope.
The limits of the sum in Section V.1 do not match the moment conditions, so those are solved anew.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial

from flint import fmpq, fmpq_poly

from hdlgen.errors import RequestError
from hdlgen.filters.families.family import Family, Prototype, RunTime
from hdlgen.filters.families.moments import solve_moments
from hdlgen.filters.transfer import Transfer, VariableTransfer
from hdlgen.spec import Spec
from hdlgen.spec.limits import MAX_ORDER


def lagrange(order: int, delay: Fraction) -> Transfer:
    """Evaluates the polynomials below, with the delay itself for their variable."""
    return variable_lagrange(order, fmpq_poly([0, 1])).at(delay)


def variable_lagrange(order: int, delay: fmpq_poly) -> VariableTransfer:
    """The taps are h[k] = prod (D-i)/(k-i) over i != k."""
    taps, one = range(order + 1), fmpq_poly([1])
    return VariableTransfer.fir(
        math.prod(((delay - i) / (k - i) for i in taps if i != k), start=one) for k in taps
    )


def flat_delay(order: int, delay: Fraction) -> Transfer:
    """The taps are C(2D,k) C(2N-2D,N-k) / C(2N,N), symmetric at whole and half D from 0 to N."""
    return Transfer.fir(
        tuple(
            _binomial(2 * delay, k)
            * _binomial(2 * (order - delay), order - k)
            / math.comb(2 * order, order)
            for k in range(order + 1)
        )
    )


def _binomial(x: Fraction, k: int) -> Fraction:
    return Fraction(math.prod(x - i for i in range(k)), math.factorial(k))


def _lagrange_prototype(spec: Spec) -> Prototype:
    order = spec.order or 3
    transfer = partial(lagrange, order)
    if center := spec.center_frequency:
        if order % 2 == 0:
            raise RequestError(
                f"lagrange with --center needs an odd order, not {order}; use --order {order - 1}"
            )
        conditions = (order + 1) // 2
        transfer = partial(solve_moments, phase=conditions, magnitude=conditions, center=center)
    return _prototype(spec, "Lagrange", order, transfer)


def _flat_delay_prototype(spec: Spec) -> Prototype:
    order, zeros, center = spec.order or 4, spec.nyquist_zeros or 0, spec.center_frequency
    if zeros >= order:
        raise RequestError(
            f"--nyquist-zeros {zeros} leaves order {order} nothing to set the delay with; "
            f"use --nyquist-zeros {order - 1} or --order {zeros + 1}"
        )
    transfer = partial(flat_delay, order)
    if zeros or center:
        transfer = partial(
            solve_moments, phase=order - zeros, magnitude=1, nyquist_zeros=zeros, center=center
        )
    return _prototype(spec, "Flat-delay", order, transfer)


def _mixed_flat_prototype(spec: Spec) -> Prototype:
    phase, magnitude = _mixed_conditions(spec)
    transfer = partial(
        solve_moments, phase=phase, magnitude=magnitude, center=spec.center_frequency
    )
    name = f"Mixed-flat ({phase} phase, {magnitude} magnitude)"
    return _prototype(spec, name, phase + magnitude - 1, transfer)


def _mixed_conditions(spec: Spec) -> tuple[int, int]:
    """There is one tap for each condition, so any two of the three options give the third."""
    phase, magnitude = spec.phase_flatness, spec.magnitude_flatness
    if spec.order is None:
        phase, magnitude = phase or 3, magnitude or 2
    else:
        taps = spec.order + 1
        magnitude = magnitude or (taps - phase if phase else _magnitude_share(taps))
        phase = phase or taps - magnitude
        if min(phase, magnitude) < 1 or phase + magnitude != taps:
            raise RequestError(
                f"--order {spec.order} has {taps} taps, and --phase-flatness and "
                "--magnitude-flatness must add up to that; leave out --order"
            )
    if magnitude > 2 * phase:
        raise RequestError(
            f"--magnitude-flatness {magnitude} is more than twice the phase flatness; "
            f"use --magnitude-flatness {2 * phase} or --phase-flatness {(magnitude + 1) // 2}"
        )
    if phase + magnitude > MAX_ORDER + 1:
        raise RequestError(
            f"--phase-flatness and --magnitude-flatness add up to {phase + magnitude}; "
            f"the most is {MAX_ORDER + 1}"
        )
    return phase, magnitude


def _magnitude_share(taps: int) -> int:
    """A third is halfway from flat-delay to Lagrange, which has half."""
    return (taps + 2) // 3


def _prototype(
    spec: Spec, name: str, order: int, transfer: Callable[[Fraction], Transfer]
) -> Prototype:
    title = f"{name} FIR of order {order}"
    if spec.center_frequency:
        title += f", flat at {float(spec.center_frequency):g} cycles/sample"
    return Prototype(title, order, transfer, best_from=Fraction(order - 1, 2))


LAGRANGE = Family(
    _lagrange_prototype,
    ("center",),
    run_time=RunTime(
        lambda spec, order, delay: variable_lagrange(order, delay),
        default_order=3,
        highest_order=7,
        is_fir=True,
        resampling=lambda _, order: variable_lagrange(order, fmpq_poly([fmpq(order, 2), -1])),
    ),
)
FLAT_DELAY = Family(_flat_delay_prototype, ("center", "nyquist_zeros"), exact_when_whole=False)
MIXED_FLAT = Family(_mixed_flat_prototype, ("center", "phase_flatness", "magnitude_flatness"))
