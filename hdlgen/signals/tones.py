"""Measures a core's response error: tones across its band, against the same tones truly delayed.

Each tone is played twice, as a cosine and as a sine. Together they are one complex tone, so a few
samples give its gain and phase however low it is. The average over them leaves little of the
rounding, and dither keeps that from repeating with the tone.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from hdlgen.arrays import Complexes, Floats, Words
from hdlgen.filters.design import FixedDesign
from hdlgen.filters.deviation import EXACT_DB
from hdlgen.filters.frequency import crowded_grid
from hdlgen.filters.impulse import ImpulseResponse, impulse_response
from hdlgen.graph.nodes import Graph
from hdlgen.graph.reduction import transfer_function
from hdlgen.manifest.stored import StoredCore
from hdlgen.signals.stimuli import Source, Stimulus

STIMULUS = "tones across the band"

_FREQUENCIES = 7
_SHORTEST_WINDOW, _LONGEST_WINDOW = 24, 256

# A filter that rings for longer than this is measured at the band's edges and its worst place only.
_SLOW_SAMPLES = 500
_LEFT_OF_A_TRANSIENT_LSB = 0.02
_DITHER_STEPS = 1 << 16

# Dither and rounding, each with a variance of 1/12, in the cosine and in the sine.
_INPUT_NOISE_LSB = math.sqrt(4 / 12)
MOST_NOISE_LSB = 6 * _INPUT_NOISE_LSB
"""A window's mean has less than this over the root of its length: six deviations."""


class Tone(NamedTuple):
    frequency: float
    delay: Fraction
    lag: int = 0
    """Its channel is always delayed by this many whole samples."""


class Spurs(NamedTuple):
    """These are the levels of the worst image of any tone, at a core's input and at its output."""

    before_dbc: float
    after_dbc: float


class Measurement(NamedTuple):
    """This is the largest error of any tone."""

    error_db: float
    tone: Tone
    refutes_the_claim: bool
    """If so, it is further above the stated error than rounding can explain."""
    spurs: Spurs | None = None


class _Setting(NamedTuple):
    design: FixedDesign
    response: ImpulseResponse
    """This is the quantized filter's."""
    lag: int


class HeldFilter(NamedTuple):
    """This is a core at one delay: its exact design, and the graph with those coefficients."""

    design: FixedDesign
    graph: Graph
    place: int = 0
    """This many of the core's delays come before that one."""


class ResponseTest(Protocol):
    @property
    def stimulus(self) -> Stimulus: ...

    def measure(self, output: Sequence[int] | Words) -> Measurement | None:
        """Takes the core's answer to the stimulus. It gives None if that was cut short, or if the
        samples have too few bits for a tone."""


