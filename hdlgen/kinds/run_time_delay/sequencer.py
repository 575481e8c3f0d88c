"""The sequencer that follows the `delay` port: it clamps each code, and may glide towards it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import accumulate
from typing import Annotated, Any

import numpy as np
from msgspec import Meta, Struct

from hdlgen.arrays import Words
from hdlgen.filters.transfer import AnyTransfer
from hdlgen.fixed.sequencer import Controls, Positions, Sequencer, Sequencing, Whole
from hdlgen.kinds.run_time_delay import DelayPort, RunTimeDelay
from hdlgen.kinds.run_time_delay.design import PortDesign
from hdlgen.manifest.schema import Lanes, require
from hdlgen.spec import Spec
from hdlgen.spec.limits import MAX_DELAY, MAX_DELAY_BITS
from hdlgen.spec.side_port import Codes, SidePort

_GLIDE_DIGITS = 6


class Glide(Struct, frozen=True, rename={"slope": "step"}):
    """A ramp moves by `slope` each beat, in 2^-extra_bits of a code. Its whole part is the code."""

    slope: Annotated[int, Meta(ge=1, le=MAX_DELAY << MAX_DELAY_BITS)]
    extra_bits: Annotated[int, Meta(ge=0, le=24)]

    @classmethod
    def of(cls, codes_per_beat: Fraction) -> "Glide":
        """The slope is rounded down, with enough bits to stay within a few percent."""
        slope, extra_bits = codes_per_beat, 0
        while slope.denominator > 1 and slope < 2 ** (_GLIDE_DIGITS - 1):
            slope, extra_bits = 2 * slope, extra_bits + 1
        return cls(math.floor(slope), extra_bits)

    def ramp(self, start: int, targets: Words) -> Words:
        """Gives one channel's way from `start`. All are in the ramp's own units."""
        if (targets == start).all():
            return targets
        slope = self.slope
        way = accumulate(
            targets.tolist(), lambda now, to: min(max(to, now - slope), now + slope), initial=start
        )
        return np.fromiter(way, np.int64)[1:]


@dataclass(frozen=True)
class PortSequencer(Codes, Sequencer):
    """Counted from the filter's shortest delay, a code is an index: whole samples for the line, and
    a fraction."""

    kind = RunTimeDelay()

    glide: Glide | None = None
    delay_offset: Whole = 0
    first_fraction: int = 0
    """`min_code` has this one. A filter's range need not start at a whole delay."""
    lanes: Lanes = 1
    """The code of a beat's first sample holds for this many."""
    least_whole: Whole = 0
    is_spliced: bool = False

    @classmethod
    def of(cls, spec: Spec, design: PortDesign) -> Sequencer:
        bits, first, lanes = design.fraction_bits, design.indices[0], int(spec.lanes)
        shortest = int(design.delay(first) * 2**bits)
        lowest = shortest if spec.first_delay_code is None else spec.first_delay_code
        glide = None
        if (rate := spec.glide_rate) is not None:
            glide = Glide.of(min(rate * lanes, Fraction(MAX_DELAY)) * 2**bits)  # No range is wider.
        return cls(
            bits,
            lowest,
            spec.last_delay_code,
            glide,
            delay_offset=(shortest - lowest) >> bits,
            first_fraction=first,
            lanes=lanes,
            least_whole=design.least_whole,
        )

    def spliced(self) -> Sequencer:
        return replace(self, is_spliced=self.longest_whole > self.least_whole)

    def check(self, channels: int) -> None:
        require(0 <= self.fraction_bits <= MAX_DELAY_BITS, "fraction_bits is out of range")
        require(0 <= self.min_code < self.max_code, "min_code is not from 0 to below max_code")
        require(0 <= self.first_fraction < self.codes_per_sample, "first_fraction is no fraction")

    def stored_design(
        self, transfer: AnyTransfer, shortest_delay: Fraction, record: Mapping[str, Any]
    ) -> PortDesign:
        first = self.first_fraction
        design = PortDesign(
            transfer=transfer,
            shortest_delay=shortest_delay,
            fraction_bits=self.fraction_bits,
            least_whole=self.least_whole,
            indices=range(first, min(self.last_index + 1, first + self.codes_per_sample)),
        )
        shortest = self.limits[0] + self.delay_offset
        require(design.at(first).delay == shortest, "shortest_delay is not min_code's")
        return design

    @property
    def side_ports(self) -> tuple[SidePort, ...]:
        bits = f"with {self.fraction_bits or 'no'} fraction bits"
        meaning = f"Unsigned, in samples, {bits}. Taken with each beat, and clamped to the range."
        meaning += " It holds for all of the beat's samples." if self.lanes > 1 else ""
        meaning += f" The core adds {self.delay_offset} whole samples." if self.delay_offset else ""
        return (DelayPort(self, f"samples, {bits}", meaning),)

    @property
    def facts(self) -> dict[str, Any]:
        shortest, longest = map(float, self.limits)
        return {"min_delay": shortest, "max_delay": longest, **super().facts}

    @property
    def last_index(self) -> int:
        return self.max_code - self.min_code + self.first_fraction

    @property
    def fraction_count(self) -> int:
        return min(self.codes_per_sample, self.last_index + 1)

    @property
    def longest_whole(self) -> int:
        return self.least_whole + (self.last_index >> self.fraction_bits)

    def longest_whole_with(self, controls: Controls) -> int:
        index = int(controls[DelayPort.name].max()) - self.min_code + self.first_fraction
        return self.least_whole + (index >> self.fraction_bits)

    def serves_lanes(self, lanes: int) -> bool:
        return lanes == self.lanes

    def start(self) -> Sequencing:
        return _PortSequencing(self)


class _PortSequencing:
    def __init__(self, port: PortSequencer) -> None:
        self._port = port
        self._reached: list[int] = []
        """Each channel's ramp has come this far."""
        self._begun = 0
        """This many samples of the present beat have been seen."""
        self._present = np.zeros((0, 1), np.int64)
        """This is that beat's code."""

    def __call__(self, rows: int, controls: Controls) -> Positions:
        port, begun = self._port, self._begun
        codes = controls[DelayPort.name][-begun % port.lanes :: port.lanes]
        is_held = not (codes.strides[0] or port.glide or begun)  # One row, broadcast.
        codes = port.clamped(codes[:1] if is_held else codes)
        codes = self._glided(codes, port.glide) if port.glide and len(codes) else codes
        if port.lanes > 1:
            beats = np.concatenate([self._present, codes]) if begun else codes
            self._present, self._begun = beats[-1:], (begun + rows) % port.lanes
            codes = codes if is_held else beats.repeat(port.lanes, axis=0)[begun : begun + rows]
        indices = codes + (port.first_fraction - port.min_code)
        fractions = indices & (port.codes_per_sample - 1)
        wholes = port.least_whole + (indices >> port.fraction_bits)
        return Positions(np.arange(rows), wholes, fractions)

    def _glided(self, codes: Words, glide: Glide) -> Words:
        """Each channel's first beat takes its delay at once."""
        targets = codes << glide.extra_bits
        starts = self._reached or targets[0].tolist()
        ramps = np.column_stack(list(map(glide.ramp, starts, targets.T)))
        self._reached = ramps[-1].tolist()
        return ramps >> glide.extra_bits
