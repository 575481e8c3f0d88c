"""Sequencers: for each output, where to read the line, and at what fraction of a sample.

The model, the compiled model and the reference all run the sequencers here, so a delay is clamped
and glides in this one place. `rtl/lowering/sequencer.py` builds the same in hardware. A
resampler's is in `phase.py`.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from hdlgen.arrays import Floats, Words
from hdlgen.ports import DELAY, Direction, Port
from hdlgen.spec.steps import Steps

Controls = Mapping[str, Words]
"""By side port, its value with each sample: a row for each instant, a column for each channel."""

_GLIDE_DIGITS = 6


class Positions(NamedTuple):
    """The outputs that a block of input rows completes. There may be any number of them."""

    due: Words
    """For each output row, the input row that completes it, counted from the block's first."""
    wholes: Words
    """How many samples behind that row the first tap is."""
    fractions: Words
    """This and `wholes` broadcast to a row for each output and a column for each channel."""


Sequencing = Callable[[int, Controls], Positions]
"""From the number of rows in the next block and their controls. It keeps state between blocks."""


class Sequencer(ABC):
    delay_offset = 0

    @property
    def steps(self) -> Steps:
        """From one output to the next, in input samples."""
        return Steps.around(Fraction(1))

    @property
    def most_outputs(self) -> int:
        """That one input row can complete."""
        return math.ceil(1 / self.steps.shortest)

    @property
    def side_ports(self) -> tuple[Port, ...]:
        return ()

    @property
    def fraction_count(self) -> int:
        """Its fractions run from 0 to one less than this."""
        return 1

    @property
    @abstractmethod
    def longest_whole(self) -> int: ...

    @property
    def whole_spread(self) -> int:
        """How many whole samples apart the channels are, while the controls hold one delay."""
        return 0

    @abstractmethod
    def start(self) -> Sequencing:
        """From reset."""

    def holding(self, delay: Fraction, shape: tuple[int, ...]) -> Controls:
        """The controls that ask for this delay, for samples of that shape."""
        return {}


@dataclass(frozen=True)
class ConstantSequencer(Sequencer):
    whole: int

    @property
    def longest_whole(self) -> int:
        return self.whole

    def start(self) -> Sequencing:
        return lambda rows, _: Positions(np.arange(rows), np.array(self.whole), np.array(0))


@dataclass(frozen=True)
class ChannelSequencer(Sequencer):
    """Each channel has its own whole samples, and its number for a fraction."""

    wholes: tuple[int, ...]
    delay_offset: int = 0

    @property
    def fraction_count(self) -> int:
        return len(self.wholes)

    @property
    def longest_whole(self) -> int:
        return max(self.wholes)

    @property
    def whole_spread(self) -> int:
        return max(self.wholes) - min(self.wholes)

    def start(self) -> Sequencing:
        wholes, fractions = np.array([self.wholes]), np.arange(len(self.wholes))[None]
        return lambda rows, _: Positions(np.arange(rows), wholes, fractions)


@dataclass(frozen=True)
class Glide:
    """A ramp of `step` for each beat, in 2^-extra_bits of a code. The delay is its whole part."""

    step: int
    extra_bits: int

    @classmethod
    def of(cls, codes_per_beat: Fraction) -> "Glide":
        """Rounded down, with enough bits to stay within a few percent of the rate asked for."""
        step, extra_bits = codes_per_beat, 0
        while step.denominator > 1 and step < 2 ** (_GLIDE_DIGITS - 1):
            step, extra_bits = 2 * step, extra_bits + 1
        return cls(math.floor(step), extra_bits)

    def ramp(self, start: int, targets: Words) -> Words:
        """One channel's way from `start`. All are in the ramp's own units."""
        if (targets == start).all():
            return targets
        step = self.step
        way = accumulate(
            targets.tolist(), lambda now, to: min(max(to, now - step), now + step), initial=start
        )
        return np.fromiter(way, np.int64)[1:]