@dataclass(frozen=True)
class ToneTest:
    core: StoredCore
    filters: Sequence[HeldFilter]
    """The first gets every frequency, and the others the highest."""

    @cached_property
    def _frequencies(self) -> list[float]:
        return frequencies_across(self.core, 2 if self._lead > _SLOW_SAMPLES else _FREQUENCIES)

    @cached_property
    def tones(self) -> list[Tone]:
        frequencies, (first, *others) = self._frequencies, self._settings
        tones = [Tone(f, first.design.delay, first.lag) for f in frequencies]
        return tones + [Tone(max(frequencies), s.design.delay, s.lag) for s in others]

    @cached_property
    def stimulus(self) -> Stimulus:
        """Silence pushes the last burst through the line."""
        source, datapath = Source(self.core), self.core.datapath
        phases = np.outer([tone.frequency for tone in self.tones], np.arange(self._burst))
        waves = self._amplitude * np.exp(2j * np.pi * phases)
        exact = self._in_columns(np.stack([waves.real, waves.imag], axis=1))
        places, shape = {each.design.delay: each.place for each in self.filters}, (2, self._burst)
        holding = [datapath.sequencer.controls_for(places[t.delay], shape) for t in self.tones]
        controls = {
            port: self._in_columns(np.array([each[port] for each in holding]))[:, :: datapath.parts]
            for port in holding[0]
        }
        silence = [(0, max(tone.lag for tone in self.tones)), (0, 0)]
        samples = np.pad(dithered(exact, source), silence)
        return Stimulus(STIMULUS, samples, controls)

    def measure(self, output: Sequence[int] | Words) -> Measurement | None:
        samples = self.stimulus.samples
        if len(output) < samples.size or not self._amplitude:
            return None
        answer = np.asarray(output[: samples.size]).reshape(samples.shape)
        went_in = self._as_tones(samples, lags=np.zeros(len(self.tones), np.int64))
        came_out = self._as_tones(answer, lags=np.array([tone.lag for tone in self.tones]))
        came_out /= self.core.chain.output_scale
        errors = list(map(self._error, self.tones, went_in, came_out))
        error, stated_db = max(errors), self.core.response_error_db
        return Measurement(
            measured_db(error),
            self.tones[errors.index(error)],
            stated_db is not None and error > 10 ** (stated_db / 20) + self._uncertainty,
        )

    def _error(self, tone: Tone, went_in: Complexes, came_out: Complexes) -> float:
        """The input is taken from the nearest whole delay, where its rounding mostly cancels."""
        window, delay = np.arange(self._lead, self._burst), tone.delay - tone.lag
        nearest = min(max(round(delay), 0), self._lead)
        turns = np.exp(-2j * np.pi * tone.frequency * window)
        ratio = (came_out[window] @ turns) / (went_in[window - nearest] @ turns)
        return float(abs(ratio - np.exp(-2j * np.pi * tone.frequency * float(delay - nearest))))

    @cached_property
    def _places(self) -> Words:
        """Each column plays one of the bursts in each round. Tone t has 2 t and 2 t + 1."""
        datapath, bursts = self.core.datapath, np.arange(2 * len(self.tones))
        return np.resize(bursts, (-(-len(bursts) // datapath.columns), datapath.columns))

    def _in_columns(self, bursts: NDArray[Any]) -> NDArray[Any]:
        """Turns a cosine's burst and a sine's for each tone into rows of samples."""
        by_round = bursts.reshape(-1, self._burst)[self._places]
        return by_round.transpose(0, 2, 1).reshape(-1, self._places.shape[1])

    def _as_tones(self, samples: Words, lags: Words) -> Complexes:
        """Undoes that, with each pair as one complex tone, and each tone that much later."""
        _, firsts = np.unique(self._places, return_index=True)
        rounds, columns = np.divmod(firsts, self._places.shape[1])
        starts = rounds * self._burst + lags.repeat(2)
        bursts = samples[starts[:, None] + np.arange(self._burst), columns[:, None]]
        return np.asarray(bursts[::2] + 1j * bursts[1::2], complex)

    @cached_property
    def _settings(self) -> list[_Setting]:
        datapath = self.core.datapath
        tolerance = _LEFT_OF_A_TRANSIENT_LSB / datapath.input_format.highest
        has_port = bool(datapath.sequencer.side_ports)
        return [
            _Setting(
                d,
                impulse_response(transfer_function(g), tolerance),
                datapath.sequencer.least_whole if has_port else d.bulk_delay,
            )
            for d, g, _ in self.filters
        ]

    @cached_property
    def _lead(self) -> int:
        """A tone takes this long to push out the one before it. Its delay may come a beat late."""
        longest = max(s.design.bulk_delay - s.lag + len(s.response.samples) for s in self._settings)
        return max(longest, self.core.lanes)

    @cached_property
    def _window(self) -> int:
        """The smaller the error to be seen, the more of the rounding has to average out."""
        if not (error_lsb := self._stated * self._amplitude):
            return _SHORTEST_WINDOW
        return round(min(max(_LONGEST_WINDOW / error_lsb**2, _SHORTEST_WINDOW), _LONGEST_WINDOW))

    @property
    def _burst(self) -> int:
        return self._lead + self._window

    @property
    def _stated(self) -> float:
        return stated_error(self.core)

    @cached_property
    def _amplitude(self) -> float:
        """It is as high as cannot saturate the output, or zero if that leaves too little."""
        gain = max(sum(map(abs, setting.response.samples)) for setting in self._settings)
        room = self.core.chain.input_format.highest - gain - self.core.rounding_bound_lsb
        amplitude = room / (1 + self._stated)
        return amplitude if amplitude >= 2 else 0

    @property
    def _uncertainty(self) -> float:
        """The core's rounding is bounded. The input's is random, and goes through the filter and
        past it."""
        noise_gain = 1 + max(math.hypot(*setting.response.samples) for setting in self._settings)
        noise_lsb = MOST_NOISE_LSB * noise_gain / math.sqrt(self._window)
        rounding_lsb = self.core.rounding_bound_lsb / self.core.chain.output_scale
        bounded_lsb = math.sqrt(2) * (rounding_lsb + 2 * _LEFT_OF_A_TRANSIENT_LSB)
        return (noise_lsb + bounded_lsb) / self._amplitude


def measured_db(share: float) -> float:
    return max(EXACT_DB, round(20 * math.log10(share), 2)) if share else EXACT_DB


def stated_error(core: StoredCore) -> float:
    """A core that states no error is taken to have up to a tone's whole amplitude."""
    stated_db = core.response_error_db
    return 0 if stated_db == EXACT_DB else 10 ** ((stated_db or 0) / 20)


def dithered(exact: Floats, source: Source) -> Words:
    dither = source.between(0, _DITHER_STEPS - 1, len(exact)) / _DITHER_STEPS
    return np.floor(exact + dither).astype(np.int64)


def frequencies_across(core: StoredCore, count: int = _FREQUENCIES) -> list[float]:
    """They cover its band, edges included, and the place where it states its largest error."""
    across, worst = crowded_grid(core.band, count).tolist(), core.response_error_at
    # The stored frequency is rounded, and a hair outside the band the error rises steeply.
    at_worst = [min(max(worst.frequency, across[0]), across[-1])] if worst else []
    return list(dict.fromkeys([*across, *at_worst]))
