"""These are the all-pass and the FIR filter with the least peak error over a band.

They are found in floating point, and then rounded to exact fractions. From there on they are
designs like any other.

Lawson's iteration runs until it is within 0.2 dB of the optimum. For a band from DC, an FIR's taps
add up to exactly 1. For a delay port, each coefficient is a polynomial through the designs at
Chebyshev's points.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache, partial

import numpy as np
from flint import fmpq_poly
from numpy.polynomial.chebyshev import chebpts1, chebvander

from hdlgen.arrays import Floats
from hdlgen.bisection import first_enough
from hdlgen.errors import RequestError
from hdlgen.filters.chebyshev import farrow_degree, minimax_denominator, minimax_taps
from hdlgen.filters.deviation import Deviation, allowances, budget_of, deviation
from hdlgen.filters.families.family import Family, Prototype, RunTime
from hdlgen.filters.polynomials import from_chebyshev, to_fraction
from hdlgen.filters.resampling import minimax_branches
from hdlgen.filters.transfer import Transfer, VariableTransfer
from hdlgen.spec import Spec
from hdlgen.spec.block import highest_tone
from hdlgen.spec.limits import MAX_FIR_ORDER, MAX_ORDER
from hdlgen.spec.quantities import Band, nyquist_zone

_COEFFICIENT_BITS = 44
_ANY_RESPONSE = Deviation(math.inf, math.inf, 1e-3)
"""Without a budget, it is the response error that is made least."""

# An all-pass is far better below a delay of N than above it. From here up, its coefficients also
# add up to less than 1 in magnitude, which a delay that moves needs.
_ALLPASS_FROM = Fraction(-4, 5)
_ALLPASS_DEGREE = 10

# The part of the error that may come from putting polynomials through the designs.
_POLYNOMIAL_SHARE = 0.2


@lru_cache(maxsize=1024)
def minimax_fir(order: int, band: Band, budget: Deviation, delay: Fraction) -> Transfer:
    taps = minimax_taps(order + 1, float(delay), band, budget)
    mirror = 1 if 2 * delay == order else 0
    return Transfer.fir(_exact_taps(taps, mirror, None if band.low else 1))


@lru_cache(maxsize=1024)
def minimax_allpass(order: int, band: Band, budget: Deviation, delay: Fraction) -> Transfer:
    return Transfer.allpass(_exact(minimax_denominator(order, float(delay), band, budget)))


def _exact(values: Floats) -> tuple[Fraction, ...]:
    one = 1 << _COEFFICIENT_BITS
    return tuple(Fraction(round(value * one), one) for value in values.tolist())


def _exact_taps(taps: Floats, mirror: int, total: int | None) -> tuple[Fraction, ...]:
    """They have exactly that sum, and are symmetric for a `mirror` of 1 or antisymmetric for -1."""
    exact = list(_exact((taps + mirror * taps[::-1]) / 2 if mirror else taps))
    if total is not None:
        largest = int(np.abs(taps).argmax())
        places = {largest, len(taps) - 1 - largest} if mirror else {largest}
        excess = sum(exact) - total
        for place in places:
            exact[place] -= Fraction(excess, len(places))
    return tuple(exact)


def _variable_fir(spec: Spec, order: int, delay: fmpq_poly) -> VariableTransfer:
    band, budget = _aim(spec)
    middle = to_fraction(delay[0])
    if spec.has_budget:
        error = min(float(allowed[0]) for allowed in allowances(budget, np.array([band.high])))
    else:
        error = _half_sample_error(order, band, budget)
    degree = farrow_degree(band.high, _POLYNOMIAL_SHARE * error)
    series = _through(lambda d: minimax_taps(order + 1, d, band, budget), float(middle), degree)
    # The filter for one delay is the mirror image of that for the delay as far past the middle.
    exact = _exact_branches(series, band, is_mirrored=2 * middle == order)
    return replace(exact, b=tuple(map(from_chebyshev, exact.b)))


def _resampling_fir(spec: Spec, order: int) -> VariableTransfer:
    band, budget = _aim(spec)
    lower_rate, error = spec.steps.lower_rate, budget.response
    if not spec.has_budget:
        error = _half_sample_error(order, _as_hard_for_a_delay(spec), budget)
    # Every tone that gets through has to be followed, and not only those in the band.
    top = highest_tone(spec)
    degree = farrow_degree(min(top, lower_rate - band.high), _POLYNOMIAL_SHARE * error)
    return _exact_branches(
        minimax_branches(order + 1, degree, band, lower_rate, top), band, is_mirrored=True
    )


def _as_hard_for_a_delay(spec: Spec) -> Band:
    """Gives the band that is as far from its first image as a resampler's is from its stop band."""
    band, _ = _aim(spec)
    if (top := highest_tone(spec)) < 0.5:  # It has only the images of the tones below that to stop.
        return Band(0, (band.high + top) / 2)
    return Band(0, band.high + (1 - spec.steps.lower_rate) / 2)


def _half_sample_error(order: int, band: Band, budget: Deviation) -> float:
    hardest = order // 2 + Fraction(1, 2)
    return deviation(minimax_fir(order, band, budget, hardest), float(hardest), band).response


