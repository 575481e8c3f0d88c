"""Gives a beat several slots: one for each turn of an accumulator, and for each output of a
resampler. A row is a slot for each turn of each channel, and makes at most one output for each."""

from collections.abc import Mapping
from functools import reduce

from amaranth import Const, Module, Mux, Value

from hdlgen.fixed.datapath import Datapath
from hdlgen.fixed.phase import PhaseSequencer
from hdlgen.ports import STEP
from hdlgen.rtl.annotations import Passage, signal
from hdlgen.rtl.arithmetic import next_count
from hdlgen.rtl.handshakes.control import Stream
from hdlgen.rtl.handshakes.handshake import Handshake, SlotPace
from hdlgen.rtl.handshakes.phase import ALWAYS, Phase
from hdlgen.rtl.lowering import slot
from hdlgen.rtl.proof.ledger import Debts, is_counted
from hdlgen.rtl.proof.monitor import Monitor, implies
from hdlgen.rtl.proof.timing_rule import TimingRule


class Repeater:
    """Holds a beat from `source`, and offers it on `slots` until it has had all of its own.

    It moves only when `slots` is ready, and so is one more stage to the handshake behind it. The
    last channel's beat stays for any further rows of its instant, which read only the line.
    """

    def __init__(
        self, source: Stream, side_ports: Mapping[str, Value], datapath: Datapath, turns: int
    ) -> None:
        self._m = m = Module()
        self._source, self._step_port = source, side_ports.get(STEP)
        self._channels, self._turns = datapath.channels, turns
        data, self.last = (
            signal("held_data", len(source.data), reset=False),
            signal("held_last", reset=False),
        )
        self.is_held = signal("is_held", note="a beat is being worked on")
        self.slots = Stream(data, self.is_held, signal("slot_ready"), signal("slot_last"))
        moves, takes = signal("slot_moves"), signal("takes")
        m.d.comb += [
            moves.eq(self.is_held & self.slots.ready),
            takes.eq(source.valid & source.ready),
        ]
        self._turn, is_last_turn = self._counter("turn", turns, moves)
        self._channel, is_last_channel = self._counter(
            "channel", self._channels, _all(moves, is_last_turn)
        )
        is_first_turn = self._turn == 0 if turns > 1 else ALWAYS
        held = {name: port for name, port in side_ports.items() if name != STEP}
        self.told: dict[str, Value] = {
            slot.side_port(name): signal(f"held_{name}", len(port), reset=False)
            for name, port in held.items()
        }
        """The netlist is told these about each slot."""
        with m.If(takes):
            m.d.sync += [data.eq(source.data), self.last.eq(source.last)]
            m.d.sync += [self.told[slot.side_port(name)].eq(port) for name, port in held.items()]

        self._phase: Phase | None = None
        self._sequencer: PhaseSequencer | None = None
        is_new = is_done = has_output = ALWAYS
        if isinstance(sequencer := datapath.sequencer, PhaseSequencer):
            starts_instant = Mux(self.is_held, is_last_channel, self._channel == 0)
            loads = takes & starts_instant if self._channels > 1 else takes
            ends_row = _all(moves, is_last_turn, is_last_channel)
            phase = Phase(m, sequencer, self._step_port, loads, ends_row)
            self._phase, self._sequencer = phase, sequencer
            is_new, is_done, has_output = phase.is_new, phase.is_done, phase.has_output
            self.told[slot.FRACTION] = phase.fraction
        self.told |= {
            slot.CHANNEL: self._channel,
            slot.TURN: self._turn,
            slot.IS_NEW: _all(is_first_turn, is_new),
            slot.ENDS_ROW: _all(is_last_turn, is_last_channel, is_done),
        }
        gives = _all(is_last_turn, has_output)
        self.gives = None if gives is ALWAYS else gives
        """Whether the slot has a result, unless all have."""

        is_over = is_done
        if self._channels > 1 and is_done is not ALWAYS:
            is_over = Mux(is_last_channel, is_done, is_new)
        self.leaves = leaves = signal("leaves", note="this is the held beat's last slot")
        m.d.comb += [
            leaves.eq(_all(is_last_turn, is_over)),
            source.ready.eq(self.slots.ready & (~self.is_held | leaves)),
        ]
        with m.If(source.ready):
            m.d.sync += self.is_held.eq(source.valid)
        self._add_last(moves, has_output)
        self.passage = Passage(m, "Input", "A beat is held until it has had all of its slots.")

    def _add_last(self, moves: Value, has_output: Value) -> None:
        """`tlast` goes with a beat's last slot. If that has no result, it waits for the next."""
        m, last = self._m, Value.cast(self.last)
        self._holds_last = self.is_held & last
        if has_output is not ALWAYS:
            waits = signal("last_waits", note="a tlast has yet to come out")
            self._holds_last |= waits
            last = last | waits
            with m.If(moves & self.leaves):
                m.d.sync += waits.eq(last & ~has_output)
        m.d.comb += self.slots.last.eq(self.leaves & last)

    def _counter(self, name: str, period: int, enable: Value) -> tuple[Value, Value]:
        """Gives a counter's value, and whether that is its last."""
        if period == 1:
            return Const(0, 1), ALWAYS
        count, is_last = signal(name, range(period)), signal(f"is_last_{name}")
        self._m.d.comb += is_last.eq(count == period - 1)
        with self._m.If(enable):
            self._m.d.sync += count.eq(next_count(count, period))
        return count, is_last

    # ---- For the proof. None of it is part of the hardware.

    def add_claims(self, monitor: Monitor, sink: Stream, behind: Handshake) -> tuple[Debts, int]:
        """Holds it to the timing rule. Gives what the rule says is owed, and the deadline."""
        begins = _all(
            self.slots.valid, self.slots.ready, ALWAYS if self.gives is None else self.gives
        )
        rule = TimingRule(
            monitor, self._source, self._step_port, self._sequencer, self._channels, begins
        )
        pace, most_outputs = behind.pace, 1 + (rule.most_rows - 1) * self._channels
        longest_hold = (most_outputs * self._turns - 1) * pace.period + pace.longest_wait
        deadline = longest_hold + behind.deadline

        monitor.begin("The held beat")
        waited = signal("waited", range(deadline + 1), "since it was taken, stalls apart")
        age = monitor.wire("held_age", waited + is_counted(sink), shape=waited.shape())
        monitor.m.d.sync += waited.eq(Mux(rule.takes, 0, age))
        monitor.add_invariants(self._invariants(rule))
        monitor.add_invariants(self._time_invariants(monitor, rule, waited, pace))
        if self._phase is None:
            statement = "Each input completes exactly one output."
            is_kept = rule.is_kept()
        else:
            statement = (
                "Each input completes exactly the outputs that the timing rule gives it, and the "
                "phase accumulator has the time of each."
            )
            is_kept = rule.is_kept() & implies(rule.begins, self._phase.ahead == rule.time)
        monitor.promise("outputs_by_the_rule", statement, is_kept)
        return Debts(rule.begins, rule.last, age, rule.is_due & (waited >= deadline)), deadline

    def _invariants(self, rule: TimingRule) -> Mapping[str, Value]:
        is_held, channel, phase = self.is_held, self._channel, self._phase
        is_new, has_output = (phase.is_new, phase.has_output) if phase else (ALWAYS, ALWAYS)
        ahead = phase.ahead if phase else 0
        is_in_instant = is_held | (channel != 0) if self._channels > 1 else is_held
        found = {
            "the time is the rule's": rule.time == Mux(is_in_instant, ahead, ahead + rule.one),
            "the tlast in hand is the rule's": rule.last_is_owed == self._holds_last,
            **(phase.invariants(rule) if phase else {}),
        }
        if self._turns > 1:
            found["the turn is in range"] = self._turn < self._turns
            found["only a held beat has had turns"] = is_held | (self._turn == 0)
        if self._channels > 1:
            next_input = Mux(is_held, Mux(is_new, next_count(channel, self._channels), 0), channel)
            found |= {
                "the channel is in range": channel < self._channels,
                "inputs keep to their channels": rule.in_channel == next_input,
                "outputs keep to their channels": rule.out_channel == Mux(has_output, channel, 0),
            }
        if is_new is not ALWAYS:
            found["only a held beat has further rows"] = is_held | is_new
            found["the row is the rule's"] = implies(is_in_instant, is_new == (rule.rows == 0))
        return found

    def _time_invariants(
        self, monitor: Monitor, rule: TimingRule, waited: Value, pace: SlotPace
    ) -> Mapping[str, Value]:
        """The held beat has waited no longer than its slots so far explain."""
        found = {}
        slots = self._turn
        if rule.most_rows > 1:
            found["each row took a step"] = rule.rows_fit_the_time()
            in_rows = monitor.times("row_outputs", rule.rows, self._channels)
            # The last channel's beat had only one output in the first row.
            further = in_rows + self._channel - (self._channels - 1)
            outputs = monitor.wire("outputs_so_far", Mux(rule.rows == 0, 0, further))
            slots = monitor.times("slots_so_far", outputs, self._turns) + self._turn
        allowed = monitor.times("clocks_so_far", slots, pace.period) + pace.longest_wait
        needed = monitor.wire("waited_by_next_slot", waited + pace.wait)
        found["the held beat keeps time"] = implies(self.is_held, needed <= allowed)
        return found


def _all(*conditions: Value) -> Value:
    """Joins the conditions, less those that always hold and would only clutter the Verilog."""
    return reduce(Value.__and__, [c for c in conditions if c is not ALWAYS] or [ALWAYS])