@dataclass(frozen=True)
class Codes:
    """What a side port takes: a number of samples, in units of 2^-fraction_bits."""

    fraction_bits: int
    min_code: int
    max_code: int

    @property
    def width(self) -> int:
        return self.max_code.bit_length()

    @property
    def codes_per_sample(self) -> int:
        return 1 << self.fraction_bits

    @property
    def limits(self) -> tuple[Fraction, Fraction]:
        return self.samples(self.min_code), self.samples(self.max_code)

    def samples(self, code: int) -> Fraction:
        return Fraction(code, self.codes_per_sample)

    def clamped(self, codes: Words | Floats) -> Words:
        return codes.clip(self.min_code, self.max_code).astype(np.int64, copy=False)


@dataclass(frozen=True)
class PortSequencer(Codes, Sequencer):
    """Follows the `delay` port. Counted from the filter's shortest delay, a code there is a step:
    whole samples for the line, and a fraction."""

    glide: Glide | None = None
    delay_offset: int = 0
    """Whole samples that every delay has beyond what its code says."""
    first_fraction: int = 0
    """That of `min_code`. A filter's range need not start at a whole delay, as an offset does."""
    lanes: int = 1
    """The code of a beat's first sample holds for this many."""

    @property
    def port(self) -> Port:
        bits = f"with {self.fraction_bits or 'no'} fraction bits"
        meaning = f"Unsigned, in samples, {bits}. Taken with each beat, and clamped to the range."
        meaning += " It holds for all of the beat's samples." if self.lanes > 1 else ""
        meaning += f" The core adds {self.delay_offset} whole samples." if self.delay_offset else ""
        return Port(DELAY, self.width, Direction.INPUT, f"samples, {bits}", meaning)

    @property
    def side_ports(self) -> tuple[Port, ...]:
        return (self.port,)

    @property
    def last_step(self) -> int:
        return self.max_code - self.min_code + self.first_fraction

    @property
    def fraction_count(self) -> int:
        return min(self.codes_per_sample, self.last_step + 1)

    @property
    def longest_whole(self) -> int:
        return self.last_step >> self.fraction_bits

    def holding(self, delay: Fraction, shape: tuple[int, ...]) -> Controls:
        return {DELAY: np.full(shape, round((delay - self.delay_offset) * self.codes_per_sample))}

    def start(self) -> Sequencing:
        return _PortSequencing(self)


class _PortSequencing:
    def __init__(self, port: PortSequencer) -> None:
        self._port = port
        self._reached: list[int] = []
        """By each channel's ramp."""
        self._begun = 0
        """How many samples of the present beat have been seen."""
        self._present = np.zeros((0, 1), np.int64)
        """That beat's code."""

    def __call__(self, rows: int, controls: Controls) -> Positions:
        port, begun = self._port, self._begun
        codes = controls[DELAY][-begun % port.lanes :: port.lanes]
        is_held = not (codes.strides[0] or port.glide or begun)  # One row, broadcast.
        codes = port.clamped(codes[:1] if is_held else codes)
        codes = self._glided(codes, port.glide) if port.glide and len(codes) else codes
        if port.lanes > 1:
            beats = np.concatenate([self._present, codes]) if begun else codes
            self._present, self._begun = beats[-1:], (begun + rows) % port.lanes
            codes = codes if is_held else beats.repeat(port.lanes, axis=0)[begun : begun + rows]
        steps = codes + (port.first_fraction - port.min_code)
        fractions = steps & (port.codes_per_sample - 1)
        return Positions(np.arange(rows), steps >> port.fraction_bits, fractions)

    def _glided(self, codes: Words, glide: Glide) -> Words:
        """Each channel's first beat takes its delay at once."""
        targets = codes << glide.extra_bits
        starts = self._reached or targets[0].tolist()
        ramps = np.column_stack(list(map(glide.ramp, starts, targets.T)))
        self._reached = ramps[-1].tolist()
        return ramps >> glide.extra_bits
