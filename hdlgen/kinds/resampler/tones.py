"""Measures a resampler's errors with bursts of tones, one after another.

An error changes from one output to the next, so it cannot be averaged as `ToneTest` does. The
largest is taken, and it has the rounding of the input and of the core in it.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from hdlgen.arrays import Floats, Words
from hdlgen.filters.variable import VariableDesign
from hdlgen.kinds.resampler.chain_response import folded
from hdlgen.manifest.stored import StoredCore
from hdlgen.signals.stimuli import Source, Stimulus
from hdlgen.signals.tones import STIMULUS, Measurement, Tone, frequencies_across

_WINDOW_OUTPUTS = 400
_FEW_TONES_ABOVE = 64
"""From this ratio on, either way, each burst is so long that only a few are played."""


@dataclass(frozen=True)
class _Bursts(ABC):
    core: StoredCore
    name = STIMULUS

    @property
    @abstractmethod
    def frequencies(self) -> Floats: ...

    @property
    @abstractmethod
    def _stated_db(self) -> float | None: ...

    @property
    @abstractmethod
    def _amplitude(self) -> float: ...

    @abstractmethod
    def _error_lsb(self, frequency: float, times: Floats, answer: Floats) -> tuple[float, float]:
        """Gives the error to report for one burst, and that which the stated figure bounds."""

    @cached_property
    def stimulus(self) -> Stimulus:
        """A step port is at the end of its range: at a ratio of 1, the phase would not move."""
        rows = np.arange(self._burst)
        bursts = [self._waves(f, rows + n * self._burst) for n, f in enumerate(self.frequencies)]
        samples = np.rint(np.concatenate(bursts)).astype(np.int64)
        highest = {
            port.name: np.full((len(samples), self.core.datapath.channels), port.codes.max_code)
            for port in self.core.chain.side_ports
        }
        return Stimulus(self.name, samples, highest)

    def measure(self, output: Sequence[int] | Words) -> Measurement | None:
        chain, columns, times = self.core.chain, self.core.datapath.columns, self._times
        if len(output) < times.size * columns or self._amplitude < 2:
            return None
        answer = np.reshape(output[: times.size * columns], (-1, columns)) / chain.output_scale
        bursts, since = np.divmod(times, self._burst)
        errors = np.array(
            [
                self._error_lsb(frequency, times[own] - float(chain.delay_offset), answer[own])
                for number, frequency in enumerate(self.frequencies)
                for own in [(bursts == number) & (since >= self._lead)]
            ]
        )
        (error_lsb, bounded_lsb), worst = errors.max(axis=0), errors[:, 0].argmax()
        rounding_lsb = self._gain / 2 + self.core.error_bound_lsb / chain.output_scale
        return Measurement(
            round(20 * math.log10(max(error_lsb, 1e-3) / self._amplitude), 2),
            Tone(float(self.frequencies[worst]), chain.delay_offset),
            refutes_the_claim=bool(bounded_lsb > self._stated * self._amplitude + rounding_lsb),
        )

    @cached_property
    def _times(self) -> Floats:
        """These are of the outputs that the stimulus is sure to complete. The samples of the first
        beat are a nominal step apart."""
        chain = self.core.chain
        (nominal, _, step), lanes = chain.steps, chain.out_lanes
        outputs = np.arange(math.ceil(len(self.stimulus.samples) / step) - 2 * (lanes - 1))
        whole, rest = np.divmod(outputs * step.numerator, step.denominator)
        early = np.minimum(outputs, lanes - 1) * float(step - nominal)
        return whole + rest / step.denominator - early

    def _waves(self, frequency: float, times: Floats | Words) -> Floats:
        """Each column has another phase."""
        turns = (frequency * times)[:, None]
        return self._amplitude * np.cos(2 * np.pi * turns + np.arange(self.core.datapath.columns))

    @cached_property
    def _lead(self) -> int:
        """Behind a fractional block, an output can be due a step before its own time."""
        chain = self.core.chain
        return chain.reach + (math.ceil(chain.steps.longest) if self.core.behind else 0)

    @cached_property
    def _burst(self) -> int:
        chain = self.core.chain
        unsure = math.ceil(2 * (chain.out_lanes - 1) * chain.steps.longest)
        return self._lead + Source(self.core).shared(_WINDOW_OUTPUTS) + unsure

    @property
    def _takes_long(self) -> bool:
        step = self.core.chain.steps.nominal
        return max(step, 1 / step) > _FEW_TONES_ABOVE

    @property
    def _stated(self) -> float:
        return float(10 ** ((self._stated_db or 0) / 20))

    @cached_property
    def _gain(self) -> float:
        """The input's rounding can grow by up to this factor."""
        designs = (cast(VariableDesign, block.design) for block in self.core.blocks)
        return math.prod(float(np.abs(d.weights).sum(axis=1).max() * d.margin) for d in designs)

    @property
    def _room(self) -> float:
        return self.core.chain.input_format.highest - self._gain - self.core.error_bound_lsb


