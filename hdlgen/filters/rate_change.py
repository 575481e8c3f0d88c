"""The fixed filters that divide a rate by a whole number, or double it.

Each has mirrored taps, and so delays every tone alike. Frequencies here are in cycles per sample of
a filter's faster side.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from fractions import Fraction
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from flint import fmpz_poly

from hdlgen.arrays import Floats
from hdlgen.filters.frequency import crowded_grid
from hdlgen.filters.ties import Ties
from hdlgen.spec.quantities import Band

DOUBLING = Fraction(1, 2)

_POINTS_PER_TAP = 4
# Between two stop bands nothing lands in the band, but later filters count on a gain under 1.
_GAIN_BETWEEN_STOP_BANDS = 0.7


class StageKind(StrEnum):
    HALF_BAND = "half-band"
    """Every other tap is zero, and the middle one is a half."""
    POLYPHASE = "polyphase"
    COMB = "comb"
    FRACTIONAL = "fractional"
    """This one is no fixed filter: it has taps for each phase."""


@cache
def comb_taps(factor: int, order: int) -> tuple[Fraction, ...]:
    """These are the taps of `order` moving averages in a row, each over `factor` samples."""
    counts = (fmpz_poly([1] * factor) ** order).coeffs()
    return tuple(Fraction(int(count), factor**order) for count in counts)


def comb_gains(factor: int, order: int, frequencies: Floats) -> Floats:
    """The frequencies are from 0 to a half."""
    return (np.sinc(factor * frequencies) / np.sinc(frequencies)) ** order


def cosines(taps: int, frequencies: Floats) -> Floats:
    """Gives what each of that many mirrored taps adds to the gain at each frequency."""
    return np.cos(2 * np.pi * np.outer(frequencies, np.arange(taps) - (taps - 1) / 2))


@dataclass(frozen=True)
class FixedFilter:
    kind: StageKind
    step: Fraction
    """It is a whole number, or `DOUBLING`."""
    taps: tuple[Fraction, ...]
    """They add up to 1."""

    @property
    def phases(self) -> list[tuple[Fraction, ...]]:
        """These are the taps on the input for each output phase. Each set adds up to 1."""
        count = self.step.denominator
        return [tuple(count * tap for tap in self.taps[phase::count]) for phase in range(count)]

    @property
    def delay(self) -> Fraction:
        """It is in input samples."""
        return Fraction(len(self.taps) - 1, 2 * self.step.denominator)

    @property
    def comb_order(self) -> int:
        return (len(self.taps) - 1) // (int(self.step) - 1)

    @cached_property
    def peak_gain(self) -> float:
        """No signal comes out more than this many times as large."""
        return max(float(sum(map(abs, taps))) for taps in self.phases)

    def gains(self, frequencies: Floats) -> Floats:
        """These are real, since they leave out the delay. The frequencies are from 0 to a half."""
        if self.kind is StageKind.COMB:
            return comb_gains(int(self.step), self.comb_order, frequencies)
        series = np.array(self.taps[len(self.taps) // 2 :], float) * 2
        series[0] /= 2
        return np.asarray(np.polynomial.chebyshev.chebval(np.cos(2 * np.pi * frequencies), series))


class Aim(NamedTuple):
    """This is what a fixed filter has to do."""

    band: Band
    stop_bands: tuple[Band, ...]
    band_error: float
    stop_gain: float
    comb: tuple[int, int] | None = None
    """It makes up for the droop of a comb with this factor and order, which stands just ahead."""

    def errors(self, taps: int) -> tuple[Floats, Floats]:
        """The errors of an odd number of taps are `slopes @ taps - targets`, counted in budgets."""
        passing = _grid(self.band, taps)
        droop = comb_gains(*self.comb, passing / self.comb[0]) if self.comb else np.ones(1)
        rows = [cosines(taps, passing) * droop[:, None] / self.band_error]
        rows += [cosines(taps, _grid(band, taps)) / self.stop_gain for band in self.stop_bands]
        gaps = zip(self.stop_bands, [*self.stop_bands[1:], Band(0.5, 0.5)], strict=True)
        rows += [
            cosines(taps, _grid(Band(below.high, above.low), taps)) / _GAIN_BETWEEN_STOP_BANDS
            for below, above in gaps
            if below.high < above.low
        ]
        slopes = np.vstack(rows)
        return slopes, (np.arange(len(slopes)) < len(passing)) / self.band_error


def _grid(band: Band, taps: int) -> Floats:
    points = round(2 * _POINTS_PER_TAP * taps * (band.high - band.low))
    return crowded_grid(band, 16 + 2 * points)


def folding_bands(factor: int, edge: float) -> tuple[Band, ...]:
    """What is in these bands lands below `edge` when one sample in `factor` is kept."""
    middles = (multiple / factor for multiple in range(1, factor // 2 + 1))
    return tuple(Band(middle - edge, min(middle + edge, 0.5)) for middle in middles)


def ties_of(kind: StageKind, step: Fraction, taps: int) -> Ties:
    """Keeps the taps mirrored, and each output phase's gain at DC exact."""
    if kind is StageKind.POLYPHASE and step != DOUBLING:
        return Ties.of_taps(np.zeros(taps), 1, 1)
    even, odd = (Ties.of_taps(np.zeros(count), 1, 1) for count in ((taps + 1) // 2, taps // 2))
    if kind is StageKind.HALF_BAND:
        odd = Ties(odd.base, odd.matrix[:, :0])
    both, places = Ties.side_by_side([even, odd]), np.r_[:taps:2, 1:taps:2].argsort()
    return Ties(both.base[places] / 2, both.matrix[places])


def lengths_of(kind: StageKind, most: int) -> Sequence[int]:
    """These are the numbers of taps that leave something to choose."""
    return range(7, most + 1, 4) if kind is StageKind.HALF_BAND else range(5, most + 1, 2)
