"""Holds a beat for as long as it is needed: for an accumulator's turns, or for several outputs."""

from collections.abc import Mapping

from amaranth import Module, Mux, Value

from hdlgen.planning.hardware_plan import HardwarePlan
from hdlgen.rtl.annotations import Passage, signal
from hdlgen.rtl.arithmetic import next_count
from hdlgen.rtl.handshakes.cadence import Cadence
from hdlgen.rtl.handshakes.control import ALWAYS, Counter, Stream, all_of, is_running
from hdlgen.rtl.handshakes.handshake import Handshake, SlotPace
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
        self, source: Stream, side_ports: Mapping[str, Value], plan: HardwarePlan, *, is_eager: bool
    ) -> None:
        """An eager one also takes a beat whenever it has none, without waiting for `slots`."""
        self._m = m = Module()
        self._source, datapath = source, plan.datapath
        self._channels = channels = datapath.channels
        data = signal("held_data", len(source.data), reset=False)
        self._last = signal("held_last", reset=False)
        self._is_held = is_held = signal("is_held", note="a beat is being worked on")
        user = None if source.user is None else signal("held_user", len(source.user), reset=False)
        self.slots = Stream(data, is_held, signal("slot_ready"), signal("slot_last"), user=user)
        moves, takes = signal("slot_moves"), signal("takes")
        m.d.comb += [moves.eq(is_held & self.slots.ready), takes.eq(source.valid & source.ready)]
        channel = Counter("channel", channels)
        channel.build(m, moves)
        self._channel = channel.count

        is_even = datapath.sequencer.is_beat_for_beat(plan.lanes)
        cadence_type = Cadence if is_even else datapath.sequencer.kind.own("hardware", Cadence)
        held = {n: port for n, port in side_ports.items() if n not in cadence_type.own_ports}
        self.told: dict[str, Value] = {
            slot.side_port(name): signal(f"held_{name}", len(port), reset=False)
            for name, port in held.items()
        }
        """The netlist is told these about each slot."""
        with m.If(takes):
            m.d.sync += [data.eq(source.data), self._last.eq(source.last)]
            m.d.sync += [] if user is None else user.eq(source.user)
            m.d.sync += [self.told[slot.side_port(name)].eq(port) for name, port in held.items()]

        starts_instant = Mux(is_held, channel.is_last, channel.count == 0)
        loads = takes & starts_instant if channels > 1 else takes
        ends_row = all_of(moves, channel.is_last)
        self._cadence = cadence = cadence_type(m, datapath.sequencer, side_ports, loads, ends_row)
        self.told |= {
            **cadence.told,
            slot.CHANNEL: channel.count,
            slot.IS_NEW: cadence.is_new,
            slot.HAS_OUTPUT: cadence.has_output,
            slot.ENDS_ROW: all_of(channel.is_last, cadence.is_done),
        }
        self.gives = cadence.has_output
        """This says whether the slot has a result."""

        is_over = cadence.is_done
        if channels > 1 and is_over is not ALWAYS:
            is_over = Mux(channel.is_last, cadence.is_done, cadence.is_new)
        leaves = signal("leaves", note="this is the held beat's last slot")
        is_ready = self.slots.ready & (~is_held | leaves)
        if is_eager:
            is_ready |= ~is_held & is_running()
        m.d.comb += [leaves.eq(is_over), source.ready.eq(is_ready)]
        with m.If(source.ready):
            m.d.sync += is_held.eq(source.valid)
        self._add_last(moves, leaves)
        self.passage = Passage(m, "Input", "A beat is held until it has had all of its slots.")

    def _add_last(self, moves: Value, leaves: Value) -> None:
        """`tlast` goes with a beat's last slot. If that has no result, it waits for the next."""
        m, last = self._m, Value.cast(self._last)
        self._holds_last = self._is_held & last
        if self.gives is not ALWAYS:
            waits = signal("last_waits", note="a tlast has yet to come out")
            self._holds_last |= waits
            last = last | waits
            with m.If(moves & leaves):
                m.d.sync += waits.eq(last & ~self.gives)
        m.d.comb += self.slots.last.eq(leaves & last)

    # ---- For the proof. None of it is part of the hardware.

    def add_claims(self, monitor: Monitor, sink: Stream, behind: Handshake) -> tuple[Debts, int]:
        """Holds it to the timing rule. Gives what the rule says is owed, and the deadline."""
        cadence, begins = self._cadence, all_of(self.slots.valid, self.slots.ready, self.gives)
        rule = TimingRule(monitor, self._source, cadence.timebase, self._channels, begins)
        pace = behind.pace
        longest_hold = (rule.most_rows - 1) * self._channels * pace.period + pace.longest_wait
        deadline = longest_hold + behind.deadline

        monitor.begin("The held beat")
        waited = signal("waited", range(deadline + 1), "since it was taken, stalls apart")
        age = monitor.wire("held_age", waited + is_counted(sink), shape=waited.shape())
        monitor.m.d.sync += waited.eq(Mux(rule.takes, 0, age))
        monitor.add_invariants(self._invariants(rule))
        monitor.add_invariants(self._time_invariants(monitor, rule, waited, pace))
        monitor.promise("outputs_by_the_rule", cadence.promise, cadence.keeps(rule))
        is_overdue = rule.is_due & (waited >= deadline)
        return Debts(rule.begins, rule.last, rule.user, age, is_overdue), deadline

    def _invariants(self, rule: TimingRule) -> Mapping[str, Value]:
        is_held, channel, cadence = self._is_held, self._channel, self._cadence
        is_new, ahead = cadence.is_new, cadence.ahead
        is_in_instant = is_held | (channel != 0) if self._channels > 1 else is_held
        found = {
            "the time is the rule's": rule.time == Mux(is_in_instant, ahead, ahead + rule.one),
            "the tlast in hand is the rule's": rule.last_is_owed == self._holds_last,
            **cadence.invariants(rule),
        }
        if rule.user is not None:
            found["the tuser in hand is the rule's"] = implies(
                is_held, self.slots.user == rule.user
            )
        if self._channels > 1:
            next_input = Mux(is_held, Mux(is_new, next_count(channel, self._channels), 0), channel)
            found |= {
                "the channel is in range": channel < self._channels,
                "inputs keep to their channels": rule.in_channel == next_input,
                "outputs keep to their channels": rule.out_channel == Mux(self.gives, channel, 0),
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
        allowed: Value | int = pace.longest_wait
        if rule.most_rows > 1:
            found["each row took a step"] = rule.rows_fit_the_time()
            in_rows = monitor.times("row_outputs", rule.rows, self._channels)
            # The last channel's beat had only one output in the first row.
            further = in_rows + self._channel - (self._channels - 1)
            slots = monitor.wire("slots_so_far", Mux(rule.rows == 0, 0, further))
            allowed += monitor.times("clocks_so_far", slots, pace.period)
        needed = monitor.wire("waited_by_next_slot", waited + pace.wait)
        found["the held beat keeps time"] = implies(self._is_held, needed <= allowed)
        return found
