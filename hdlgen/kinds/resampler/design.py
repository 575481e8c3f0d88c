"""A resampler's filter at each phase. `filters/resampling.py` derives its errors, and names R."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, partial

import numpy as np

from hdlgen.arrays import Complexes, Floats, Words
from hdlgen.filters.deviation import Deviation, WorstCase, ripple_margin, worst_of_many
from hdlgen.filters.resampling import (
    delay_turns,
    error_slopes,
    frequencies_outside,
    phase_shares,
    tap_lags,
    unwanted_part,
)
from hdlgen.filters.variable import GRID_BITS, HALF, INTERPOLATION_ERRORS, VariableDesign
from hdlgen.filters.variable_designs import family_at_order
from hdlgen.spec import Spec
from hdlgen.spec.block import highest_tone
from hdlgen.spec.limits import MAX_EXACT_PHASES, STEP_BITS
from hdlgen.spec.quantities import Band

_CHECKED_POINTS_PER_TAP = 16
_MOST_VALUES = 1 << 18
"""A search works out the error at this many phases times frequencies, or at few more."""
_PHASE_BITS = 16
"""The phase has this many without a budget. Mu then still fits one side of any DSP block."""
_PHASE_SHARE = 0.12
"""The phase's last bit takes this much of a budget, and a table's interpolation as much again."""


@dataclass(frozen=True, kw_only=True)
class ResamplingDesign(VariableDesign):
    """An index and a fraction are both a phase, in units of 1 / `fraction_count`. Here a higher mu
    is a later output, and so a shorter delay."""

    is_exact: bool
    """If so, every output falls on one of these phases. If not, it takes the one before it."""
    highest_tone: float = 0.5
    """In a chain, the blocks ahead may have stopped every tone above this."""

    @classmethod
    def choices(cls, spec: Spec) -> list[VariableDesign]:
        """A ratio L/M has L phases, and a table can have them all. Farrow's structure needs a power
        of two of them, and so does a step that is tuned."""
        run_time, prototype = family_at_order(spec)
        assert run_time.resampling is not None, "a resampler gets no other family"
        design = partial(
            cls,
            transfer=run_time.resampling(spec, prototype.order),
            shortest_delay=Fraction(prototype.order - 1, 2),
            lower_rate=spec.steps.lower_rate,
            highest_tone=highest_tone(spec),
            title=prototype.title,
            band=prototype.band,
        )
        phases, (bits, table_bits) = spec.steps.nominal.denominator, _phase_bits(spec)
        exact = design(indices=range(phases), is_exact=True)
        rounded = design(indices=range(1 << bits), is_exact=False, table_bits=table_bits)
        if spec.steps.shortest < spec.steps.longest or phases > MAX_EXACT_PHASES:
            return [rounded]
        return [exact, rounded] if phases.bit_count() > 1 else [exact]

    @property
    def is_too_fine_for_tables(self) -> bool:
        """Under a budget, its tables are interpolated and stay short."""
        return self.is_sampled and self.table_bits is None

    @property
    def offset(self) -> Fraction:
        return self.shortest_delay + 1

    @property
    def fraction_count(self) -> int:
        return len(self.indices)

    @property
    def mu_bits(self) -> int | None:
        count = self.fraction_count
        return count.bit_length() - 1 if count > 1 and count.bit_count() == 1 else None

    def fraction(self, index: int) -> int:
        return index

    def whole(self, index: int) -> int:
        return 0

    def mu(self, fraction: int) -> Fraction:
        return Fraction(fraction, self.fraction_count) - HALF

    def mus(self, fractions: Words) -> Floats:
        return fractions / self.fraction_count - 0.5

    def filter_delay(self, fraction: int) -> Fraction:
        return self.offset - Fraction(fraction, self.fraction_count)

    @property
    def example_index(self) -> int:
        return 3 * self.fraction_count // 10 or min(1, self.fraction_count - 1)

    @property
    def spacing(self) -> int:
        return max(1, self.fraction_count >> GRID_BITS)

    @cached_property
    def fractions(self) -> Words:
        """They are evenly spread, with the last, and one for each place of mu's lowest bit."""
        if (count := self.fraction_count) <= 1 << GRID_BITS:
            return np.arange(count)
        spread = np.arange(0, count, self.spacing)
        fine = count // 2 + (1 << np.arange(self.spacing.bit_length()))
        return np.unique(np.concatenate([spread, fine, [count - 1]]))

    def _extremes(self, weights: Floats | None) -> tuple[Floats, Floats]:
        """Gives rows of weights and their true phases. The error is all but linear in how late an
        output is for its row, so it is largest at one end."""
        weights = self.weights if weights is None else weights
        if self.is_exact:
            return weights, self.fractions / self.fraction_count
        ends = np.add.outer(self.fractions, [0, 1]).ravel()
        return weights.repeat(2, axis=0), ends / self.fraction_count

    def ratios(self, frequencies: Floats, weights: Floats | None) -> tuple[Complexes, Floats]:
        """Gives R by phase and frequency, and those phases."""
        rows, phases = self._extremes(weights)
        turns = delay_turns(float(self.offset) - phases, frequencies)
        return rows @ tap_lags(self.tap_count, frequencies) * turns, phases

    def worst_case(self, band: Band, weights: Floats | None = None) -> WorstCase:
        rows, phases = self._extremes(weights)
        delays = float(self.offset) - phases
        return self._with_margin(worst_of_many(rows, self.tap_count, delays, band, _MOST_VALUES))

    def aliasing(self, band: Band, weights: Floats | None = None) -> float:
        between = ripple_margin(1, _CHECKED_POINTS_PER_TAP)
        return float(self.aliases(band, weights)[1].max(initial=0)) * between * self.margin

    def aliases(self, band: Band, weights: Floats | None = None) -> tuple[Floats, Floats]:
        """Gives tones outside the band, and how much of each can land in it."""
        points = _CHECKED_POINTS_PER_TAP * self.tap_count
        frequencies = frequencies_outside(band, self.lower_rate, points, self.highest_tone)
        return frequencies, self.errors(band, frequencies, weights)

    def errors(self, band: Band, frequencies: Floats, weights: Floats | None = None) -> Floats:
        """Gives the error for an input tone at each frequency, in the band or not."""
        ratios, phases = self.ratios(frequencies, weights)
        left = unwanted_part(ratios[..., None], phases, frequencies, band, self.lower_rate)[..., 0]
        return np.abs(left - (frequencies <= band.high)).max(axis=0)

    def gains(self, frequencies: Floats, weights: Floats | None = None) -> Floats:
        """Gives |H|, at any frequency up to half the number of phases."""
        ratios, phases = self.ratios(frequencies, weights)
        return np.abs(np.average(ratios, axis=0, weights=phase_shares(phases)))

    def linear_errors(
        self, branches: Floats, band: Band, budget: Deviation, *, is_mirrored: bool
    ) -> tuple[Complexes, Complexes]:
        """These leave out the phase's last bit, which has its own part of the budget."""
        shape = self.tap_count, len(branches)
        slopes, targets = error_slopes(*shape, band, self.lower_rate, self.highest_tone)
        late_error = 0 if self.is_exact else 2 * math.pi * band.high / self.fraction_count
        allowed = budget.response - late_error
        return (slopes @ branches.ravel() - targets) / allowed, slopes / allowed


def _phase_bits(spec: Spec) -> tuple[int, dict[int, int] | None]:
    """Gives the bits of the phase, and of a table's address.

    An output that is h late turns a tone at w by w h. A tap's derivatives are like those of the
    highest tone, and are powers of its w.
    """
    if (budget := spec.response_budget) is None or (band := spec.band_of_interest) is None:
        return _PHASE_BITS, None
    share = _PHASE_SHARE * budget
    phase_bits = math.ceil(math.log2(2 * math.pi * band.high / share))
    table_bits = {
        degree: min(max(math.ceil(math.log2(entries)), 2), GRID_BITS - 1)
        for degree, error in INTERPOLATION_ERRORS.items()
        for entries in [2 * math.pi * highest_tone(spec) * (error / share) ** (1 / (degree + 1))]
    }
    return min(max(phase_bits, 4), STEP_BITS), table_bits
