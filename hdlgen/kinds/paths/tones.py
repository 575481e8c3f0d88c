"""Measures the response error of paths, from their sums.

Every input plays the same tone, so an output should be that tone times the sum of its paths'
weights, each turned by its delay. The error counts relative to the weights' magnitudes together.
Errors of different paths can cancel in that. So each tone is also played on one input alone.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import product
from typing import cast

import numpy as np

from hdlgen.arrays import Complexes, Floats, Words
from hdlgen.fixed.mix import Mix
from hdlgen.manifest.stored import StoredCore
from hdlgen.signals.stimuli import Source, Stimulus, transient_samples
from hdlgen.signals.tones import (
    MOST_NOISE_LSB,
    STIMULUS,
    Measurement,
    Tone,
    dithered,
    frequencies_across,
    measured_db,
    stated_error,
)

_FREQUENCIES, _WINDOW = 3, 96
_MOST_GAIN = 4


@dataclass(frozen=True)
class PathTones:
    core: StoredCore
    delays: Sequence[Fraction]
    """Each path has one, with any offset."""
    place: int = 0
    """A port is held at this one of the design's delays."""

    @property
    def _mix(self) -> Mix:
        return cast(Mix, self.core.datapath.mix)

    @cached_property
    def _weights(self) -> Complexes:
        return np.array([*map(complex, self._mix.weights)] or [1] * len(self.delays), complex)

    @cached_property
    def _rounds(self) -> list[tuple[float, Floats]]:
        """Each has a frequency, and a 1 for each input that plays it."""
        routes, worst = self._mix.routes, self.core.response_error_at
        path = int(np.abs(np.array(self.delays, float) - (worst.delay if worst else 0)).argmin())
        playing = [np.eye(routes.inputs)[routes.input_of(path)], np.ones(routes.inputs)]
        frequencies = frequencies_across(self.core, _FREQUENCIES)
        return list(product(frequencies, playing[: min(routes.inputs, 2)]))

    @cached_property
    def _lag(self) -> int:
        return self.core.datapath.sequencer.shortest_whole

    @cached_property
    def _lead(self) -> int:
        """A tone takes this long to push out the one before it, on the longest path."""
        beyond = math.ceil(max(self.delays)) - self._lag
        return beyond + self._filter_length + self.core.lanes

    @property
    def _filter_length(self) -> int:
        core = self.core
        if core.example.transfer.is_fir:
            return core.datapath.oldest_tap + 1
        return transient_samples(core)

    @cached_property
    def _amplitude(self) -> float:
        """It is as high as cannot saturate an output in the band, or zero if that is too little."""
        chain, routes = self.core.chain, self._mix.routes
        loudest = np.abs(self._weights).reshape(routes.outputs, -1).sum(axis=1).max()
        room = (chain.output_format.highest - self.core.rounding_bound_lsb) / chain.output_scale
        amplitude = min(chain.input_format.highest - 1, room / (1 + self._stated) / loudest / 1.5)
        return float(amplitude - _MOST_GAIN) if amplitude >= 2 + _MOST_GAIN else 0

    @property
    def _stated(self) -> float:
        return stated_error(self.core)

    @cached_property
    def stimulus(self) -> Stimulus:
        """A round is a complex tone, and then the same a quarter turn late. Real samples are its
        real part, so that the two bursts make a complex tone for them too."""
        datapath, times = self.core.datapath, np.arange(self._lead + _WINDOW)
        bursts = [
            np.outer(self._amplitude * turn * np.exp(2j * np.pi * frequency * times), playing)
            for frequency, playing in self._rounds
            for turn in (1, -1j)
        ]
        waves = np.concatenate(bursts)
        exact = np.stack([waves.real, waves.imag][: datapath.parts], axis=-1)
        samples = dithered(exact.reshape(len(waves), -1), Source(self.core))
        samples = np.pad(samples, [(0, self._lag), (0, 0)])
        return Stimulus(STIMULUS, samples, datapath.controls_for(self.place, len(samples)))

    def measure(self, output: Sequence[int] | Words) -> Measurement | None:
        datapath, routes, burst = self.core.datapath, self._mix.routes, self._lead + _WINDOW
        count = len(self.stimulus.samples) * datapath.out_columns
        if len(output) < count or not self._amplitude:
            return None
        answer = np.reshape(output[:count], (-1, routes.outputs, datapath.parts))[self._lag :]
        real = answer[..., 0].reshape(-1, 2, burst, routes.outputs)[:, :, self._lead :]
        tones = (real[:, 0] + 1j * real[:, 1]) / (self.core.chain.output_scale * self._amplitude)
        findings = [
            finding
            for (frequency, playing), tone in zip(self._rounds, tones, strict=True)
            for finding in self._findings(frequency, playing, tone)
        ]
        error, _, tone = max(findings)
        is_refuted = any(error > self._stated + doubt for error, doubt, _ in findings)
        return Measurement(measured_db(error), tone, is_refuted)

    def _findings(
        self, frequency: float, playing: Floats, tones: Complexes
    ) -> list[tuple[float, float, Tone]]:
        """Gives each output's error, and how much of that the rounding can explain."""
        routes, found = self._mix.routes, []
        times = np.arange(self._lead, self._lead + _WINDOW)
        gains = np.exp(-2j * np.pi * frequency * times) @ tones / _WINDOW
        for output, gain in enumerate(gains):
            paths = routes.into(output)
            weights = self._weights[paths] * playing[[routes.input_of(path) for path in paths]]
            if not (size := float(np.abs(weights).sum())):
                continue
            delays = np.array([self.delays[path] - self._lag for path in paths], float)
            true = weights @ np.exp(-2j * np.pi * frequency * delays)
            noise_lsb = MOST_NOISE_LSB * (1 + self._stated) / math.sqrt(_WINDOW)
            own_lsb = (
                math.sqrt(2) * (self.core.rounding_bound_lsb + 1) / self.core.chain.output_scale
            )
            doubt = (noise_lsb + own_lsb / size) / self._amplitude
            heaviest = self.delays[paths[int(np.abs(weights).argmax())]]
            found.append((abs(gain - true) / size, doubt, Tone(frequency, heaviest)))
        return found
