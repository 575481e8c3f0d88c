"""This rounds a filter to short coefficients, if its error is linear in them or nearly so.

The sets that meet a budget fill a long, thin region, because one coefficient can make up for
another's error. Rounding each by itself misses it. So they are settled one at a time, and those
that are still free move to make up for each one's error.

With the slopes factored as Q R, the squared error grows by (R[i] . moves)^2 for coefficient i, and
R[i] involves only it and those settled before it. So each has one best value, given those, and may
stray from that by t / R[i, i] at a cost of t^2. Many sets are settled side by side:

    for few digits   each has a t of its own, and takes the shortest number within that reach
    for few bits     each branches to the nearest multiples of the last bit, and the cheapest go on

The second is a beam search for the nearest points of a lattice.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import islice

import numpy as np
import scipy  # Its parts are slow to load, and load only when they are used.

from hdlgen.arrays import Complexes, Floats, Words
from hdlgen.filters.ties import Ties

FINEST_BITS = 48

_TOLERANCES = np.geomspace(1, 1e-3, 120)
_BEAM = 256
_RETRY_TOLERANCES, _RETRY_OCTAVES = np.geomspace(1, 0.03, _BEAM)[:, None], 3
_REACH = np.arange(-4, 5)

# The linear model is rough at short wordlengths, so it only rules out what is far off.
_HOPELESS = 3.0
_SCREENED = 48

# The caller checks each set exactly, which is slow.
_MOST_SETS, _CHEAP_SETS = 12, 3

# A pull towards the starting point, for directions that the band hardly constrains. The first is
# a share of the weakest coefficient's slope. The second is in budgets, and lets sets roam.
_PULL, _SLIGHT_PULL = 0.05, 0.25


@dataclass(frozen=True)
class LinearError:
    """Its errors are counted in budgets, so a magnitude of up to 1 will do."""

    coefficients: Floats
    errors: Complexes
    """These are the errors at those coefficients."""
    slopes: Complexes
    """It has a row for each error, and a column for each coefficient."""
    ties: Ties
    true_peaks: Callable[[Floats], Floats] | None = None
    """This gives the true largest error of each of some sets. With it, sets may roam beyond where
    the error is linear."""

    def with_few_digits(self, retries: int = 0) -> Iterator[list[Fraction]]:
        """Yields sets that should meet the budget, those with the fewest signed digits first.

        Each retry is a beam of sets in which every coefficient has a random reach of its own.
        """
        words = np.random.PCG64(0).random_raw  # NumPy promises never to change this stream.

        def at_random(best: Floats, room: float) -> Floats:
            octaves = _RETRY_OCTAVES * (words(best.shape) / 2.0**64 - 0.5)
            return _few_digits(best, room * _RETRY_TOLERANCES * np.exp2(octaves))

        reaches = _TOLERANCES[:, None]
        sets = self._settled(len(reaches), lambda best, room: _few_digits(best, room * reaches))
        sets = np.vstack([sets, *(self._settled(_BEAM, at_random) for _ in range(retries))])
        passing = np.unique(sets[self._peaks(sets) <= 1], axis=0)
        ranked = passing[np.argsort(_digit_counts(passing).sum(axis=1), kind="stable")]
        both = (each for values in ranked for each in (self._polished(values), values))
        return map(_exact, islice(both, _MOST_SETS))

    def with_few_bits(self, given: int | None, most: int = FINEST_BITS) -> Iterator[list[Fraction]]:
        """Does the same for the fewest fraction bits, or for just the `given` number. At each
        length, it yields the cheapest sets and then the most accurate."""
        for fraction_bits in [given] if given else range(1, most + 1):
            sets, peaks = self._on_lattice(fraction_bits, _HOPELESS if self.true_peaks else 1)
            if len(passing := sets[peaks <= 1]):
                cheapest = np.argsort(_multiplier_bits(passing), kind="stable")[:_CHEAP_SETS]
                yield from (_exact(passing[row]) for row in dict.fromkeys([*cheapest, 0]))

    def nearest(self, fraction_bits: int) -> Iterator[tuple[float, list[Fraction]]]:
        """Yields the least peak error with that many bits and its set, within the budget or not."""
        sets, peaks = self._on_lattice(fraction_bits, np.inf)
        return zip(peaks[:1], map(_exact, sets), strict=False)

    def _on_lattice(self, fraction_bits: int, hopeless: float) -> tuple[Floats, Floats]:
        """Gives sets and their peak errors, the most accurate first."""
        scale = 2.0 ** min(fraction_bits, FINEST_BITS)
        # From an error within 1 to one within `hopeless`, the rms move is at most their sum.
        sets = self._settled(
            1, lambda best, _: (np.rint(best * scale) + _REACH) / scale, (1 + hopeless) ** 2
        )
        estimates = self._peaks(sets)
        kept = np.argsort(estimates, kind="stable")[:_SCREENED]
        kept = kept[estimates[kept] <= hopeless]
        peaks = self.true_peaks(sets[kept]) if self.true_peaks and len(kept) else estimates[kept]
        order = np.argsort(peaks, kind="stable")
        return sets[kept[order]], peaks[order]

    @cached_property
    def _factored(self) -> tuple[Floats, Floats, Words]:
        """These are the free coefficients and R, both rearranged, and the arrangement."""
        ties = self.ties
        start = np.linalg.lstsq(ties.matrix, self.coefficients - ties.base)[0].astype(float)
        slopes = self.slopes @ ties.matrix / np.sqrt(len(self.errors))
        sensitivities = np.linalg.norm(slopes, axis=0)
        pull = _SLIGHT_PULL if self.true_peaks else _PULL * sensitivities.min(initial=np.inf)
        stacked = np.vstack([slopes.real, slopes.imag, np.diag(np.full(len(start), pull))])
        del slopes  # It can take a quarter of a gigabyte.
        if self.true_peaks:  # A beam that roams does best if it settles the most sensitive first.
            order = np.argsort(sensitivities, kind="stable")
            return start[order], np.asarray(np.linalg.qr(stacked[:, order], "r")), order
        # Pivoting leaves until last, and so settles first, what the others best make up for.
        _, metric, order = scipy.linalg.qr(stacked, mode="raw", pivoting=True)
        return start[order], metric, order

    def _settled(
        self, count: int, choices: Callable[[Floats, float], Floats], most_cost: float = np.inf
    ) -> Floats:
        """Starts from `count` sets. `choices` takes a column of their best values for a coefficient
        and 1 / R[i, i], and gives a row for each, of the values that it may take."""
        start, metric, order = self._factored
        free, costs = np.tile(start, (count, 1)), np.zeros(count)
        for i in reversed(range(len(start))):
            best = (free[:, i] - (free - start) @ metric[i] / metric[i, i])[:, None]
            values = choices(best, 1 / abs(metric[i, i]))
            totals = (costs[:, None] + (metric[i, i] * (values - best)) ** 2).ravel()
            kept = np.sort(np.argsort(totals, kind="stable")[:_BEAM])
            if not len(kept := kept[totals[kept] <= most_cost]):
                return np.empty((0, len(self.coefficients)))
            free, costs = free[kept // values.shape[1]], totals[kept]
            free[:, i] = values.flat[kept]
        return self.ties.base + free[:, np.argsort(order)] @ self.ties.matrix.T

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
            changes = np.ldexp(-last, -FINEST_BITS)
            trials = values + (matrix * changes).T
            errors = self.errors + self.slopes @ (values - self.coefficients)
            peaks = np.abs(errors[:, None] + moves * changes).max(axis=0)
            shorter = _digit_counts(trials).sum(axis=1) < _digit_counts(values).sum()
            if not (allowed := shorter & (peaks <= 1)).any():
                return values
            values = trials[np.where(allowed, peaks, np.inf).argmin()]


def _few_digits(values: Floats, tolerances: Floats) -> Floats:
    """Does what `graph.passes.digits.with_few_digits` does, for many values at once."""
    totals, tolerances = np.zeros_like(values), tolerances.clip(min=2.0 ** (2 - FINEST_BITS))
    while (unsettled := np.abs(rests := values - totals) > tolerances).any():
        nearest_power = np.ldexp(np.sign(rests), np.frexp(rests * 2 / 3)[1])
        totals += nearest_power * unsettled
    return totals


def _mantissas(values: Floats) -> Words:
    return np.rint(np.ldexp(values, FINEST_BITS)).astype(np.int64)


def _digit_counts(values: Floats) -> Words:
    """A number has a signed digit wherever it differs from three times itself."""
    mantissas = np.abs(_mantissas(values))
    return np.bitwise_count(mantissas ^ 3 * mantissas).astype(np.int64)


def _multiplier_bits(sets: Floats) -> Words:
    """Estimates each set's cost by the significant bits of its values that are no power of two."""
    mantissas = np.abs(_mantissas(sets))
    odd_parts = mantissas // np.maximum(mantissas & -mantissas, 1)
    return np.where(odd_parts > 1, np.frexp(odd_parts)[1], 0).sum(axis=1, dtype=np.int64)


def _exact(values: Floats) -> list[Fraction]:
    return [Fraction(value) for value in values.tolist()]
