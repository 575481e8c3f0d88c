"""Bounds the error of a `Cascade` over every set of skews in a range.

Count each signal relative to the true tone, and let E_m[n] be the error of stage m, with s[n] for
the skew. A stage's filter k has the response d_k. It also passes on the error of its input, which
has the converters' period, and so acts on that as a circulant matrix C_k:

    E_0[n] = exp(j w s[n]) - 1
    E_m[n] = T_m(s[n]) - sum over k of s[n]^k (C_k E_(m-1))[n]
    T_m(s) = exp(j w s) - 1 - sum over k of s^k d_k

The range is the same for every converter, so it is enough to bound the last E at n = 0. Over a box
of skews, each E lies in a disc around its value at the box's middle. For the whole range that disc
is too large, as it lets every term take its worst phase. So the boxes with the highest bounds are
halved, until their bounds come near an error that some set of skews really has. With many
converters the work runs out first, and the bound is looser.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hdlgen.arrays import Complexes, Floats, Words
from hdlgen.kinds.interleaved.design import Cascade, Taps, offsets, reach_of

_NEAR_ENOUGH = 1.03
_ENTRIES_AT_ONCE, _MOST_ROUNDS = 1 << 17, 96

# A bound that is still this many times too high after that many rounds will not come down in time.
_HOPELESS, _TRIAL_ROUNDS = 1.15, 24


class Finding(NamedTuple):
    bound: float
    """No set of skews in the range has a larger error at any of the frequencies."""
    error: float
    """These `skews` have this one, at that `frequency`."""
    frequency: float
    skews: Floats


class _Boxes(NamedTuple):
    """Each has a frequency's number, and for each converter a middle and a half width."""

    tones: Words
    middles: Floats
    halves: Floats

    def those(self, rows: Words) -> "_Boxes":
        return _Boxes(self.tones[rows], self.middles[rows], self.halves[rows])

    def halved(self, influence: Floats) -> "_Boxes":
        widest = (self.halves * influence).argmax(axis=1)
        step = self.halves / 2 * np.eye(len(influence))[widest]
        lower = _Boxes(self.tones, self.middles - step, self.halves - step)
        return lower.joined(lower._replace(middles=self.middles + step))

    def joined(self, other: "_Boxes") -> "_Boxes":
        return _Boxes._make(np.concatenate(pair) for pair in zip(self, other, strict=True))


@dataclass(frozen=True)
class CascadeErrors:
    cascade: Cascade
    converters: int
    largest_skew: float
    unresolved: float
    """A true skew may be this far from its code."""
    frequencies: Floats

    def worst(self, enough: float | None = None) -> Finding:
        """With `enough`, it stops once the bound is under that, or will not get there."""
        boxes, settled = self._whole_range, 0.0
        bounds = self.bounds_by_frequency
        best = Finding(math.inf, 0, self.frequencies[-1], boxes.halves[0])
        for done in range(_MOST_ROUNDS):
            is_open = bounds > max(_NEAR_ENOUGH * best.error, enough or 0)
            settled = bounds[~is_open].max(initial=settled)
            order = np.flatnonzero(is_open)[np.argsort(-bounds[is_open], kind="stable")]
            boxes, bounds = boxes.those(order), bounds[order]
            if not len(order) or best.error > (enough or math.inf):
                break
            if done == _TRIAL_ROUNDS and bounds[0] > _HOPELESS * (enough or math.inf):
                break
            first, rest = np.split(np.arange(len(order)), [_ENTRIES_AT_ONCE // self.converters**2])
            halves = boxes.those(first).halved(self._influence)
            best = max(best, self._at_corners(halves), key=lambda finding: finding.error)
            bounds = np.concatenate([bounds[rest], self._bounds(halves)])
            boxes = boxes.those(rest).joined(halves)
        return best._replace(bound=float(bounds.max(initial=settled)))

    @cached_property
    def bounds_by_frequency(self) -> Floats:
        """These are quick, and some decibels too high."""
        return self._bounds(self._whole_range)

    @property
    def _whole_range(self) -> _Boxes:
        halves = np.full((len(self.frequencies), self.converters), self.largest_skew)
        return _Boxes(np.arange(len(halves)), 0 * halves, halves)

    def _at_corners(self, boxes: _Boxes) -> Finding:
        """The worst sets lie at the ends of the range, or near them."""
        corners = np.where(boxes.middles < 0, -self.largest_skew, self.largest_skew)
        errors = self._bounds(_Boxes(boxes.tones, corners, 0 * corners))
        row = errors.argmax()
        return Finding(math.inf, errors[row], self.frequencies[boxes.tones[row]], corners[row])

    def _bounds(self, boxes: _Boxes) -> Floats:
        tones, skew, half = boxes
        omega, size = 2 * np.pi * self.frequencies[tones, None], np.abs(skew)
        most = size + half
        sampled = np.expm1(1j * omega * skew)
        error, radius = sampled, omega * half
        for matrices in self._circulants:
            # Of the last stage, only the error at n = 0 is wanted.
            rows = slice(1 if matrices is self._circulants[-1] else None)
            skew, size, half, most = (each[:, rows] for each in (skew, size, half, most))
            # What Taylor's series has beyond term k has a slope of at most w (w s)^k / k!.
            last = len(matrices)
            own = sampled[:, rows]
            spread = half * omega * (omega * most) ** last / math.factorial(last)
            for k, by_frequency in enumerate(matrices, start=1):
                exact = (1j * omega) ** k / math.factorial(k)
                factor = np.einsum("bnr,br->bn", by_frequency[tones, rows], 1 + error)
                passed_on = np.einsum("bnr,br->bn", np.abs(by_frequency)[tones, rows], radius)
                own = own - skew**k * factor
                spread = spread + (most**k - size**k) * np.abs(factor - exact) + most**k * passed_on
            error, radius = own, spread
        return np.asarray(np.abs(error[:, 0]) + radius[:, 0] + self._of_the_codes[tones])

    @cached_property
    def _of_the_codes(self) -> Floats:
        """A skew that its code misses changes the sample, and each stage passes that on."""
        gain = np.ones(len(self.frequencies))
        for matrices in self._circulants:
            sums = (np.abs(matrix[:, 0]).sum(axis=1) for matrix in matrices)
            gain = 1 + gain * sum(self.largest_skew**k * each for k, each in enumerate(sums, 1))
        return 2 * np.pi * self.frequencies * self.unresolved * gain

    @cached_property
    def _circulants(self) -> list[list[Complexes]]:
        return [list(map(self._circulant, stage.derivatives)) for stage in self.cascade.stages]

    def _circulant(self, taps: Taps) -> Complexes:
        """Gives C at each frequency. Each of its rows adds up to d."""
        count, times = self.converters, offsets(reach_of(taps))
        turned = np.array(taps, float) * np.exp(2j * np.pi * np.outer(self.frequencies, times))
        first_row = turned @ np.eye(count)[times.astype(int) % count]
        return np.asarray(first_row[:, (np.arange(count) - np.arange(count)[:, None]) % count])

    @cached_property
    def _influence(self) -> Floats:
        """Roughly, this is how much each converter's skew counts. Converter 0's is in each term."""
        weights = np.abs(self._circulants[-1][0][:, 0]).max(axis=0)
        return np.r_[weights.sum(), weights[1:] + weights.mean() / 2]
