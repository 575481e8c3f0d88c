"""Samples tones at the skewed times, and measures what the core leaves of the spurs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import product
from typing import cast

import numpy as np

from hdlgen.arrays import Complexes, Floats, Words
from hdlgen.kinds.interleaved.design import CorrectorDesign
from hdlgen.kinds.interleaved.sequencer import InterleavedSequencer
from hdlgen.manifest.stored import StoredCore
from hdlgen.signals.stimuli import Source, Stimulus
from hdlgen.signals.tones import (
    MOST_NOISE_LSB,
    STIMULUS,
    Measurement,
    Spurs,
    Tone,
    dithered,
    frequencies_across,
    measured_db,
)

_FREQUENCIES = 3
_LEAST_WINDOW, _LEAST_ROUNDS = 256, 32
_LOUDNESS = 0.9
_MOST_NOISE_GAIN = 2


def skewed_phases(frequency: float, skews: Sequence[Fraction], count: int) -> Floats:
    """Gives a tone's phase at the converters' times, from a sample of converter 0 on."""
    return 2 * np.pi * (frequency * (np.arange(count) + np.resize(np.array(skews, float), count)))


@dataclass(frozen=True)
class SkewedTones:
    """A round is a cosine and then a sine, which make one complex tone. Each starts at converter 0,
    and with a beat."""

    core: StoredCore

    @property
    def _design(self) -> CorrectorDesign:
        return cast(CorrectorDesign, self.core.design)

    @property
    def _sequencer(self) -> InterleavedSequencer:
        return cast(InterleavedSequencer, self.core.datapath.sequencer)

    @cached_property
    def _rounds(self) -> list[tuple[float, tuple[Fraction, ...]]]:
        """A port gets the worst set that was found, and the ends of its range by turns."""
        sets, sequencer = [self._design.worst_skews], self._sequencer
        if sequencer.max_code:
            sets.append(tuple(sequencer.codes.limits[n % 2] for n in range(sequencer.converters)))
        return list(product(frequencies_across(self.core, _FREQUENCIES), dict.fromkeys(sets)))

    @property
    def _window(self) -> int:
        count = self._sequencer.converters
        return count * max(_LEAST_ROUNDS, _LEAST_WINDOW // count)

    @property
    def _burst(self) -> int:
        period = math.lcm(self._sequencer.converters, self.core.lanes)
        return -(-(self._design.corrector.span + self._window) // period) * period

    @property
    def _amplitude(self) -> float:
        return _LOUDNESS * (self.core.chain.input_format.highest - 1) / (1 + self._stated)

    @property
    def _stated(self) -> float:
        return 10 ** ((self.core.response_error_db or 0) / 20)

    @cached_property
    def stimulus(self) -> Stimulus:
        waves = [
            self._amplitude * wave(skewed_phases(frequency, skews, self._burst))
            for frequency, skews in self._rounds
            for wave in (np.cos, np.sin)
        ]
        controls = {
            port.name: np.repeat(
                [[*map(port.codes.nearest, skews)] for _, skews in self._rounds], 2 * self._burst, 0
            )
            for port in self._sequencer.side_ports
        }
        samples = dithered(np.concatenate(waves)[:, None], Source(self.core))
        return Stimulus(STIMULUS, samples, controls)

    def measure(self, output: Sequence[int] | Words) -> Measurement | None:
        core, samples = self.core, self.stimulus.samples
        if len(output) < len(samples):
            return None
        scale = core.chain.output_scale
        before = self._gains(samples, 0)
        after = self._gains(
            np.asarray(output[: len(samples)]) / scale, self._design.corrector.delay
        )
        errors = np.abs(after - 1).max(axis=1)
        rounds = self._window // self._sequencer.converters
        noise_lsb = MOST_NOISE_LSB * _MOST_NOISE_GAIN / math.sqrt(rounds)
        doubt = (noise_lsb + math.sqrt(2) * core.rounding_bound_lsb / scale) / self._amplitude
        return Measurement(
            measured_db(errors.max()),
            Tone(self._rounds[errors.argmax()][0], self._design.delay),
            refutes_the_claim=bool(errors.max() > self._stated + doubt),
            spurs=Spurs(*map(_worst_spur_dbc, (before, after))),
        )

    def _gains(self, words: Words | Floats, delay: int) -> Complexes:
        """Gives G, with a row for each round and a column for each converter."""
        cosines, sines = words.reshape(-1, 2, self._burst)[..., -self._window :].swapaxes(0, 1)
        times = np.arange(self._burst)[-self._window :] - delay
        true = np.exp(2j * np.pi * np.outer([frequency for frequency, _ in self._rounds], times))
        ratios = (cosines + 1j * sines) / (self._amplitude * true)
        return np.asarray(ratios.reshape(len(true), -1, self._sequencer.converters).mean(axis=1))


def _worst_spur_dbc(gains: Complexes) -> float:
    harmonics = np.abs(np.fft.fft(gains))
    return measured_db((harmonics[:, 1:] / np.maximum(harmonics[:, :1], 1e-12)).max())
