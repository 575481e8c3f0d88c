"""The sequencer of a resampler is a phase accumulator.

Output k is at the time t[k], in input samples: t[0] = 0, and t[k + 1] = t[k] + step. Its whole part
is the input row that completes it, and the rest is its phase. Time is counted in whole units, which
go into both a sample and the step, so it never drifts.

With lanes, outputs come in whole beats, and each beat is completed when its last output is. The
step then holds for a whole beat. It is the one that came with the input beat which completed the
output beat before, and for the first beat it is the nominal one.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Annotated, Any

import numpy as np
from msgspec import Meta

from hdlgen.arrays import Words
from hdlgen.filters.transfer import AnyTransfer
from hdlgen.fixed.sequencer import Controls, FirstOfEachBeat, Positions, Sequencer, Sequencing
from hdlgen.kinds.resampler import Resampler, StepPort
from hdlgen.kinds.resampler.design import ResamplingDesign
from hdlgen.manifest.schema import require
from hdlgen.spec import Spec, limits
from hdlgen.spec.block import whole_of
from hdlgen.spec.side_port import Codes, SidePort
from hdlgen.spec.steps import Steps

# A block that doubles the rate has twice the core's.
_Lanes = Annotated[int, Meta(ge=1, le=2 * limits.MAX_LANES)]


@dataclass(frozen=True)
class PhaseSequencer(Sequencer):
    kind = Resampler()

    ratio: Fraction
    """This is the input's rate over the output's."""
    phases: Annotated[int, Meta(ge=1, le=1 << limits.STEP_BITS)]
    """A fraction is the phase in units of one over this, rounded down."""
    delay_offset: Annotated[float, Meta(ge=0, le=limits.MAX_BLOCK_TAPS)]
    tuning: Codes | None = None
    """The `step` port takes these, and then stands in for the ratio."""
    lanes: _Lanes = 1
    out_lanes: _Lanes = 1
    scale: Fraction = Fraction(1)
    """The `step` port counts in the core's input samples, and each is this many of the block's."""

    @classmethod
    def of(cls, spec: Spec, design: ResamplingDesign) -> Sequencer:
        lanes = int(spec.lanes), int(spec.out_lanes)
        own = cls(spec.steps.nominal, design.fraction_count, float(design.offset), None, *lanes)
        return own.with_steps(spec.steps, at_the_port=whole_of(spec).steps)

    def with_steps(self, steps: Steps, at_the_port: Steps) -> "PhaseSequencer":
        if steps.shortest == steps.longest:
            return replace(self, ratio=steps.nominal)
        bits, (nominal, shortest, longest) = limits.STEP_BITS, at_the_port
        tuning = Codes(bits, math.floor(shortest * 2**bits), math.ceil(longest * 2**bits))
        return replace(self, ratio=steps.nominal, tuning=tuning, scale=steps.nominal / nominal)

    def check(self, channels: int) -> None:
        ratio, tuning = self.ratio, self.tuning
        require(
            not tuning or 0 < tuning.fraction_bits <= limits.STEP_BITS,
            "fraction_bits is out of range",
        )
        most = limits.MOST_RATE_CHANGE
        require(
            Fraction(1, most) <= ratio <= most
            and (tuning or ratio.denominator <= most * limits.MAX_RATIO_TERM),
            "ratio is out of range",
        )
        require(
            Fraction(1, most) <= self.scale <= 2
            and math.prod(self.scale.as_integer_ratio()).bit_count() == 1,
            "scale is no power of two in range",
        )
        nominal, shortest, longest = self.steps
        widest = Steps.around(ratio, 2 * Fraction(limits.MOST_TUNING))
        require(
            widest.shortest <= shortest <= nominal <= longest <= widest.longest,
            "tuning is not around the ratio",
        )
        is_a_table = not tuning and self.phases == ratio.denominator <= limits.MAX_EXACT_PHASES
        require(is_a_table or self.phases.bit_count() == 1, "phases does not suit the ratio")

    def stored_design(
        self, transfer: AnyTransfer, shortest_delay: Fraction, record: Mapping[str, Any]
    ) -> ResamplingDesign:
        require(transfer.is_fir, "a resampler's filter is no FIR")
        require(shortest_delay + 1 == self.delay_offset, "shortest_delay is not delay_offset's")
        return ResamplingDesign(
            transfer=transfer,
            shortest_delay=shortest_delay,
            indices=range(self.phases),
            is_exact=self.phases % self.units_per_sample == 0,
        )

    @property
    def units_per_sample(self) -> int:
        if self.tuning:
            return math.ceil(self.tuning.codes_per_sample / self.scale)
        return self.ratio.denominator

    @property
    def counted_units(self) -> int:
        """The hardware counts a sample in this many. An exact ratio keeps the rest apart."""
        return self.units_per_sample if self.tuning else self.phases

    @property
    def nominal_units(self) -> int:
        return round(self.ratio * self.units_per_sample)

    @property
    def steps(self) -> Steps:
        nominal = Fraction(self.nominal_units, self.units_per_sample)
        if self.tuning:
            return Steps(nominal, *(limit * self.scale for limit in self.tuning.limits))
        return Steps.around(nominal)

    @property
    def side_ports(self) -> tuple[SidePort, ...]:
        if (codes := self.tuning) is None:
            return ()
        bits = f"with {codes.fraction_bits} fraction bits"
        meaning = (
            f"The time from one output to the next: unsigned, in input samples, {bits}. Nominally "
            f"{self.nominal_units}. Taken with the first beat of each input instant, and clamped "
            f"to {codes.min_code} to {codes.max_code}."
        )
        return (
            StepPort(codes, f"input samples, {bits}", meaning, default=self.ratio / self.scale),
        )

    @property
    def fraction_count(self) -> int:
        return self.phases

    @property
    def longest_whole(self) -> int:
        """A beat's first output can be this far behind its last."""
        return math.ceil((self.out_lanes - 1) * self.steps.longest)

    @property
    def needs_a_ring(self) -> bool:
        return False

    def serves_lanes(self, lanes: int) -> bool:
        return lanes == self.lanes

    def lanes_out(self, lanes: int) -> int:
        return self.out_lanes

    def start(self) -> Sequencing:
        return _PhaseSequencing(self)


