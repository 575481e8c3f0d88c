"""Short coefficients for a filter whose error is linear in them, or nearly so.

They are settled one at a time, and those that are still free move to make up for each one's error.
With the slopes factored as Q R, the squared error grows by (R[i] . moves)^2 for coefficient i, and
R[i] involves only it and those settled before it. So each has one best value, given those, and may
stray from that by t / R[i, i] at a cost of t. Many t are tried side by side.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import scipy  # Its parts are slow to load, and load only when they are used.

from hdlgen.arrays import Complexes, Floats, Words
from hdlgen.filters.ties import Ties

_FINEST_BITS = 48
_TOLERANCES = np.geomspace(1, 1e-3, 120)

# A pull towards the starting point, for directions that the band hardly constrains.
_PULL = 0.05


@dataclass(frozen=True)
class LinearError:
    """Errors are counted in budgets, so a magnitude of up to 1 will do."""

    coefficients: Floats
    errors: Complexes
    """At those coefficients."""
    slopes: Complexes
    """With a row for each error, and a column for each coefficient."""
    ties: Ties

    def with_few_digits(self) -> Iterator[list[Fraction]]:
        """Sets that should meet the budget, those with the fewest signed digits first."""
        sets = self._settled(
            len(_TOLERANCES), lambda best, room: _few_digits(best, room * _TOLERANCES)
        )
        passing = np.unique(sets[self._peaks(sets) <= 1], axis=0)
        for row in np.argsort(_digit_counts(passing).sum(axis=1), kind="stable"):
            yield _exact(self._polished(passing[row]))
            yield _exact(passing[row])

    def with_few_bits(self, fraction_bits: int | None) -> Iterator[list[Fraction]]:
        """The same, those with the fewest fraction bits first. Or with just that many."""
        scales = np.exp2([fraction_bits] if fraction_bits else np.arange(1.0, _FINEST_BITS))
        scales = scales.clip(max=2.0**_FINEST_BITS)
        sets = self._settled(len(scales), lambda best, _: np.rint(best * scales) / scales)
        return map(_exact, sets[self._peaks(sets) <= 1])

    def _settled(self, count: int, choose: Callable[[Floats, float], Floats]) -> Floats:
        """`choose` takes each trial's best value for a coefficient, and 1 / R[i, i]."""
        ties = self.ties
        start = np.linalg.lstsq(ties.matrix, self.coefficients - ties.base)[0]
        slopes = self.slopes @ ties.matrix / np.sqrt(len(self.errors))
        pull = _PULL * np.linalg.norm(slopes, axis=0).min(initial=np.inf) * np.eye(len(start))
        # Pivoting leaves until last, and so settles first, what the others best make up for.
        stacked = np.vstack([slopes.real, slopes.imag, pull])
        del slopes  # It can take a quarter of a gigabyte.
        _, metric, order = scipy.linalg.qr(stacked, mode="raw", pivoting=True)
        free = np.tile(start[order], (count, 1))
        for i in reversed(range(len(start))):
            best = free[:, i] - (free - start[order]) @ metric[i] / metric[i, i]
            free[:, i] = choose(best, 1 / abs(metric[i, i]))
        return ties.base + free[:, np.argsort(order)] @ ties.matrix.T

    def _peaks(self, sets: Floats) -> Floats:
        return np.abs(self.errors + (sets - self.coefficients) @ self.slopes.T).max(axis=1)

    def _polished(self, values: Floats) -> Floats:
        """Drops last digits for as long as one can go, the one that costs least first."""
        matrix = self.ties.matrix
        moves = self.slopes @ matrix
        while True:
            free = np.linalg.lstsq(matrix, values - self.ties.base)[0].astype(float)
            mantissas = _mantissas(free)
            last = (mantissas & -mantissas) * (
                2 - (mantissas // np.maximum(mantissas & -mantissas, 1) & 3)
            )
            steps = np.ldexp(-last, -_FINEST_BITS)
            trials = values + (matrix * steps).T
            errors = self.errors + self.slopes @ (values - self.coefficients)
            peaks = np.abs(errors[:, None] + moves * steps).max(axis=0)
            shorter = _digit_counts(trials).sum(axis=1) < _digit_counts(values).sum()
            if not (allowed := shorter & (peaks <= 1)).any():
                return values
            values = trials[np.where(allowed, peaks, np.inf).argmin()]


def _few_digits(values: Floats, tolerances: Floats) -> Floats:
    """As `graph.passes.digits.with_few_digits`, for many at once."""
    totals, tolerances = np.zeros_like(values), tolerances.clip(min=2.0 ** (2 - _FINEST_BITS))
    while (unsettled := np.abs(rests := values - totals) > tolerances).any():
        nearest_power = np.ldexp(np.sign(rests), np.frexp(rests * 2 / 3)[1])
        totals += nearest_power * unsettled
    return totals


def _mantissas(values: Floats) -> Words:
    return np.rint(np.ldexp(values, _FINEST_BITS)).astype(np.int64)


def _digit_counts(values: Floats) -> Words:
    """A number has a signed digit wherever it differs from three times itself."""
    mantissas = np.abs(_mantissas(values))
    return np.bitwise_count(mantissas ^ 3 * mantissas).astype(np.int64)


def _exact(values: Floats) -> list[Fraction]:
    return [Fraction(value) for value in values.tolist()]
