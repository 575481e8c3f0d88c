"""A core's registers. Each setting is kept twice: as it was written, and as the core reads it."""

from amaranth import Cat, Const, Module, Signal, Value

from hdlgen.ports import AxiLite
from hdlgen.register_map import (
    BEAT_COUNT,
    COMMIT,
    COMMIT_BEAT,
    SATURATED_COUNT,
    STATUS,
    WORD_BITS,
    Register,
    RegisterMap,
)
from hdlgen.rtl.annotations import Passage, signal
from hdlgen.rtl.arithmetic import selected
from hdlgen.rtl.bus.axi_lite import ReadSide, WriteSide
from hdlgen.rtl.bus.commit import CommitTimer
from hdlgen.rtl.handshakes.control import Counter, Stream
from hdlgen.rtl.proof.monitor import Monitor, implies

_TERMS_IN_A_CLOCK = 4


class RegisterBank:
    """It only watches the two streams, and drives `side_ports` for the core's first block."""

    def __init__(
        self, registers: RegisterMap, bus: AxiLite[Value], source: Stream, sink: Stream
    ) -> None:
        self._writes = writes = WriteSide(bus, registers)
        self._timer = timer = CommitTimer(writes, source)
        self._written: dict[str, Signal] = {}
        self._live: list[Signal] = []
        self.side_ports: dict[str, Value] = {}
        settings = self._settings(registers)
        counter, saturated = _saturation_counter(sink)
        values = {
            registers.identity.name: Const(registers.identity.reset, WORD_BITS),
            STATUS.name: Cat(timer.is_pending, timer.is_late),
            COMMIT.name: timer.mode,
            COMMIT_BEAT.name: timer.beat,
            BEAT_COUNT.name: timer.count,
            SATURATED_COUNT.name: saturated,
        }
        self._reads = ReadSide(bus, registers, values | self._written)
        # A pending commit keeps what it will change, and when, from being written.
        is_guarded = writes.address.is_at(COMMIT_BEAT) | writes.address.is_a_setting
        may_write = writes.address.is_at(COMMIT) | (is_guarded & ~timer.is_pending)
        self.passages = [
            writes.passage(may_write),
            timer.passage,
            settings,
            *counter,
            self._reads.passage,
        ]

    def _settings(self, registers: RegisterMap) -> Passage:
        m = Module()
        has_turns = any(port.is_per_channel for port in registers.side_ports)
        channel = Counter("setting_channel", registers.channels if has_turns else 1)
        channel.build(m, self._timer.takes)
        for port, own in registers.settings:
            live = [self._setting(m, register) for register in own]
            channels = [Cat(live[n : n + port.paths]) for n in range(0, len(live), port.paths)]
            self.side_ports[port.name] = wire = signal(port.name, port.port.width, port.port.note)
            m.d.comb += wire.eq(selected(channel.count, *channels))
        return Passage(m, "Settings", "Each is kept as it was written, and as the core reads it.")

    def _setting(self, m: Module, register: Register) -> Signal:
        words = {word.name: self._writes.register(m, word) for word in register.words}
        live = signal(f"live_{register.name}", register.width, init=register.reset)
        with m.If(self._timer.lands):
            m.d.sync += live.eq(Cat(words.values()))
        self._written |= words
        self._live.append(live)
        return live

    # ---- For the proof. None of it is part of the hardware.

    def add_claims(self, monitor: Monitor) -> Signal:
        """Gives a bit that is high just after a commit has changed the settings."""
        writes, timer = self._writes, self._timer
        writes.add_claims(monitor)
        self._reads.add_claims(monitor)
        is_due, is_allowed = timer.rule(monitor)

        monitor.begin("The settings")
        m, written, live = monitor.m, Cat(self._written.values()), Cat(self._live)
        committed = signal("committed", len(live), "as they were when commit was written")
        before = signal("settings_before", len(live), "a clock ago", reset=False)
        was_due, was_allowed = signal("commit_was_due"), signal("commit_was_allowed")
        was_reset = signal("settings_were_reset", init=1)
        with m.If(timer.is_written):
            m.d.sync += committed.eq(written)
        m.d.sync += [before.eq(live), was_reset.eq(0)]
        m.d.sync += [was_due.eq(is_due), was_allowed.eq(is_allowed)]
        are_kept = monitor.wire("settings_are_kept", was_reset | (live == before))
        are_new = monitor.wire("settings_are_new", live == committed)
        stores_another = writes.stores & ~writes.address.is_at(COMMIT)
        monitor.add_invariants(
            {
                "only commit is written while pending": ~(stores_another & timer.is_pending),
                "a pending commit keeps its settings": ~timer.is_pending | (written == committed),
            }
        )
        monitor.promise(
            "commit_is_whole",
            "No beat sees half of a commit: the settings stay as they are, or all change in one "
            "clock to what they were when `commit` was written.",
            are_kept | are_new,
        )
        monitor.promise(
            "commit_keeps_its_beat",
            "The settings change just ahead of the beat that the commit names, if that is within "
            "2^30 beats, or at once if it has passed. They change at no other time.",
            implies(was_due, are_new) & (was_allowed | are_kept),
        )
        return monitor.wire("settings_have_changed", ~are_kept)


def _saturation_counter(sink: Stream) -> tuple[list[Passage], Value]:
    """Counts the flags that leave with the output beats. A core without any needs no counter."""
    if sink.carried is None:
        return [], Const(0, 1)
    m, count = Module(), signal("reg_saturated_count", WORD_BITS)
    flags = signal("left_saturated", len(sink.carried), "these samples left a clock ago")
    m.d.sync += flags.eq(sink.carried & (sink.valid & sink.ready).replicate(len(flags)))
    m.d.sync += count.eq(count + _added_up(m, list(flags)))
    return [Passage(m, "The count of saturated samples")], count


def _added_up(m: Module, terms: list[Value], rank: int = 1) -> Value:
    """Counts the ones among those bits, a few in each clock."""
    if len(terms) == 1:
        return terms[0]
    sums: list[Value] = []
    for start in range(0, len(terms), _TERMS_IN_A_CLOCK):
        first, *others = terms[start : start + _TERMS_IN_A_CLOCK]
        sums.append(signal(f"saturated_sum{rank}_{len(sums)}", range(_TERMS_IN_A_CLOCK**rank + 1)))
        m.d.sync += sums[-1].eq(sum(others, first))
    return _added_up(m, sums, rank + 1)
