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

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np
from numpy.polynomial.chebyshev import chebpts2

from hdlgen.arrays import Complexes, Floats, Words
from hdlgen.filters.chebyshev import minimax_fit
from hdlgen.filters.deviation import WorstCase, ripple_margin, worst_of_many
from hdlgen.filters.frequency import crowded_grid
from hdlgen.filters.ties import Ties
from hdlgen.filters.variable import GRID_BITS, HALF, VariableDesign
from hdlgen.spec.quantities import Band

_FITTED_POINTS_PER_TAP = 4
_CHECKED_POINTS_PER_TAP = 16


@dataclass(frozen=True, kw_only=True)
class ResamplingDesign(VariableDesign):
    """A step and a fraction are both a phase, in units of 1 / `fraction_count`. Here a higher mu is
    a later output, and so a shorter delay."""

    is_exact: bool
    """Whether every output falls on one of these phases. If not, it takes the one before it."""
    lower_rate: float = 1

    @property
    def offset(self) -> int:
        return int(self.shortest_delay) + 1

    @property
    def fraction_count(self) -> int:
        return len(self.steps)

    @property
    def mu_bits(self) -> int | None:
        count = self.fraction_count
        return count.bit_length() - 1 if count.bit_count() == 1 else None

    def fraction(self, step: int) -> int:
        return step

    def whole(self, step: int) -> int:
        return 0

    def mu(self, fraction: int) -> Fraction:
        return Fraction(fraction, self.fraction_count) - HALF

    def mus(self, fractions: Words) -> Floats:
        return fractions / self.fraction_count - 0.5

    def filter_delay(self, fraction: int) -> Fraction:
        return self.offset - Fraction(fraction, self.fraction_count)

    @property
    def example_step(self) -> int:
        return 3 * self.fraction_count // 10 or 1

    @property
    def spacing(self) -> int:
        return max(1, self.fraction_count >> GRID_BITS)

    @cached_property
    def fractions(self) -> Words:
        """Evenly spread, with the last, and with one for each place of mu's lowest bit."""
        if (count := self.fraction_count) <= 1 << GRID_BITS:
            return np.arange(count)
        spread = np.arange(0, count, self.spacing)
        fine = count // 2 + (1 << np.arange(self.spacing.bit_length()))
        return np.unique(np.concatenate([spread, fine, [count - 1]]))

    def _extremes(self, weights: Floats | None) -> tuple[Floats, Floats]:
        """Rows of weights with their true phases. The error is all but linear in how late an output
        is for its row, so it is largest at one end."""
        weights = self.weights if weights is None else weights
        if self.is_exact:
            return weights, self.fractions / self.fraction_count
        ends = np.add.outer(self.fractions, [0, 1]).ravel()
        return weights.repeat(2, axis=0), ends / self.fraction_count

    def _ratios(self, frequencies: Floats, weights: Floats | None) -> tuple[Complexes, Floats]:
        """R by phase and frequency, and those phases."""
        rows, phases = self._extremes(weights)
        turns = _turns(self.offset - phases, frequencies)
        return rows @ _lags(self.tap_count, frequencies) * turns, phases

    def worst_case(self, band: Band, weights: Floats | None = None) -> WorstCase:
        rows, phases = self._extremes(weights)
        return self._with_margin(worst_of_many(rows, self.tap_count, self.offset - phases, band))

    def aliasing(self, band: Band, weights: Floats | None = None) -> float:
        frequencies = _outside(band, self.lower_rate, _CHECKED_POINTS_PER_TAP * self.tap_count)
        between = ripple_margin(1, _CHECKED_POINTS_PER_TAP)
        peak = self.errors(band, frequencies, weights).max(initial=0)
        return float(peak) * between * self.margin

    def errors(self, band: Band, frequencies: Floats, weights: Floats | None = None) -> Floats:
        """For an input tone at each, in the band or not."""
        ratios, phases = self._ratios(frequencies, weights)
        left = _unwanted(ratios[..., None], phases, frequencies, band, self.lower_rate)[..., 0]
        return np.abs(left - (frequencies <= band.high)).max(axis=0)

    def gains(self, frequencies: Floats, weights: Floats | None = None) -> Floats:
        """|H|, at any frequency up to half the number of phases."""
        ratios, phases = self._ratios(frequencies, weights)
        return np.abs(np.average(ratios, axis=0, weights=_shares(phases)))


