"""Which outputs a core's input has completed, worked out from its ports alone.

Output k is at t[k], where t[0] = 0 and t[k + 1] = t[k] + step. In each channel it is due once input
floor(t[k]) of that channel is in, and all the outputs before it have been due. A core that is no
resampler has a step of 1.

An input can complete hundreds of outputs, and to count them at once would take a division, which
no induction gets through. So the rule names them one by one, and moves on whenever the core begins
one. That signal only sets the pace: the core may begin no output that is not due, and take no
input while one is.
"""

from fractions import Fraction

from amaranth import Const, Mux, Value

from hdlgen.fixed.phase import PhaseSequencer
from hdlgen.fixed.sequencer import Codes
from hdlgen.rtl.annotations import signal
from hdlgen.rtl.arithmetic import next_count
from hdlgen.rtl.handshakes.control import Stream
from hdlgen.rtl.proof.monitor import Monitor, implies


class TimingRule:
    """`time` is t[k] less the newest input instant, in units of 1/`one` sample. Where a step is no
    whole number of units, `remainder` has the rest, so that nothing is ever rounded."""

    def __init__(
        self,
        monitor: Monitor,
        source: Stream,
        step_port: Value | None,
        sequencer: PhaseSequencer | None,
        channels: int,
        begins_output: Value,
    ) -> None:
        self._monitor, self._channels = monitor, channels
        self.one, self._shortest, longest = _steps_in_units(sequencer)
        one = self.one
        monitor.begin(
            "The timing rule",
            "Output k is at t[k], where t[0] = 0 and t[k + 1] = t[k] + step. It is due once input "
            "floor(t[k]) is in. The rule moves on to the next output when the core begins one.",
        )
        m = monitor.m
        self.takes = takes = monitor.wire("takes_input", source.valid & source.ready)
        self.begins = begins = monitor.wire("begins_output", begins_output)
        self.in_channel = self._channel("in_channel", "of the next input", takes)
        self.out_channel = self._channel("out_channel", "of the next output", begins)
        starts_instant, ends_row = takes, begins
        if channels > 1:
            starts_instant = monitor.wire("starts_instant", takes & (self.in_channel == 0))
            ends_row = monitor.wire("ends_output_row", begins & (self.out_channel == channels - 1))

        note = f"t[k] less the newest input's time, in 1/{one} sample"
        self.time = time = signal("output_time", range(2 * one + int(longest) + 1), note, init=one)
        self.remainder: Value = Const(0, 1)
        if sequencer and sequencer.tuning and step_port is not None:
            self.step = self._tuned_step(sequencer.tuning, step_port, starts_instant)
        else:
            self.step = self._fixed_step(longest, ends_row)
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

        self.rows: Value = Const(0, 1)
        """Of outputs, that the newest instant has had."""
        if self._shortest < one:
            self.rows = rows = signal("rows", range(self.most_rows + 1), "of the newest instant")
            m.d.sync += rows.eq(Mux(starts_instant, 0, rows + ends_row))

    @property
    def most_rows(self) -> int:
        """No input instant has more."""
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

    def _tuned_step(self, codes: Codes, port: Value, starts_instant: Value) -> Value:
        m, wire = self._monitor.m, self._monitor.wire
        step = signal("rule_step", codes.width, "of the newest instant", init=codes.min_code)
        raised = wire("step_raised", Mux(port >= codes.min_code, port, codes.min_code))
        with m.If(starts_instant):
            m.d.sync += step.eq(Mux(raised <= codes.max_code, raised, codes.max_code))
        return step

    def _fixed_step(self, step: Fraction, ends_row: Value) -> Value:
        if (parts := step.denominator) == 1:
            return Const(int(step))
        m, wire = self._monitor.m, self._monitor.wire
        self.remainder = signal("remainder", range(parts), f"of that time, in 1/{parts} of a unit")
        total = wire("remainders", self.remainder + step.numerator % parts)
        carries = wire("carries", total >= parts)
        with m.If(ends_row):
            m.d.sync += self.remainder.eq(Mux(carries, total - parts, total))
        return carries + int(step)


def _steps_in_units(sequencer: PhaseSequencer | None) -> tuple[int, Fraction, Fraction]:
    """The units in a sample, and in the shortest and the longest step."""
    if sequencer is None:
        return 1, Fraction(1), Fraction(1)
    if codes := sequencer.tuning:
        return codes.codes_per_sample, Fraction(codes.min_code), Fraction(codes.max_code)
    step = sequencer.ratio * sequencer.phases
    return sequencer.phases, step, step