def _exact_branches(branches: Floats, band: Band, *, is_mirrored: bool) -> VariableTransfer:
    """The rows go with 1, and then with polynomials in mu that are odd and even by turns."""
    exact = [
        _exact_taps(taps, (-1) ** power * is_mirrored, None if band.low else int(not power))
        for power, taps in enumerate(branches)
    ]
    return VariableTransfer(tuple(zip(*exact, strict=True)), ((Fraction(1),),))


def _variable_allpass(spec: Spec, order: int, delay: fmpq_poly) -> VariableTransfer:
    band, budget = _aim(spec)
    middle = float(to_fraction(delay[0]))
    series = _through(
        lambda d: minimax_denominator(order, d, band, budget)[1:], middle, _ALLPASS_DEGREE
    )
    a = ((Fraction(1),), *(from_chebyshev(_exact(column)) for column in series.T))
    return VariableTransfer(a[::-1], a)


def _through(design: Callable[[float], Floats], middle: float, degree: int) -> Floats:
    """Gives Chebyshev series in 2 mu through the designs, with a row for each degree."""
    places = chebpts1(degree + 1)
    designs = [design(middle + place / 2) for place in places]
    return np.linalg.solve(chebvander(places, degree), designs).astype(float)


def _aim(spec: Spec) -> tuple[Band, Deviation]:
    if (band := spec.band_of_interest) is None:
        raise RequestError(
            f"--method {spec.method} is designed for a band; add one, such as --band 0.4"
        )
    if spec.order is None and not spec.has_budget:
        raise RequestError(
            f"--method {spec.method} needs a budget or an order; add --max-error -60dB or --order 8"
        )
    return band, budget_of(spec) if spec.has_budget else _ANY_RESPONSE


def _allpass_prototype(spec: Spec) -> Prototype:
    band, budget = _aim(spec)
    order = spec.order or _lowest_order(spec, _allpass_prototype, MAX_ORDER)
    return Prototype(
        f"Minimax all-pass of order {order}",
        order,
        partial(minimax_allpass, order, band, budget),
        best_from=order + _ALLPASS_FROM,
        stable_above=order - 1,
        band=band,
    )


def _fir_prototype(spec: Spec) -> Prototype:
    band, budget = _aim(spec)
    if spec.kind.has_stop_band:
        order = spec.order or _lowest_resampling_order(spec)
    else:
        order = spec.order or _lowest_order(spec, _fir_prototype, MAX_FIR_ORDER)
    return Prototype(
        f"Minimax FIR of {order + 1} taps",
        order,
        partial(minimax_fir, order, band, budget),
        best_from=Fraction(order - 1, 2),
        band=band,
    )


def _lowest_order(spec: Spec, prototype: Callable[[Spec], Prototype], highest: int) -> int:
    """Gives the lowest that meets the budget before quantization, if the delay is long enough for
    its best range. If none does, it gives the highest."""
    band, budget = _aim(spec)

    def meets(order: int) -> bool:
        family = prototype(replace(spec, order=order))
        assert family.best_from is not None
        first = family.best_from
        delays = [first + rest for rest in {(delay - first) % 1 for delay in spec.delays}]
        if spec.kind.has_range:
            delays = [*(first + (rest - first) % 1 for rest in _hardest(spec, first)), first + 1]
        return all(deviation(family.transfer(d), float(d), band).within(budget) for d in delays)

    return first_enough(meets, highest, first_try=2)


def _hardest(spec: Spec, shortest: Fraction) -> set[Fraction]:
    """Gives the fractions at which a port is at its worst.

    At k half cycles per sample, a real filter's response is real. That of a delay D is furthest
    from real where k D is a half, and a Nyquist zone has such an edge on either side.
    """
    band, one = _aim(spec)[0], 1 << spec.port_fraction_bits
    has_every_code = spec.delay_samples >= (0 if spec.relative else shortest) + 1
    edges = [edge for edge in nyquist_zone(band.low) if edge and has_every_code]
    return {Fraction(1, 2), *(Fraction(round(one / (4 * edge)), one) for edge in edges)}


def _lowest_resampling_order(spec: Spec) -> int:
    """Gives the lowest that may meet the budget. A delay has to fit both the tone's error and its
    image into that. Where the stop band starts lower than the images, each may take it all."""
    (_, budget), band = _aim(spec), _as_hard_for_a_delay(spec)
    allowed = budget.response * (2 if spec.steps.lower_rate < 1 else 1)

    def meets(half_the_taps: int) -> bool:
        return _half_sample_error(2 * half_the_taps - 1, band, budget) <= allowed

    return 2 * first_enough(meets, (MAX_FIR_ORDER + 1) // 2, first_try=2) - 1


ALLPASS = Family(
    _allpass_prototype,
    is_minimax=True,
    run_time=RunTime(_variable_allpass, default_order=None, highest_order=MAX_ORDER),
)
FIR = Family(
    _fir_prototype,
    is_minimax=True,
    highest_order=MAX_FIR_ORDER,
    takes_any_band=True,
    run_time=RunTime(
        _variable_fir,
        default_order=None,
        highest_order=MAX_FIR_ORDER,
        is_fir=True,
        resampling=_resampling_fir,
    ),
)
