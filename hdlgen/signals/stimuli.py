"""The standard stimuli. The bench plays them back to back, as one stream."""

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from hdlgen.filters.frequency import Floats
from hdlgen.filters.impulse import impulse_response
from hdlgen.filters.transfer import Transfer
from hdlgen.fixed.formats import Format
from hdlgen.graph.algebra import transfer_function
from hdlgen.manifest.record import StoredCore

IMPULSE = "impulse"
DELAY_TONE = "delay tone"

_HELD_SAMPLES = 16
_PULSE_SAMPLES = 65
_PATTERN_TOLERANCE_LSB = 1e-3


@dataclass(frozen=True)
class Stimulus:
    name: str
    samples: Sequence[int]
    settles: bool = False
    """Whether it is a constant that must come out unchanged."""


def standard_stimuli(core: StoredCore) -> list[Stimulus]:
    format = core.datapath.input_format
    lowest, highest = format.lowest, format.highest
    ideal, quantized = core.design.transfer, transfer_function(core.datapath.graph)
    transient = transient_samples(core)
    passes_dc = ideal.dc_gain == 1
    hold = transient + _HELD_SAMPLES
    # Only random() itself is promised to give the same numbers in every Python.
    uniform = random.Random(0).random

    def scaled(wave: Floats) -> list[int]:
        return [round(highest * value) for value in wave.tolist()]

    def tone(frequency: float, count: int) -> Floats:
        return np.sin(2 * np.pi * frequency * np.arange(count) + 1)

    def noise(low: int, high: int, count: int) -> list[int]:
        return [low + math.floor(uniform() * (high - low + 1)) for _ in range(count)]

    frequency = delay_tone_frequency(core)
    periods = max(frequency.denominator, 256)
    pulse = np.blackman(_PULSE_SAMPLES) * np.cos(0.2 * np.pi * np.arange(_PULSE_SAMPLES))
    return [
        Stimulus(IMPULSE, [highest] + [0] * hold),
        Stimulus("step", [highest // 2] * hold, settles=passes_dc),
        Stimulus(DELAY_TONE, scaled(0.9 * tone(float(frequency), transient + periods))),
        Stimulus("tones", scaled(np.concatenate([tone(f, 64) for f in (0.07, 0.23, 0.41, 0.5)]))),
        Stimulus("Blackman pulse", scaled(0.9 * pulse)),
        Stimulus("noise", noise(lowest, highest, 400) + noise(lowest // 4, highest // 4, 400)),
        Stimulus("faint noise", noise(-3, 3, 100)),
        Stimulus("worst case for gain", worst_case_pattern(quantized, format)),
        Stimulus("worst case for error", worst_case_pattern(quantized - ideal, format)),
        Stimulus("upper rail", [highest] * hold, settles=passes_dc),
        Stimulus("lower rail", [lowest] * hold, settles=passes_dc),
        Stimulus("rail to rail", [highest, lowest] * 16 + ([highest] * 5 + [lowest] * 5) * 4),
        Stimulus("silence after signal", [0] * hold, settles=True),
    ]


def worst_case_pattern(transfer: Transfer, format: Format) -> list[int]:
    """Full scale, signed like the reversed impulse response; then the same with the other sign.

    The last sample of each half takes the filter's output to its L1 norm.
    """
    tolerance = _PATTERN_TOLERANCE_LSB / format.highest
    response = impulse_response(transfer, tolerance).samples[::-1]
    return [
        format.highest if sign * value >= 0 else format.lowest
        for sign in (1, -1)
        for value in response
    ]


def transient_samples(core: StoredCore) -> int:
    """How long the filter, without its delay line, takes to forget its input."""
    if core.settling_samples is not None:
        return core.settling_samples - core.design.bulk_delay
    level = 0.1 / core.datapath.input_format.highest
    return impulse_response(core.design.transfer, level / 2).decay_samples(level)


def delay_tone_frequency(core: StoredCore) -> Fraction:
    """Where the filter is flat. It fits a power of two of samples a whole number of times."""
    if center := core.design.center:
        return Fraction(min(max(round(center * 1024), 1), 511), 1024)
    # Deep in the band, and slow enough to dwarf the filter's delay.
    shortest = max(8 / max(core.band.high, 1e-6), 4 * float(core.design.filter_delay))
    return Fraction(1, min(max(1 << math.ceil(math.log2(shortest)), 64), 8192))
