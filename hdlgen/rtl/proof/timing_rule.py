"""Works out from a core's ports alone which outputs its input has completed.

Output k is at t[k], where t[0] = 0 and t[k + 1] = t[k] + step. In each channel it is due once input
floor(t[k]) of that channel is in, and all the outputs before it have been due. A core that is no
resampler has a step of 1. With lanes the rule counts in beats: t[k] is the time of the last sample
in output beat k, and a step is the time from one beat to the next.

An input can complete hundreds of outputs, and to count them at once would take a division, which
no induction gets through. So the rule names them one by one, and moves on whenever the core begins
one. That signal only sets the pace: the core may begin no output that is not due, and take no
input while one is.
"""

from fractions import Fraction
from typing import NamedTuple

from amaranth import Const, Mux, Value

from hdlgen.rtl.annotations import signal
from hdlgen.rtl.arithmetic import next_count, times_constant
from hdlgen.rtl.handshakes.control import Stream
from hdlgen.rtl.proof.monitor import Monitor, implies


class Timebase(NamedTuple):
    """A sample has `one` units. A step lies between these limits, and a port may choose it."""

    one: int = 1
    shortest: Fraction = Fraction(1)
    longest: Fraction = Fraction(1)
    step_port: Value | None = None
    out_lanes: int = 1
    """A step is this many times the port's value."""
    start: Fraction = Fraction(0)
    """This is t[0]."""


class TimingRule:
    """`time` is t[k] less the newest input instant, in units of 1/`one` sample. Where a step is no
    whole number of units, `remainder` has the rest, so that nothing is ever rounded."""

    def __init__(
        self, monitor: Monitor, source: Stream, timebase: Timebase, channels: int, begins: Value
    ) -> None:
        self._monitor, self._channels = monitor, channels
        one, self._shortest, longest, step_port, out_lanes, start = timebase
        self.one = one
        monitor.begin(
            "The timing rule",
            "Output k is at t[k], where t[0] = 0 and t[k + 1] = t[k] + step. It is due once input "
            "floor(t[k]) is in. The rule moves on to the next output when the core begins one.",
        )
        m = monitor.m
        self.takes = takes = monitor.wire("takes_input", source.valid & source.ready)
        self.begins = begins = monitor.wire("begins_output", begins)
        self.in_channel = self._channel("in_channel", "of the next input", takes)
        self.out_channel = self._channel("out_channel", "of the next output", begins)
        starts_instant, ends_row = takes, begins
        if channels > 1:
            starts_instant = monitor.wire("starts_instant", takes & (self.in_channel == 0))
            ends_row = monitor.wire("ends_output_row", begins & (self.out_channel == channels - 1))

        note = f"t[k] less the newest input's time, in 1/{one} sample"
        times = range(2 * one + int(longest) + 1)
        self.time = time = signal("output_time", times, note, init=one + int(start))
        self.remainder: Value = Const(0, 1)
        if step_port is not None:
            least, most = (int(limit / out_lanes) for limit in (self._shortest, longest))
            self.port_step = self._tuned_step(step_port, least, most, starts_instant)
            self.step = times_constant(self.port_step, out_lanes)
        else:
            self.step = self._fixed_step(longest, start, ends_row)
        next_time = monitor.wire(
            "next_time", Mux(ends_row, time + self.step, time), shape=time.shape()
        )
        m.d.sync += time.eq(Mux(starts_instant, next_time - one, next_time))

        self.is_due = monitor.wire("is_due", self._is_due(time, self.out_channel))
        next_channel = self.out_channel
        if channels > 1:
            moved_on = Mux(begins, next_count(self.out_channel, channels), self.out_channel)
            next_channel = monitor.wire("next_out_channel", moved_on)
        self._stays_due = monitor.wire(
            "another_is_due", self._is_due(next_time, next_channel), "after this clock's output"
        )
        self.last_is_owed = owed = signal("last_is_owed", note="a tlast is in, and has no output")
        self.last = monitor.wire("output_has_last", owed & ~self._stays_due)
        m.d.sync += owed.eq((owed & ~(begins & self.last)) | (takes & source.last))

        self.user: Value | None = None
        """No input is taken while an output is due, so the newest has completed that output."""
        if source.user is not None:
            self.user = user = signal("newest_user", len(source.user))
            with m.If(takes):
                m.d.sync += user.eq(source.user)

        self.rows: Value = Const(0, 1)
        """The newest instant has had this many rows of outputs."""
        if self._shortest < one:
            self.rows = rows = signal("rows", range(self.most_rows + 1), "of the newest instant")
            m.d.sync += rows.eq(Mux(starts_instant, 0, rows + ends_row))

    @property
    def most_rows(self) -> int:
        """No input instant has more rows of outputs than this."""
        return -(-self.one // (int(self._shortest) or self._shortest))

    def rows_fit_the_time(self) -> Value:
        """Each row took a step at least, which is why there are no more than `most_rows`."""
        times, step = self._monitor.times, self._shortest
        if int(step):  # To leave the remainder out spares the prover a wide product.
            return times("least_time", self.rows, int(step)) <= self.time
        exact_time = times("exact_time", self.time, step.denominator) + self.remainder
        return times("least_time", self.rows, step.numerator) <= exact_time

    def is_kept(self) -> Value:
        return implies(self.begins, self.is_due) & implies(self.takes, ~self._stays_due)

    def _is_due(self, time: Value, channel: Value) -> Value:
        if self._channels == 1:
            return time < self.one
        return (time < self.one) & ((self.in_channel == 0) | (channel < self.in_channel))

    def _channel(self, name: str, note: str, moves: Value) -> Value:
        if self._channels == 1:
            return Const(0, 1)
        m, channel = self._monitor.m, signal(name, range(self._channels), note)
        with m.If(moves):
            m.d.sync += channel.eq(next_count(channel, self._channels))
        return channel

    def _tuned_step(self, port: Value, shortest: int, longest: int, starts_instant: Value) -> Value:
        m, wire = self._monitor.m, self._monitor.wire
        step = signal("rule_step", range(longest + 1), "of the newest instant", init=shortest)
        raised = wire("step_raised", Mux(port >= shortest, port, shortest))
        with m.If(starts_instant):
            m.d.sync += step.eq(Mux(raised <= longest, raised, longest))
        return step

    def _fixed_step(self, step: Fraction, start: Fraction, ends_row: Value) -> Value:
        if (parts := step.denominator) == 1:
            return Const(int(step))
        m, wire = self._monitor.m, self._monitor.wire
        note, first = f"of that time, in 1/{parts} of a unit", int(start % 1 * parts)
        self.remainder = signal("remainder", range(parts), note, init=first)
        total = wire("remainders", self.remainder + step.numerator % parts)
        carries = wire("carries", total >= parts)
        with m.If(ends_row):
            m.d.sync += self.remainder.eq(Mux(carries, total - parts, total))
        return carries + int(step)
