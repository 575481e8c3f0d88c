"""A resampler's filter, and what it leaves of a tone.

An output at time n + p, with its phase p from 0 to 1, is the filter for the delay `offset` - p on
the samples up to n. For an input tone at f, let R(f, p) be that output over the true one. As p goes
round, R is a Fourier series:

    R(f, p) = sum over m of H(f + m) exp(2 pi j m p)

H is the whole response, and each term is a tone at f + m, which the output rate then folds. Let B
be the band's edge and r the lower rate. A term below the stop band's edge r - B is the tone itself,
or lands outside the band. So these are the errors:

    in the band    R - 1, which has every image in it
    outside it     R less its terms below that edge, of which there are at most two

The largest magnitude over the phases bounds the error in whatever order the phases come.
"""

from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.polynomial.chebyshev import chebpts2

from hdlgen.arrays import Complexes, Floats
from hdlgen.filters.chebyshev import minimax_fit
from hdlgen.filters.frequency import crowded_grid
from hdlgen.filters.ties import Ties
from hdlgen.spec.quantities import Band

_FITTED_POINTS_PER_TAP = 4


@lru_cache(maxsize=8)
def minimax_branches(taps: int, degree: int, band: Band, lower_rate: float, top: float) -> Floats:
    """Gives a row of taps for each power of mu. They are symmetric and antisymmetric by turns."""
    slopes, targets = error_slopes(taps, degree + 1, band, lower_rate, top)
    mirrors = [(-1) ** power for power in range(degree + 1)]
    ties = Ties.of_branches(np.zeros((degree + 1, taps)), mirrors, passes_dc=True)

    def branches(free: Floats) -> Floats:
        return (ties.base + ties.matrix @ free).reshape(-1, taps)

    return minimax_fit(slopes @ ties.base - targets, slopes @ ties.matrix, branches)


def error_slopes(
    taps: int, powers: int, band: Band, lower_rate: float, top: float
) -> tuple[Complexes, Floats]:
    """The errors are slopes @ branches - targets. With mirror symmetry, half the phases will do."""
    points = _FITTED_POINTS_PER_TAP * (taps + 4)
    frequencies = np.r_[
        crowded_grid(band, points), frequencies_outside(band, lower_rate, points // 2, top)
    ]
    mus = chebpts2(2 * powers + 1) / 2
    ratios = (
        delay_turns(taps / 2 - 0.5 - mus, frequencies)[..., None] * tap_lags(taps, frequencies).T
    )
    by_power = np.einsum("mp,mfk->mfpk", np.vander(mus, powers, increasing=True), ratios)
    by_power = by_power.reshape(len(mus), len(frequencies), -1)
    slopes = unwanted_part(by_power, mus + 0.5, frequencies, band, lower_rate)[powers:]
    return slopes.reshape(-1, powers * taps), np.tile(frequencies <= band.high, powers + 1) * 1.0


def frequencies_outside(band: Band, lower_rate: float, points: int, top: float = 0.5) -> Floats:
    """They lie from the band to the `top` tone, on both sides of where a term must be stopped."""
    stop = lower_rate - band.high
    top = top if top >= 0.5 else top * (1 - 1e-6)  # A tone at that very edge has been stopped.
    edges = sorted({band.high, top, min(max(min(stop, 1 - stop), band.high), top)})
    parts = [
        crowded_grid(Band(low, high), max(16, round(2 * points * (high - low))))
        for low, high in pairwise(edges)
    ]
    # A term just at the edge has to be stopped, though its neighbour need not be.
    frequencies = np.concatenate([[], *parts, *([[stop]] if stop <= top else [])])
    return frequencies[frequencies > band.high]


def tap_lags(taps: int, frequencies: Floats) -> Complexes:
    return np.exp(-2j * np.pi * np.outer(np.arange(taps), frequencies))


def delay_turns(delays: Floats, frequencies: Floats) -> Complexes:
    return np.exp(2j * np.pi * np.outer(delays, frequencies))


def phase_shares(phases: Floats) -> Floats:
    """Gives the part of the circle that is nearest to each of these rising phases."""
    around = np.r_[phases[-1] - 1, phases, phases[0] + 1]
    return (around[2:] - around[:-2]) / 2


def unwanted_part(
    ratios: Complexes, phases: Floats, frequencies: Floats, band: Band, lower_rate: float
) -> Complexes:
    """The `ratios` go by phase and frequency. Outside the band, the terms that may stay are fitted
    and taken away. Whatever their amplitudes come out as, what is left bounds the rest."""
    stop, roots = lower_rate - band.high, np.sqrt(phase_shares(phases))[:, None]
    is_outside = frequencies > band.high
    free_terms = is_outside * ((frequencies < stop).astype(int) + (1 - frequencies < stop))
    left = ratios.copy()
    for count in (1, 2):
        terms = np.exp(-2j * np.pi * np.outer(phases, np.arange(count)))
        some = left[:, free_terms == count]
        amplitudes = np.tensordot(np.linalg.pinv(terms * roots) * roots.T, some, 1)
        left[:, free_terms == count] = some - np.tensordot(terms, amplitudes, 1)
    return left
