"""The sequencer of a resampler: a phase accumulator. `rtl/` builds the same in hardware.

Output k is at the time t[k], in input samples: t[0] = 0, and t[k + 1] = t[k] + step. Its whole part
is the input row that completes it, and the rest is its phase. Time is counted in whole units, which
go into both a sample and the step, so it never drifts.
"""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from hdlgen.arrays import Words
from hdlgen.fixed.sequencer import Codes, Controls, Positions, Sequencer, Sequencing
from hdlgen.ports import STEP, Direction, Port
from hdlgen.spec.limits import STEP_BITS
from hdlgen.spec.steps import Steps


@dataclass(frozen=True)
class PhaseSequencer(Sequencer):
    ratio: Fraction
    """The input's rate over the output's."""
    phases: int
    """A fraction is the phase in units of one over this, rounded down."""
    delay_offset: int
    tuning: Codes | None = None
    """Of the `step` port, which then stands in for the ratio."""

    @classmethod
    def of(cls, steps: Steps, phases: int, delay_offset: int) -> "PhaseSequencer":
        one = 1 << STEP_BITS
        tuning = Codes(STEP_BITS, math.floor(steps.shortest * one), math.ceil(steps.longest * one))
        return cls(
            steps.nominal, phases, delay_offset, tuning if steps.shortest < steps.longest else None
        )

    @property
    def units_per_sample(self) -> int:
        return self.tuning.codes_per_sample if self.tuning else self.ratio.denominator

    @property
    def nominal_units(self) -> int:
        return round(self.ratio * self.units_per_sample)

    @property
    def steps(self) -> Steps:
        nominal = Fraction(self.nominal_units, self.units_per_sample)
        return Steps(nominal, *self.tuning.limits) if self.tuning else Steps.around(nominal)

    @property
    def side_ports(self) -> tuple[Port, ...]:
        if (codes := self.tuning) is None:
            return ()
        bits = f"with {codes.fraction_bits} fraction bits"
        meaning = (
            f"The time from one output to the next: unsigned, in input samples, {bits}. Nominally "
            f"{self.nominal_units}. Taken with the first beat of each input instant, and clamped "
            f"to {codes.min_code} to {codes.max_code}."
        )
        return (Port(STEP, codes.width, Direction.INPUT, f"input samples, {bits}", meaning),)

    @property
    def fraction_count(self) -> int:
        return self.phases

    @property
    def longest_whole(self) -> int:
        return 0

    def holding(self, delay: Fraction, shape: tuple[int, ...]) -> Controls:
        return {STEP: np.full(shape, self.nominal_units)} if self.tuning else {}

    def start(self) -> Sequencing:
        one, ahead = self.units_per_sample, 0
        common = math.gcd(one, self.phases)

        def sequence(rows: int, controls: Controls) -> Positions:
            """`ahead` is the next output's time, from the block's first row."""
            nonlocal ahead
            steps = np.array([self.nominal_units])
            if self.tuning and rows:
                steps = self.tuning.clamped(controls[STEP][:, 0])
            if (steps == steps[0]).all():
                count = max(0, -((ahead - rows * one) // int(steps[0])))
                times = ahead + steps[0] * np.arange(count + 1)
            else:
                times = _times(ahead, steps, one)
            ahead = int(times[-1]) - rows * one
            due, rest = np.divmod(times[:-1], one)
            fractions = rest * (self.phases // common) // (one // common)
            return Positions(due, np.array(0), fractions[:, None])

        return sequence


def _times(time: int, steps: Words, one: int) -> Words:
    """With a step for each row. The last is the first beyond them."""
    times = [time]
    for end, step in enumerate(steps.tolist(), start=1):
        while time < end * one:
            times.append(time := time + step)
    return np.array(times)