class BandTones(_Bursts):
    """These are across the band, and are held to the same tones sampled at the outputs' times."""

    @cached_property
    def frequencies(self) -> Floats:
        few = (2,) if self._takes_long else ()
        return np.array(frequencies_across(self.core, *few))

    @property
    def _stated_db(self) -> float | None:
        return self.core.response_error_db

    @cached_property
    def _amplitude(self) -> float:
        """It is as high as cannot saturate the output."""
        return self._room / (1 + self._stated)

    def _error_lsb(self, frequency: float, times: Floats, answer: Floats) -> tuple[float, float]:
        error = float(np.abs(answer - self._waves(frequency, times)).max())
        return error, error


class AliasTones(_Bursts):
    """These are outside the band: where each change of rate folds a tone onto the band's edge, and
    where the core states its worst. All that comes out counts, but for tones that stay outside."""

    name = "tones outside the band"

    @cached_property
    def frequencies(self) -> Floats:
        core, edge = self.core, self.core.band.high
        rates = [float(1 / link.longest) for link in core.chain.link_steps[1:]]
        folding = [rate - edge for rate in rates[-1 if self._takes_long else 0 :] if rate < 1]
        worst = [core.aliasing_at] if core.aliasing_at else []
        tones = np.unique(folded(np.array([*folding, *worst] or [(edge + 0.5) / 2])).round(9))
        return tones[tones > edge]

    @property
    def _stated_db(self) -> float | None:
        return self.core.aliasing_db

    @cached_property
    def _amplitude(self) -> float:
        """Outside the band, only the peak gain says how large a tone can come out."""
        return self._room / self._gain

    def _error_lsb(self, frequency: float, times: Floats, answer: Floats) -> tuple[float, float]:
        """What a fit leaves is bounded only in its rms, so it then counts as a tone of that rms."""
        if not len(staying := self._staying(frequency)):
            return (error := float(np.abs(answer).max())), error
        angles = 2 * np.pi * np.outer(times, staying)
        basis = np.hstack([np.cos(angles), np.sin(angles)])
        rest = answer - basis @ np.linalg.lstsq(basis, answer)[0]
        rms = float(np.sqrt(np.mean(rest**2)))
        return math.sqrt(2) * rms, rms

    def _staying(self, frequency: float) -> Floats:
        """Gives those that stay outside, of the tone and its first image as the main block sees
        them. One that is folded onto the band's very edge counts as inside."""
        chain = self.core.chain
        period = max(1, float(chain.link_steps[len(self.core.ahead)].nominal))
        seen = float(folded(np.array(frequency * period)))
        terms, step = np.array([seen, 1 - seen]) / period, float(chain.steps.longest)
        is_unmoved = np.isclose(terms, frequency, rtol=1e-12, atol=0) & (terms * step < 0.5)
        return terms[is_unmoved | (folded(terms * step) > self.core.band.high * step * (1 + 1e-3))]
