"""Finds the shortest filters, with the shortest taps, that correct the skews within a budget."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from hdlgen.arrays import Complexes, Floats
from hdlgen.bisection import first_enough
from hdlgen.filters.chebyshev import minimax_fit
from hdlgen.filters.deviation import ripple_margin
from hdlgen.filters.frequency import crowded_grid
from hdlgen.filters.ties import Ties
from hdlgen.kinds.interleaved.design import (
    MOST_STAGES,
    Cascade,
    FilterBank,
    Stage,
    Taps,
    offsets,
    reach_of,
    uneven_tones,
)
from hdlgen.kinds.interleaved.worst_skews import CascadeErrors
from hdlgen.planning.search.short_coefficients import LinearError
from hdlgen.spec.limits import MAX_FIR_ORDER
from hdlgen.spec.quantities import Band
from hdlgen.spec.side_port import Codes

_LONGEST_REACH = MAX_FIR_ORDER // 2
_POINTS_PER_TAP = 12

# A fit has to leave this much of its tolerance for rounding its taps.
_ROUNDING_ROOM = 1.15

# A skew between two codes may take this much of the budget. One more bit costs next to nothing.
_CODES_SHARE = 1 / 16

# Each derivative may add the first of these shares of the budget that works. Their errors peak in
# different places, so the first are more than could be simply added up.
_SHARES = (0.8, 0.6, 0.45, 0.33, 0.22, 0.14, 0.08, 0.03)

# A derivative's gain outside the band passes on the images, so it is held to this much of what the
# exact one has. `minimax_fit` holds a gain to 2.
_IMAGE_GAIN = 1.1 / 2


class Grid(NamedTuple):
    frequencies: Floats
    margin: float
    """Between them, an error can be this many times larger."""

    @classmethod
    def of(cls, band: Band, span: int) -> "Grid":
        points = _POINTS_PER_TAP * (span + 4)
        return cls(crowded_grid(band, points), ripple_margin(span + 2, points))


@dataclass(frozen=True)
class _Aim:
    band: Band
    tones: Callable[[int, Floats], Complexes]
    """For a reach and some frequencies, this gives what each tap adds to the response."""
    derivative: int = 0
    """The response should be that of this derivative, over its factorial."""

    def shortest(self, tolerance: float, *, for_tables: bool = False) -> Taps | None:
        """A table pays for its words' bits, and shifts and adds for their digits."""

        @cache
        def fitted(reach: int) -> LinearError:
            return self._fitted(reach, tolerance)

        def suffices(reach: int) -> bool:
            return reach > 0 and np.abs(fitted(reach).errors).max() * _ROUNDING_ROOM <= 1

        least = first_enough(suffices, _LONGEST_REACH)
        for reach in filter(suffices, range(least, min(least + 3, _LONGEST_REACH + 1))):
            error = fitted(reach)
            for taps in error.with_few_bits(None) if for_tables else error.with_few_digits():
                return tuple(taps)
        return None

    def _fitted(self, reach: int, tolerance: float) -> LinearError:
        (frequencies, margin), order = Grid.of(self.band, 2 * reach), self.derivative
        middle, scale = np.eye(2 * reach + 1)[reach], 1 / math.factorial(order)
        mirror, total = (-1) ** order if order else 0, None if self.band.low else int(not order)
        ties = Ties.of_taps(middle, mirror, total)
        start = 0 * middle if order else middle
        slopes = self.tones(reach, frequencies) * margin / tolerance
        wanted = (2j * np.pi * frequencies) ** order * scale * margin / tolerance
        gain = _IMAGE_GAIN * (2 * np.pi * max(self.band.high, 0.5)) ** order * scale if order else 1
        taps = gain * minimax_fit(
            slopes @ start - wanted,
            slopes @ ties.matrix,
            lambda free: (start + ties.matrix @ free) / gain,
        )
        return LinearError(taps, slopes @ taps - wanted, slopes, ties)


def filter_bank(
    skews: list[Fraction], band: Band, budget: float, *, for_tables: bool
) -> FilterBank | None:
    """A converter with no skew needs no filter."""
    filters = []
    for converter, skew in enumerate(skews):
        aim = _Aim(band, partial(uneven_tones, np.array(skews, float), converter))
        if not (taps := aim.shortest(budget, for_tables=for_tables) if skew else (Fraction(1),)):
            return None
        filters.append(taps)
    return FilterBank(tuple(skews), tuple(filters))


def bank_errors(bank: FilterBank, band: Band) -> tuple[Floats, Floats]:
    """Gives frequencies, and a bound on |G - 1| around each. Every converter has its own."""
    skews, found = np.array(bank.skews, float), []
    for converter, taps in enumerate(bank.filters):
        frequencies, margin = Grid.of(band, len(taps) - 1)
        gains = uneven_tones(skews, converter, reach_of(taps), frequencies) @ np.array(taps, float)
        found.append([frequencies, margin * np.abs(gains - 1)])
    frequencies, bounds = np.hstack(found)
    return frequencies, bounds


def skew_codes(largest: Fraction, band: Band, budget: float) -> Codes:
    """The range reaches to the first code from `largest` on."""
    step = min(_CODES_SHARE * budget / (np.pi * band.high), float(largest) / 16)
    bits = math.ceil(-math.log2(step))
    return Codes(bits, -(last := math.ceil(largest * 2**bits)), last)


def cascade_errors(
    cascade: Cascade, converters: int, codes: Codes, band: Band
) -> tuple[CascadeErrors, float]:
    """Gives them with their grid's margin. The stages' lags delay every term alike."""
    span = sum(max(map(len, stage.derivatives)) for stage in cascade.stages)
    frequencies, margin = Grid.of(band, span)
    largest, half_code = float(codes.limits[1]), float(codes.samples(1)) / 2
    return CascadeErrors(cascade, converters, largest, half_code, frequencies), margin


def fewest_stages(converters: int, codes: Codes, band: Band, budget: float) -> Cascade | None:
    """Each stage leaves of the error before it about the skew times the band's edge, in radians."""
    largest = float(codes.limits[1])
    left = 2 * np.pi * band.high * largest
    for count in range(1, MOST_STAGES + 1):
        if (remainder := left ** (count + 1) / math.factorial(count + 1)) > budget:
            continue
        for share in _SHARES:
            allowed = share * (budget - remainder)
            if (cascade := _cascade(count, converters, largest, band, allowed)) is None:
                break
            errors, margin = cascade_errors(cascade, converters, codes, band)
            found = errors.worst(enough=budget / margin)
            if found.bound * margin <= budget:
                return cascade
            if found.error > budget + 2 * count * allowed:  # No better filters could do.
                break
    return None


def _cascade(count: int, converters: int, skew: float, band: Band, error: float) -> Cascade | None:
    """Each derivative adds about that `error` to the output."""
    passed_on, stages = min(1, 2 * np.pi * max(band.high, 0.5) * skew), list[Stage]()
    for number in range(1, count + 1):
        derivatives = []
        for order in range(1, number + 1):
            size = (2 * np.pi * band.high) ** order / math.factorial(order)
            tolerance = min(error / (skew**order * passed_on ** (count - number)), size / 2)
            if (taps := _Aim(band, _even_tones, order).shortest(tolerance)) is None:
                return None
            derivatives.append(taps)
        reach = max(map(reach_of, derivatives))
        stages.append(Stage(reach + (-reach % converters if stages else 0), tuple(derivatives)))
    return Cascade(tuple(stages))


def _even_tones(reach: int, frequencies: Floats) -> Complexes:
    return np.exp(2j * np.pi * np.outer(frequencies, offsets(reach)))
