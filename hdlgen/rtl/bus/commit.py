"""Decides at which input beat a commit takes effect."""

from amaranth import Cat, Module, Mux, Value, signed

from hdlgen.register_map import COMMIT, COMMIT_BEAT, WORD_BITS, CommitMode
from hdlgen.rtl.annotations import Passage, signal
from hdlgen.rtl.bus.axi_lite import WriteSide
from hdlgen.rtl.handshakes.control import Stream
from hdlgen.rtl.proof.monitor import Monitor, implies

# The wide comparison is two clocks old when it is used, and its result is for the clock after. So
# up to three beats have gone by, and it only has to tell when fewer than eight are left.
_NEAR_BITS = 3


class CommitTimer:
    """`lands` is high in the clock at whose end the settings change. That is the clock which takes
    the last beat with the old ones, or an idle one after it. So the stream never has to wait."""

    def __init__(self, writes: WriteSide, source: Stream) -> None:
        m, self._writes, self._source = Module(), writes, source
        self.takes = takes = signal("takes_beat")
        self.count = count = signal("reg_beat_count", WORD_BITS)
        self.mode = mode = signal("reg_commit", COMMIT.width, "0 unless a commit is pending")
        self.beat = writes.register(m, COMMIT_BEAT)
        self.is_late, self._is_after_last = signal("commit_was_late"), signal("is_after_last")
        self.is_pending, self.lands = signal("commit_is_pending"), signal("commit_lands")
        self.is_written = writes.stores_in(COMMIT) & writes.strobes[0]
        m.d.comb += [takes.eq(source.valid & source.ready), self.is_pending.eq(mode != 0)]
        with m.If(takes):
            m.d.sync += [count.eq(count + 1), self._is_after_last.eq(source.last)]
        self._add_countdown(m)

        is_on_time = signal("commit_is_on_time", note="commit_beat is the next after this clock")
        m.d.comb += is_on_time.eq(Mux(takes, self._one_is_left, self._none_is_left))
        with m.Switch(mode):
            with m.Case(CommitMode.NEXT_BEAT):
                m.d.comb += self.lands.eq(1)
            with m.Case(CommitMode.AFTER_TLAST):
                m.d.comb += self.lands.eq(Mux(takes, source.last, self._is_after_last))
            with m.Case(CommitMode.AT_BEAT):
                m.d.comb += self.lands.eq(is_on_time | self._none_is_left | self._has_passed)
        with m.If(self.is_written):
            m.d.sync += [mode.eq(writes.data[: len(mode)]), self.is_late.eq(0)]
        with m.Elif(self.lands):
            m.d.sync += [mode.eq(0), self.is_late.eq((mode == CommitMode.AT_BEAT) & ~is_on_time)]
        self.passage = Passage(
            m,
            "Commit",
            "The settings change at the end of the clock in which it lands, between two beats.",
        )

    def _add_countdown(self, m: Module) -> None:
        """It takes three clocks to follow `commit_beat`, which is less than the next write does."""
        beat, count, takes = self.beat, self.count, self.takes
        self._distance = distance = signal("beats_left", WORD_BITS, "a clock ago", reset=False)
        self._is_near = is_near = signal("beat_is_near", note="two clocks ago", reset=False)
        self._is_behind = signal("beat_is_behind", note="two clocks ago", reset=False)
        self._one_is_left, self._none_is_left, self._has_passed = (
            signal(name, reset=False)
            for name in ("one_beat_is_left", "no_beat_is_left", "beat_has_passed")
        )
        left = signal("few_beats_left", signed(_NEAR_BITS + 1), "now, if the beat is near")
        m.d.comb += left.eq(beat[: len(left)] - count[: len(left)])
        m.d.sync += [
            distance.eq(beat - count),
            is_near.eq(distance[_NEAR_BITS:] == 0),
            self._is_behind.eq(distance[-1]),
            self._one_is_left.eq(is_near & Mux(takes, left == 2, left == 1)),
            self._none_is_left.eq(is_near & Mux(takes, left == 1, left == 0)),
            self._has_passed.eq(self._is_behind | (is_near & (left[-1] | (takes & (left == 0))))),
        ]

    # ---- For the proof. None of it is part of the hardware.

    def rule(self, monitor: Monitor) -> tuple[Value, Value]:
        """Says from the stream's ports whether a commit must land in this clock, and whether it
        may. The two differ only for a beat so far off that ahead and behind are in doubt."""
        monitor.begin("The rule for a commit")
        m, source, mode = monitor.m, self._source, self.mode
        takes = monitor.wire("beat_goes_in", source.valid & source.ready)
        beats, had_last = signal("beats_in", WORD_BITS), signal("newest_had_last")
        with m.If(takes):
            m.d.sync += [beats.eq(beats + 1), had_last.eq(source.last)]
        left = monitor.wire("left_now", self.beat - beats, shape=signed(WORD_BITS))
        is_next = monitor.wire("beat_is_next", left == takes)
        is_surely_ahead = monitor.wire("beat_is_surely_ahead", left[-2:] == 0)
        is_surely_behind = monitor.wire("beat_is_surely_behind", left[-2:].all())
        is_due = monitor.wire(
            "commit_is_due",
            (mode == CommitMode.NEXT_BEAT)
            | ((mode == CommitMode.AFTER_TLAST) & Mux(takes, source.last, had_last))
            | ((mode == CommitMode.AT_BEAT) & (is_next | (left == 0) | is_surely_behind)),
        )
        monitor.add_invariants(
            {
                "the beats are counted": self.count == beats,
                "the newest tlast is known": self._is_after_last == had_last,
            }
        )
        are_flags_right = (
            (self._one_is_left == (left == 1))
            & (self._none_is_left == (left == 0))
            & implies(is_surely_ahead, ~self._has_passed)
            & implies(is_surely_behind, self._has_passed)
        )
        self._add_countdown_invariants(monitor, left, are_flags_right)
        return is_due, is_due | ((mode == CommitMode.AT_BEAT) & ~is_surely_ahead)

    def _add_countdown_invariants(
        self, monitor: Monitor, left: Value, are_flags_right: Value
    ) -> None:
        m, writes = monitor.m, self._writes
        took = signal("took", 2, "bit k: a beat went in k + 1 clocks ago")
        moved = signal("beat_moved", 3, "bit k: commit_beat was set k + 1 clocks ago", init=0b111)
        m.d.sync += [
            took.eq(Cat(self.takes, took[:-1])),
            moved.eq(Cat(writes.stores_in(COMMIT_BEAT), moved[:-1])),
        ]
        earlier = monitor.wire("left_a_clock_ago", left + took[0], shape=self._distance.shape())
        earliest = monitor.wire("left_two_clocks_ago", earlier + took[1], shape=earlier.shape())
        is_compared = (self._is_near == (earliest[_NEAR_BITS:] == 0)) & (
            self._is_behind == earliest[-1]
        )
        monitor.add_invariants(
            {
                "the countdown subtracts": moved[0] | (self._distance == earlier),
                "the countdown compares": moved[:2].any() | is_compared,
                "the countdown is right": moved.any() | are_flags_right,
                "no write is in hand at once": implies(moved[0], ~writes.has_address),
                "no write is decoded too soon": implies(moved[1], ~writes.is_decoded),
                "no commit is pending too soon": implies(moved.any(), self.mode == 0),
            }
        )
