"""In hardware, the phase accumulator decides what each row of slots does.

`ahead` is the next output's time, less that of the newest input. With a step of 3/4 or 3/2:

    ahead         0    3/4  1/2  1/4  0    3/4       0    1/2  1    0
    new input     yes  no   yes  yes  yes  no        yes  yes  yes  yes
    has output    yes  yes  yes  yes  yes  yes       yes  yes  no   yes

With lanes it counts in beats, and `ahead` is the time of the output beat's last sample.
"""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

from amaranth import Const, Module, Mux, Value, signed

from hdlgen.kinds.resampler import StepPort
from hdlgen.kinds.resampler.lane_times import (
    FINE_TIME,
    LANE_STEP,
    REMAINDER,
    ExactLanes,
    TunedLanes,
)
from hdlgen.kinds.resampler.sequencer import PhaseSequencer
from hdlgen.rtl.annotations import signal
from hdlgen.rtl.arithmetic import times_constant
from hdlgen.rtl.handshakes.cadence import Cadence
from hdlgen.rtl.lowering.sequencer import Position, Positioning
from hdlgen.rtl.lowering.slot import TIME
from hdlgen.rtl.proof.monitor import implies
from hdlgen.rtl.proof.timing_rule import Timebase, TimingRule
from hdlgen.spec.side_port import Codes


class PhasePositioning(Positioning):
    """The `Phase` decides which slots there are, so it stands ahead of the netlist."""

    sequencer: PhaseSequencer

    def add(self) -> Position:
        lanes = TunedLanes if self.sequencer.tuning else ExactLanes
        return lanes(self.net, self.sequencer, self.slot).position()


class _FixedStep(NamedTuple):
    """The carries say whether this row and the next take one more unit, if any row ever does."""

    whole: int
    carry: Value | None = None
    next_carry: Value | None = None

    def after(self, time: Value, carry: Value | None) -> Value:
        return time + self.whole if carry is None else time + self.whole + carry