class _PhaseSequencing:
    def __init__(self, sequencer: PhaseSequencer) -> None:
        self._sequencer, self._one = sequencer, sequencer.units_per_sample
        self._step = sequencer.nominal_units
        """The outputs of the next beat are this far apart."""
        self._ahead = (sequencer.out_lanes - 1) * self._step
        """This is the time of its last output, from the first row of the next call."""
        self._first_of_each_beat = FirstOfEachBeat(sequencer.lanes)

    def __call__(self, rows: int, controls: Controls) -> Positions:
        sequencer, one, lanes = self._sequencer, self._one, self._sequencer.out_lanes
        held = {name: self._first_of_each_beat(codes) for name, codes in controls.items()}
        steps = np.array([sequencer.nominal_units])
        if sequencer.tuning and rows:
            steps = sequencer.tuning.clamped(held.pop(StepPort.name)[:, 0])
        ends = _times(self._ahead, lanes * steps, rows, one)
        apart = np.r_[self._step, np.diff(ends) // lanes]
        self._ahead, self._step = int(ends[-1]) - rows * one, int(apart[-1])

        times = (ends[:-1, None] - apart[:-1, None] * np.arange(lanes)[::-1]).ravel()
        due, (own_rows, rest) = (ends[:-1] // one).repeat(lanes), np.divmod(times, one)
        common = math.gcd(one, sequencer.phases)
        fractions = rest * (sequencer.phases // common) // (one // common)
        passed_on = {name: codes[due] for name, codes in held.items()}
        return Positions(due, (due - own_rows)[:, None], fractions[:, None], passed_on)


def _times(time: int, strides: Words, rows: int, one: int) -> Words:
    """Each row has its own stride, or one serves all. The last time is the first beyond them."""
    if (strides == strides[0]).all():
        count = max(0, -((time - rows * one) // int(strides[0])))
        return time + strides[0] * np.arange(count + 1)
    times = [time]
    for end, stride in enumerate(strides.tolist(), start=1):
        while time < end * one:
            times.append(time := time + stride)
    return np.array(times)
