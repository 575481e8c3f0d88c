"""Counts the converters. A fraction is the converter's number, or else its code from the port."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Annotated, Any

import msgspec
import numpy as np
from msgspec import Meta

from hdlgen.filters.design import FixedDesign
from hdlgen.fixed.sequencer import Controls, FirstOfEachBeat, Positions, Sequencer, Sequencing
from hdlgen.kinds.interleaved import Interleaved, SkewPort
from hdlgen.kinds.interleaved.design import Cascade, CorrectorDesign, FilterBank, reach_of
from hdlgen.manifest.schema import exact_number, require
from hdlgen.spec import Spec
from hdlgen.spec.limits import MAX_CONVERTERS, MAX_LANES, MAX_UNSPLIT_DELAY, MIN_CONVERTERS
from hdlgen.spec.side_port import Codes, SidePort

_MOST_SKEW_BITS = 48


class _CorrectorRecord(msgspec.Struct):
    corrector: FilterBank | Cascade
    worst_skews: tuple[Fraction, ...]


@dataclass(frozen=True)
class InterleavedSequencer(Sequencer):
    """Output n is sample n - `delay_offset`, corrected."""

    kind = Interleaved()

    converters: Annotated[int, Meta(ge=MIN_CONVERTERS, le=MAX_CONVERTERS)]
    lanes: Annotated[int, Meta(ge=1, le=MAX_LANES)]
    delay_offset: Annotated[int, Meta(ge=1, le=MAX_UNSPLIT_DELAY)]
    skew_bits: Annotated[int, Meta(ge=0, le=_MOST_SKEW_BITS)] = 0
    max_code: Annotated[int, Meta(ge=0, lt=1 << _MOST_SKEW_BITS)] = 0
    """It is zero where the skews are known, and there is no port."""

    @classmethod
    def of(cls, spec: Spec, design: CorrectorDesign) -> "InterleavedSequencer":
        return cls(len(design.worst_skews), int(spec.lanes), int(design.delay))

    @property
    def codes(self) -> Codes:
        return Codes(self.skew_bits, -self.max_code, self.max_code)

    @property
    def zero_fraction(self) -> int:
        """A fraction is never negative, so it is a code plus this."""
        return 1 << self.codes.width - 1

    @property
    def side_ports(self) -> tuple[SidePort, ...]:
        if not self.max_code:
            return ()
        form = f"signed {self.codes.width} bits, in samples, with {self.skew_bits} fraction bits"
        meaning = (
            f"A skew is {form}. Larger is later. Taken with each beat, and clamped to "
            f"{self.max_code:,} either way."
        )
        return (SkewPort(self.codes, form, meaning, default=Fraction(0), paths=self.converters),)

    @property
    def facts(self) -> dict[str, Any]:
        return {"interleaved": self.converters, **super().facts}

    @property
    def longest_whole(self) -> int:
        return 0

    @property
    def fraction_count(self) -> int:
        return 2 * self.zero_fraction if self.max_code else self.converters

    def serves_lanes(self, lanes: int) -> bool:
        return lanes == self.lanes

    def converters_in(self, lane: int) -> list[int]:
        """Beat by beat, that lane corrects the samples of these converters, round and round."""
        beats = self.converters // math.gcd(self.converters, self.lanes)
        samples = (beat * self.lanes + lane - self.delay_offset for beat in range(beats))
        return [sample % self.converters for sample in samples]

    def start(self) -> Sequencing:
        of_each_beat, done = FirstOfEachBeat(self.lanes), 0

        def positions(rows: int, controls: Controls) -> Positions:
            nonlocal done
            due = np.arange(rows)
            fractions = (due[:, None] + done - self.delay_offset) % self.converters
            if self.max_code:
                codes = np.take_along_axis(of_each_beat(controls[SkewPort.name]), fractions, axis=1)
                fractions = self.codes.clamped(codes) + self.zero_fraction
            done += rows
            return Positions(due, np.zeros((1, 1), np.int64), fractions)

        return positions

    def controls_for(self, place: int, shape: tuple[int, ...]) -> Controls:
        """The example has every skew at its largest."""
        codes = np.full((shape[0], self.converters), self.max_code)
        return {port.name: codes for port in self.side_ports}

    def check(self, channels: int) -> None:
        require(channels == 1, "an interleaved ADC has one channel")

    def stored_whole_design(
        self, example: FixedDesign, record: Mapping[str, Any]
    ) -> CorrectorDesign:
        stored = msgspec.convert(record, _CorrectorRecord, dec_hook=exact_number)
        corrector, count = stored.corrector, self.converters
        if isinstance(corrector, FilterBank):
            filters = corrector.filters
            fits = len(filters) == len(corrector.skews) == count and not self.max_code
        else:
            filters = tuple(taps for stage in corrector.stages for taps in stage.derivatives)
            fits = self.max_code > 0 and all(
                reach_of(taps) <= stage.lag and (not number or stage.lag % count == 0)
                for number, stage in enumerate(corrector.stages)
                for taps in stage.derivatives
            )
        require(
            fits and all(len(taps) % 2 for taps in filters) and len(stored.worst_skews) == count,
            "corrector does not suit the converters",
        )
        require(corrector.delay == self.delay_offset, "corrector has another delay")
        return CorrectorDesign(**vars(example), corrector=corrector, worst_skews=stored.worst_skews)