class Phase(Cadence):
    promise = (
        "Each input completes exactly the outputs that the timing rule gives it, and the "
        "phase accumulator has the time of each."
    )
    own_ports = (StepPort.name,)

    def __init__(
        self,
        m: Module,
        sequencer: PhaseSequencer,
        ports: Mapping[str, Value],
        loads: Value,
        ends_row: Value,
    ) -> None:
        self._m, lanes = m, sequencer.out_lanes
        steps, units = sequencer.beat_steps(sequencer.lanes), sequencer.counted_units
        one, start = units * sequencer.lanes, (lanes - 1) * sequencer.steps.nominal * units
        self._invariants: dict[str, Value] = {}
        self._held_step: Value | None = None
        self._remainder: Value | None = None
        port = ports[StepPort.name] if sequencer.tuning else None
        self.timebase = Timebase(one, steps.shortest * one, steps.longest * one, port, lanes, start)
        limit = max(one, math.ceil(steps.longest * one))
        note = f"the next output's time, in 1/{units} sample"
        self.ahead = ahead = signal("ahead", range(limit), note, init=int(start))
        self._invariants["the next output is at most a step away"] = ahead < limit
        coarse_time = ahead[(units // sequencer.phases).bit_length() - 1 :]
        self.told: dict[str, Value] = {TIME: coarse_time, FINE_TIME: ahead}

        if steps.longest > 1:
            self.has_output = signal("has_output")
            m.d.comb += self.has_output.eq(~_reaches(ahead, one))
        steps_on = ends_row & self.has_output if steps.longest > 1 else ends_row
        step: _FixedStep | None = None
        if sequencer.tuning:
            tuned = self._tuned(sequencer.tuning, ports[StepPort.name], loads)
            stepped = ahead + times_constant(tuned, lanes)
            if lanes > 1:
                note, nominal = "between the samples of this beat", sequencer.nominal_units
                self.told[LANE_STEP] = used = signal("used_step", len(tuned), note, init=nominal)
                with m.If(steps_on):
                    m.d.sync += used.eq(tuned)
        else:
            step = self._by_ratio(steps.nominal * one, start, steps_on)
            stepped = step.after(ahead, step.carry)
        later = signal("later", range(one + limit), "the same, after this row")
        m.d.comb += later.eq(Mux(self.has_output, stepped, ahead) if steps.longest > 1 else stepped)

        if steps.shortest >= 1:
            next_ahead = later - one
        else:
            note, at_first = "the next row has a new input", start + steps.nominal * one >= one
            self.is_done = is_done = signal("is_done", note=note, init=int(at_first))
            next_ahead = signal("next_ahead", ahead.shape())
            wraps_by_itself = one == 1 << len(ahead)
            m.d.comb += next_ahead.eq(
                later if wraps_by_itself else Mux(is_done, later - one, later)
            )
            if step is None:
                m.d.comb += is_done.eq(_reaches(later, one))
            else:
                # It decides the input's ready, which leaves no time for an adder ahead of it.
                if step.carry is None:
                    # Two steps on, less any input that has ended: constants decide that at once.
                    least = one - 2 * step.whole
                    foreseen = Mux(is_done, _at_least(ahead, least + one), _at_least(ahead, least))
                else:
                    next_later = signal("next_later", later.shape())
                    m.d.comb += next_later.eq(step.after(next_ahead, step.next_carry))
                    foreseen = _reaches(next_later, one)
                with m.If(ends_row):
                    m.d.sync += is_done.eq(foreseen)
                self._invariants["the end of an input is foreseen"] = is_done == (later >= one)
            self.is_new = is_new = signal("is_new", note="this row has a new input", init=1)
            with m.If(ends_row):
                m.d.sync += is_new.eq(is_done)
            self._invariants["only a new input can have no output"] = is_new | self.has_output
        with m.If(ends_row):
            m.d.sync += ahead.eq(next_ahead)

    def invariants(self, rule: TimingRule) -> Mapping[str, Value]:
        found = dict(self._invariants)
        if self._held_step is not None:
            found["the step is the rule's"] = self._held_step == rule.port_step
        if self._remainder is not None:
            found["the remainder is the rule's"] = self._remainder == rule.remainder
        return found

    def keeps(self, rule: TimingRule) -> Value:
        return rule.is_kept() & implies(rule.begins, self.ahead == rule.time)

    def _tuned(self, codes: Codes, port: Value, loads: Value) -> Value:
        step = signal("held_step", codes.width, "clamped", init=codes.min_code)
        not_too_long = Mux(port > codes.max_code, codes.max_code, port)
        if codes.max_code == (1 << codes.width) - 1:
            not_too_long = port
        with self._m.If(loads):
            self._m.d.sync += step.eq(Mux(port < codes.min_code, codes.min_code, not_too_long))
        self._invariants["the step is in range"] = (step >= codes.min_code) & (
            step <= codes.max_code
        )
        self._held_step = step
        return step

    def _by_ratio(self, step: Fraction, start: Fraction, steps_on: Value) -> _FixedStep:
        """What is left of a unit adds up as in Bresenham's line. It is kept less the amount that
        makes a carry, so the carry is known from its sign, straight out of a register."""
        whole, rest = divmod(step.numerator, step.denominator)
        if not rest:
            return _FixedStep(whole)
        short = rest - step.denominator
        shape = signed(step.denominator.bit_length() + 1)
        note, first = f"in 1/{step.denominator} of a unit", int(start % 1 * step.denominator)
        left = signal("left_over", shape, note, init=first + short)
        next_left = signal("next_left_over", shape)
        change = Mux(left[-1], Const(rest, shape), Const(short, shape))
        self._m.d.comb += next_left.eq(left + change)
        with self._m.If(steps_on):
            self._m.d.sync += left.eq(next_left)
        self._remainder = self.told[REMAINDER] = left - short
        self._invariants["less than a unit is left over"] = left < rest
        return _FixedStep(whole, ~left[-1], ~next_left[-1])


def _reaches(time: Value, one: int) -> Value:
    """A power of two needs no comparator."""
    return time[one.bit_length() - 1 :].any() if one.bit_count() == 1 else time >= one


def _at_least(time: Value, least: int) -> Value:
    """A comparison that cannot go both ways would draw a lint warning."""
    return time >= least if 0 < least < 1 << len(time) else Const(least <= 0, 1)
