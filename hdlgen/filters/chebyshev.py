"""These filters have the least peak error against a true delay. They are in floating point."""

import math
from bisect import bisect_left
from collections.abc import Callable
from functools import cache

import numpy as np

from hdlgen.arrays import Complexes, Floats
from hdlgen.filters.deviation import Deviation, allowances, in_allowances
from hdlgen.filters.frequency import crowded_grid
from hdlgen.filters.lawson import WEAKEST_DIRECTION, LinearFit, lawson
from hdlgen.spec.quantities import Band

_POINTS_PER_UNKNOWN = 6

# Far from its middle, or beside a wide gap in its band, an FIR buys accuracy with a huge gain
# outside the band. It then gets the least of these dampings that holds the gain down.
MOST_GAIN = 2
_DAMPINGS = np.geomspace(1e-16, 1e22, 128).tolist()

# The longest Farrow filters get fewer frequencies, to save memory. A search checks each result at
# all of them.
_FARROW_POINTS_PER_TAP, _FEWEST_POINTS_PER_TAP, _MOST_SLOPES = 8, 3, 1 << 24


def _design_grid(band: Band, unknowns: int) -> Floats:
    return crowded_grid(band, _POINTS_PER_UNKNOWN * (unknowns + 4))


def tap_slopes(taps: int, delay: float, frequencies: Floats) -> Complexes:
    """Gives what each tap adds to R, the response over that of the true delay."""
    return np.exp(-2j * np.pi * np.outer(frequencies, np.arange(taps) - delay))


def farrow_degree(frequency: float, error: float) -> int:
    """Through n Chebyshev points, a polynomial follows exp(-j w mu) to within 2 (w/4)^n / n!."""
    omega, points = 2 * np.pi * frequency, 2
    while 2 * (omega / 4) ** points / math.factorial(points) > max(error, 2.0**-36):
        points += 1
    return points - 1


def farrow_errors(
    branches: Floats,
    middle: float,
    reach: float,
    band: Band,
    budget: Deviation,
    *,
    is_mirrored: bool,
) -> tuple[Complexes, Complexes]:
    """Gives the errors at some frequencies, and at some delays within `reach` of `middle`.
    It also gives what each coefficient adds to them."""
    powers, taps = branches.shape
    # A filter with mirror symmetry has the same error either side of the middle.
    places = np.linspace(
        0 if is_mirrored else -np.pi / 2, np.pi / 2, powers * (4 - 2 * is_mirrored)
    )
    affordable = max(_FEWEST_POINTS_PER_TAP * taps, _MOST_SLOPES // (len(places) * branches.size))
    frequencies = crowded_grid(band, min(_FARROW_POINTS_PER_TAP * (taps + 4), affordable))
    errors = np.empty((len(places), len(frequencies)), complex)
    slopes = np.empty((*errors.shape, branches.size), complex)
    for place, mu in enumerate(reach * np.sin(places)):
        by_tap = tap_slopes(taps, middle + mu, frequencies)
        own = np.kron(mu ** np.arange(powers), by_tap).astype(complex, copy=False)
        errors[place] = in_allowances(own @ branches.ravel() - 1, budget, frequencies)
        slopes[place] = in_allowances(own, budget, frequencies)
    return errors.ravel(), slopes.reshape(-1, branches.size)


def minimax_taps(taps: int, delay: float, band: Band, budget: Deviation) -> Floats:
    """Only the budget's proportions matter. For a band from DC, the taps add up to 1."""
    frequencies = _design_grid(band, taps)
    slopes = tap_slopes(taps, delay, frequencies)
    # The unknowns move the filter away from the nearest whole delay. From DC, what one tap gains
    # that one loses.
    nearest = min(max(round(delay), 0), taps - 1)
    moves = np.eye(taps)
    if not band.low:
        moves = np.delete(moves - moves[:, [nearest]], nearest, axis=1)
    start = np.eye(taps)[nearest]
    errors, slopes = (
        in_allowances(e, budget, frequencies) for e in (slopes @ start - 1, slopes @ moves)
    )
    return minimax_fit(errors, slopes, lambda amounts: start + moves @ amounts)


def minimax_fit(
    errors: Complexes, slopes: Complexes, taps_of: Callable[[Floats], Floats]
) -> Floats:
    """Gives the taps for the real x with the least max |errors + slopes x|. If there are several
    rows of them, it is the first whose gain is held down."""
    fit = LinearFit(errors, slopes)

    @cache
    def fitted(damping: float) -> Floats:
        return taps_of(fit.minimax(damping))

    def is_tame(damping: float) -> bool:
        taps = np.atleast_2d(fitted(damping))[0]
        return bool(np.abs(np.fft.rfft(taps, 16 * len(taps))).max() <= MOST_GAIN)

    return fitted(0 if is_tame(0) else _DAMPINGS[bisect_left(_DAMPINGS[:-1], True, key=is_tame)])


def minimax_denominator(order: int, delay: float, band: Band, budget: Deviation) -> Floats:
    """Gives an all-pass's denominator A, from a[0] = 1 on.

    The filter's phase is -N w - 2 arg A. That is a true delay if A has the angle (D - N) w / 2.
    Turned back by that angle, A has an imaginary part which is linear in the coefficients, and the
    error is twice that over |A|. Each fit takes |A| from the one before it.
    """
    frequencies = _design_grid(band, 2 * order)
    turned = tap_slopes(order + 1, (order - delay) / 2, frequencies)
    _, allowed = allowances(budget, frequencies)
    magnitudes = np.ones(len(frequencies))

    def fit(weights: Floats) -> tuple[Floats, Floats]:
        rows = turned.imag * (np.sqrt(weights) / (magnitudes * allowed))[:, None]
        a = np.r_[1, np.linalg.lstsq(rows[:, 1:], -rows[:, 0], rcond=WEAKEST_DIRECTION)[0]]
        magnitudes[:] = np.abs(turned @ a)
        return a, np.abs(turned.imag @ a) / (magnitudes * allowed)

    return lawson(fit, len(frequencies))
