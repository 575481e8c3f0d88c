"""Finds the shortest fixed filter for an aim, and rounds it to short coefficients."""

import math
from fractions import Fraction
from functools import lru_cache
from itertools import chain

import numpy as np

from hdlgen.arrays import Complexes
from hdlgen.filters.lawson import LinearFit
from hdlgen.filters.rate_change import Aim, FixedFilter, StageKind, lengths_of, ties_of
from hdlgen.planning.search.short_coefficients import FINEST_BITS, LinearError
from hdlgen.spec.limits import MAX_BLOCK_TAPS

# A fit that takes more of its budget than this leaves too little for rounding.
_MOST_FITTED_ERROR = 0.9
_LENGTHS_TRIED = 3


@lru_cache(maxsize=64)
def shortest_filter(
    kind: StageKind, step: Fraction, aim: Aim, guess: int, *, counts_digits: bool, bits: int | None
) -> FixedFilter | None:
    """It starts from a `guess` at the taps. The coefficients have the fewest signed digits if it
    `counts_digits`, and otherwise the fewest bits, or the given `bits`."""
    lengths = lengths_of(kind, MAX_BLOCK_TAPS)
    place = min(int(np.searchsorted(lengths, guess)), len(lengths) - 1)
    for taps in lengths[_first_that_fits(kind, step, aim, place) :][:_LENGTHS_TRIED]:
        error = _fitted(kind, step, aim, taps)
        if counts_digits and bits is None:
            sets = error.with_few_digits()
        else:
            fewest = max(1, math.floor(-math.log2(max(aim.band_error, aim.stop_gain))) - 3)
            tried = [bits] if bits else range(fewest, FINEST_BITS + 1)
            sets = chain.from_iterable(map(error.with_few_bits, tried))
        if (found := next(sets, None)) is not None:
            return FixedFilter(kind, step, _without_zero_ends(found))
    return None


def _first_that_fits(kind: StageKind, step: Fraction, aim: Aim, place: int) -> int:
    """The error falls by about the same factor with each length, so two fits tell how far to go."""
    lengths = lengths_of(kind, MAX_BLOCK_TAPS)
    too_short, enough = -1, len(lengths)
    decades = -math.log10(min(aim.band_error, aim.stop_gain))
    while enough - too_short > 1:
        excess = _peak(_fitted(kind, step, aim, lengths[place]).errors) / _MOST_FITTED_ERROR
        too_short, enough = (place, enough) if excess > 1 else (too_short, place)
        further = (place + 2) * math.log10(max(excess, 1e-3)) / max(decades, 1)
        place = min(max(place + math.ceil(further), too_short + 1), enough - 1)
    return enough


def _peak(errors: Complexes) -> float:
    return float(np.abs(errors).max())


@lru_cache(maxsize=16)
def _fitted(kind: StageKind, step: Fraction, aim: Aim, taps: int) -> LinearError:
    (real_slopes, targets), ties = aim.errors(taps), ties_of(kind, step, taps)
    slopes = real_slopes.astype(complex)
    free = LinearFit(slopes @ ties.base - targets, slopes @ ties.matrix).minimax()
    values = ties.base + ties.matrix @ free
    return LinearError(values, slopes @ values - targets, slopes, ties)


def _without_zero_ends(taps: list[Fraction]) -> tuple[Fraction, ...]:
    first = next(place for place, tap in enumerate(taps) if tap)
    return tuple(taps[first : len(taps) - first])
