"""What a chain of filters does to a tone, from the core's input to its output.

A filter that keeps one sample in M scales a tone, and folds its frequency. One that doubles the
rate makes two tones of it. Either way the fractional block, if there is one, gets pure tones, and
`filters/resampling.py` says what that leaves of each. What it leaves is bounded but is no tone, so
the filters behind it count with their peak gain.

Frequencies are in cycles per sample of the core's input, unless they are a block's `own`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np

from hdlgen.arrays import Floats
from hdlgen.filters.deviation import Deviation, WorstCase, ripple_margin
from hdlgen.filters.frequency import DB_PER_NEPER, crowded_grid
from hdlgen.filters.rate_change import DOUBLING, FixedFilter
from hdlgen.filters.resampling import frequencies_outside, phase_shares
from hdlgen.fixed.variable_realisation import VariableRealisation
from hdlgen.kinds.resampler.design import ResamplingDesign
from hdlgen.spec.quantities import Band

_POINTS_PER_TAP = 16
_MARGIN = ripple_margin(1, _POINTS_PER_TAP)


class Alias(NamedTuple):
    """A tone at this frequency, outside the band, lands in it with up to this gain."""

    gain: float
    frequency: float


NO_ALIAS = Alias(0, 0)


@dataclass(frozen=True)
class ChainResponse:
    band: Band
    ahead: Sequence[FixedFilter]
    fractional: VariableRealisation | None = None
    behind: Sequence[FixedFilter] = ()
    negligible: float = 0
    """An alias that is down to this gain is followed no further, as there can be millions."""

    @cached_property
    def _period(self) -> float:
        """The fractional block's input samples are this many of the core's apart."""
        return float(math.prod(each.step for each in self.ahead))

    @property
    def doubles(self) -> bool:
        """Tells whether a block ahead of the fractional one doubles the rate."""
        return any(each.step == DOUBLING for each in self.ahead)

    @cached_property
    def _design(self) -> ResamplingDesign:
        assert self.fractional is not None
        return cast(ResamplingDesign, self.fractional.design)

    @cached_property
    def _rest(self) -> "ChainResponse":
        """This is the chain behind the fractional block."""
        assert self.fractional is not None
        period = self._period * float(self.fractional.spec.steps.nominal)
        return ChainResponse(Band(0, self.band.high * period), self.behind)

    @property
    def _points(self) -> int:
        longest = max((len(each.taps) for each in [*self.ahead[-1:], *self.behind]), default=0)
        own = self._design.tap_count if self.fractional else 0
        return _POINTS_PER_TAP * max(longest, own, 16)

    def _gains_ahead(self, frequencies: Floats) -> Floats:
        """Any frequency will do. Above a half, it is that of an image."""
        gains, period = np.ones(len(frequencies)), 1.0
        for each in self.ahead:
            gains *= each.gains(folded(frequencies * period / each.step.denominator))
            period *= float(each.step)
        return gains

    def gains(self, frequencies: Floats) -> Floats:
        """Gives the magnitude with which a tone, or its image, at each frequency gets through."""
        gains = np.abs(self._gains_ahead(frequencies))
        if self.fractional is None:
            return gains
        own = folded(frequencies * self._period) if self._period > 1 else frequencies * self._period
        is_seen = own <= self._design.fraction_count / 2  # Beyond that, few phases repeat.
        near = np.linspace(0, own[is_seen].max(), self._points)
        own_gains = np.interp(own, near, self._design.gains(near, self.fractional.weights))
        later = own * float(self.fractional.spec.steps.nominal)
        return gains * own_gains * np.abs(self._rest._gains_ahead(later))

    def errors(self, frequencies: Floats) -> Floats:
        """Gives the most that a tone in the band can differ from one that was sampled exactly."""
        gains, images = self._gains_ahead(frequencies), self._images(frequencies)
        if self.fractional is None:
            return np.abs(gains - 1) + images
        own, margin = frequencies * self._period, self._design.margin
        ratios, phases = self._design.ratios(own, self.fractional.weights)
        if self.behind:
            mean = np.average(ratios, axis=0, weights=phase_shares(phases))
            later = self._rest._gains_ahead(own * float(self.fractional.spec.steps.nominal))
            rest = np.abs(ratios - mean).max(axis=0) * np.abs(gains) * self._peak_gain_behind
            errors = np.abs(gains * mean * later - 1) + rest
        else:
            errors = np.abs(gains * ratios - 1).max(axis=0)
        return errors * margin + images + self._unseen

    def _images(self, frequencies: Floats) -> Floats:
        """Doubling the rate leaves this much of each tone's image, at the output."""
        if not self.doubles:
            return np.zeros(len(frequencies))
        gains = np.abs(self._gains_ahead(1 - frequencies))
        return gains * self._peak_gains((1 - frequencies) * self._period)

    def _peak_gains(self, own: Floats) -> Floats:
        if self.fractional is None:
            return np.ones(len(own))
        near = np.linspace(0, 0.5, _POINTS_PER_TAP * self._design.tap_count)
        peaks = np.abs(self._design.ratios(near, self.fractional.weights)[0]).max(axis=0)
        return np.interp(own, near, peaks) * self._design.margin * _MARGIN

    @property
    def _peak_gain_behind(self) -> float:
        return math.prod(each.peak_gain for each in self.behind)

    @property
    def _unseen(self) -> float:
        return self.fractional.unseen_weight * self._peak_gain_behind if self.fractional else 0

    @cached_property
    def worst_case(self) -> WorstCase:
        frequencies = crowded_grid(self.band, self._points)
        errors = self.errors(frequencies) * _MARGIN
        # Mirrored taps leave the phase alone, so only an image or the fractional block can turn it.
        delay = float((self._images(frequencies) / (2 * np.pi * frequencies)).max())
        if self.fractional:
            own = self.fractional.worst_case(Band(0, self.band.high * self._period))
            delay += own.deviation.delay_samples * self._period * self._peak_gain_behind
        response = float(errors.max())
        deviation = Deviation(delay, -math.log1p(-min(response, 0.99)) * DB_PER_NEPER, response)
        return WorstCase(deviation, float(frequencies[errors.argmax()]), 0)

    @cached_property
    def worst_alias(self) -> Alias:
        frequencies, gains = self.aliases
        if not len(gains):
            return NO_ALIAS
        dropped = self.negligible * math.prod(each.peak_gain for each in self.ahead)
        return Alias(max(float(gains.max()) * _MARGIN, dropped), float(frequencies[gains.argmax()]))

    @cached_property
    def aliases(self) -> tuple[Floats, Floats]:
        """Gives tones outside the band, and how much of each can land in it.

        It works back from the output. Each filter that keeps one sample in M has M tones for each
        one behind it.
        """
        own, gains = self._landing()
        if self.doubles:
            frequencies = crowded_grid(Band(self.band.high, 0.5), self._points)[1:]
            both = (
                np.abs(self._gains_ahead(each)) * np.interp(each / 2, own, gains)
                for each in (frequencies, 1 - frequencies)
            )
            return frequencies, sum(both, np.zeros(len(frequencies)))
        for each in reversed(self.ahead):
            factor, counts = int(each.step), gains >= self.negligible
            own, gains = own[counts], gains[counts]
            own = folded(np.add.outer(np.arange(factor), own).ravel() / factor)
            gains = np.tile(gains, factor) * np.abs(each.gains(own))
        is_outside = own > self.band.high * (1 + 1e-9)
        return own[is_outside], gains[is_outside]

    def _landing(self) -> tuple[Floats, Floats]:
        """Gives rising frequencies at the fractional block's input, and how much of a tone at each
        lands in the band."""
        band = Band(0, self.band.high * self._period)
        inside = crowded_grid(band, self._points)
        if self.fractional is None:
            edge = band.high * (1 + 1e-9)
            beyond = [edge, 0.5] if self.doubles else []
            return np.r_[inside, beyond], np.r_[np.ones(len(inside)), np.zeros(len(beyond))]
        design, weights = self._design, self.fractional.weights
        # What has to be stopped changes at once at these edges.
        stop = design.lower_rate - band.high
        edges = np.outer([band.high, min(stop, 1 - stop)], [1 - 1e-9, 1 + 1e-9]).ravel()
        near, outside = (
            np.unique(np.r_[frequencies_outside(band, design.lower_rate, points), edges])
            for points in (_POINTS_PER_TAP * design.tap_count, self._points)
        )
        near, outside = (each[(each > band.high) & (each <= 0.5)] for each in (near, outside))
        left = design.errors(band, near, weights) * design.margin * self._peak_gain_behind
        if self.behind:  # The two terms that may stay are tones, and the later filters stop them.
            terms = design.gains(near, weights) + design.gains(1 - near, weights)
            left += terms * self._rest.worst_alias.gain
        gains = np.interp(outside, near, left) + self._unseen
        through = self._peak_gains(inside) * self._peak_gain_in_band_behind
        return np.r_[inside, outside], np.r_[through, gains]

    @property
    def _peak_gain_in_band_behind(self) -> float:
        return 1 + self._rest.worst_case.deviation.response if self.behind else 1


def folded(frequencies: Floats) -> Floats:
    """Gives the frequency from 0 to a half that each is the same as."""
    return np.abs(frequencies - np.rint(frequencies))