@lru_cache(maxsize=8)
def minimax_branches(taps: int, degree: int, band: Band, lower_rate: float) -> Floats:
    """With a row for each power of mu. They are symmetric and antisymmetric by turns."""
    slopes, targets = error_slopes(taps, degree + 1, band, lower_rate)
    mirrors = [(-1) ** power for power in range(degree + 1)]
    ties = Ties.of_branches(np.zeros((degree + 1, taps)), mirrors, passes_dc=True)

    def branches(free: Floats) -> Floats:
        return (ties.base + ties.matrix @ free).reshape(-1, taps)

    return minimax_fit(slopes @ ties.base - targets, slopes @ ties.matrix, branches)


def error_slopes(taps: int, powers: int, band: Band, lower_rate: float) -> tuple[Complexes, Floats]:
    """The errors are slopes @ branches - targets. With mirror symmetry, half the phases will do."""
    points = _FITTED_POINTS_PER_TAP * (taps + 4)
    frequencies = np.r_[crowded_grid(band, points), _outside(band, lower_rate, points // 2)]
    mus = chebpts2(2 * powers + 1) / 2
    ratios = _turns(taps / 2 - 0.5 - mus, frequencies)[..., None] * _lags(taps, frequencies).T
    by_power = np.einsum("mp,mfk->mfpk", np.vander(mus, powers, increasing=True), ratios)
    by_power = by_power.reshape(len(mus), len(frequencies), -1)
    slopes = _unwanted(by_power, mus + 0.5, frequencies, band, lower_rate)[powers:]
    return slopes.reshape(-1, powers * taps), np.tile(frequencies <= band.high, powers + 1) * 1.0


def _outside(band: Band, lower_rate: float, points: int) -> Floats:
    """Input frequencies above the band, on both sides of where a term enters the stop band."""
    stop = lower_rate - band.high
    edges = sorted({band.high, 0.5, min(max(min(stop, 1 - stop), band.high), 0.5)})
    parts = [
        crowded_grid(Band(low, high), max(16, round(2 * points * (high - low))))
        for low, high in pairwise(edges)
    ]
    # A term just at the edge has to be stopped, though its neighbour need not be.
    frequencies = np.concatenate([[], *parts, *([[stop]] if stop <= 0.5 else [])])
    return frequencies[frequencies > band.high]


def _lags(taps: int, frequencies: Floats) -> Complexes:
    return np.exp(-2j * np.pi * np.outer(np.arange(taps), frequencies))


def _turns(delays: Floats, frequencies: Floats) -> Complexes:
    return np.exp(2j * np.pi * np.outer(delays, frequencies))


def _shares(phases: Floats) -> Floats:
    """The part of the circle that each is nearest to. They rise."""
    around = np.r_[phases[-1] - 1, phases, phases[0] + 1]
    return (around[2:] - around[:-2]) / 2


def _unwanted(
    ratios: Complexes, phases: Floats, frequencies: Floats, band: Band, lower_rate: float
) -> Complexes:
    """By phase, frequency and anything else. Outside the band, the terms that may stay are fitted
    and taken away. Whatever their amplitudes come out as, what is left bounds the rest."""
    stop, roots = lower_rate - band.high, np.sqrt(_shares(phases))[:, None]
    is_outside = frequencies > band.high
    free_terms = is_outside * ((frequencies < stop).astype(int) + (1 - frequencies < stop))
    left = ratios.copy()
    for count in (1, 2):
        terms = np.exp(-2j * np.pi * np.outer(phases, np.arange(count)))
        some = left[:, free_terms == count]
        amplitudes = np.tensordot(np.linalg.pinv(terms * roots) * roots.T, some, 1)
        left[:, free_terms == count] = some - np.tensordot(terms, amplitudes, 1)
    return left
