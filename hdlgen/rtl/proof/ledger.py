"""The account of what a core owes its sink, and the properties that it is kept for."""

from typing import NamedTuple

from amaranth import Cat, Value

from hdlgen.rtl.annotations import signal
from hdlgen.rtl.handshakes.control import Stream
from hdlgen.rtl.proof.monitor import Monitor, implies


class Debts(NamedTuple):
    """These signals say how outputs come to be owed, at most one in a clock."""

    arises: Value
    last: Value
    user: Value | None
    """The output must have this tlast and this tuser."""
    age: Value | int = 0
    """Its input was taken this many counted clocks ago, this one included."""
    is_overdue: Value | None = None
    """This is high if an output that has yet to arise has already missed the deadline."""


class Ledger:
    """Counts the outputs that are owed, and follows one of them until the sink takes it.

    The prover picks which, so what holds for that one holds for all. Its age is in counted clocks,
    which are all but those in which the sink stalls a beat.
    """

    def __init__(
        self, monitor: Monitor, sink: Stream, debts: Debts, capacity: int, deadline: int
    ) -> None:
        self._monitor, self._sink, self._debts = monitor, sink, debts
        self._capacity, self.deadline = capacity, deadline
        monitor.begin(
            "The ledger",
            "It counts the outputs that are owed, and follows one until the sink takes it. The "
            "prover picks which, so what holds for that one holds for all.",
        )
        m = monitor.m
        self.owed = owed = signal("owed", range(capacity + 2))
        self.is_following = is_following = signal("is_following")
        self.turn = turn = signal("beats_before", owed.shape(), "the followed one")
        self.since = since = signal("beats_since", owed.shape(), "the followed one, and itself")
        self.last = signal("last_expected")
        self.user = None if debts.user is None else signal("user_expected", len(debts.user))
        self.age = age = signal("age", range(deadline + 1), "in clocks without a stall")
        self._is_unanswered = signal("is_unanswered", note="nothing has been offered since")

        self.arises = arises = monitor.wire("is_newly_owed", debts.arises)
        delivers = monitor.wire("delivers", sink.valid & sink.ready)
        follow = monitor.choice("follow", "free: follow the output that is owed from this clock")
        self.starts = monitor.wire("starts_following", follow & arises & ~is_following)
        self.is_offered = monitor.wire(
            "followed_is_offered", is_following & (turn == 0) & sink.valid
        )
        m.d.sync += owed.eq(owed + arises - delivers)
        with m.If(self.starts):
            m.d.sync += [is_following.eq(1), turn.eq(owed - delivers), since.eq(1)]
            m.d.sync += age.eq(debts.age)
            m.d.sync += [self.last.eq(debts.last), self._is_unanswered.eq(1)]
            m.d.sync += [] if self.user is None else self.user.eq(debts.user)
        with m.Elif(is_following):
            m.d.sync += [
                is_following.eq(~(self.is_offered & sink.ready)),
                turn.eq(turn - delivers),
                since.eq(since + arises),
                age.eq(age + is_counted(sink)),
                self._is_unanswered.eq(self._is_unanswered & ~sink.valid),
            ]
        monitor.add_invariants({"the ledger adds up": implies(is_following, turn + since == owed)})

    def is_in_time(self, clocks_left: Value | int) -> Value:
        """Says whether the followed beat can take that many more counted clocks, this one too."""
        return self.age + clocks_left <= self.deadline

    def add_properties(self) -> Value:
        """Gives a bit that rises once the followed beat has been stalled and then taken."""
        monitor, sink = self._monitor, self._sink
        monitor.begin("The output, a clock ago")
        was_stalled = signal("was_stalled")
        beat = Cat(sink.payload, sink.last)
        stalled_beat = signal("stalled_beat", len(beat))
        has_passed = signal("a_beat_has_passed", note="followed, stalled and then taken")
        monitor.m.d.sync += [
            was_stalled.eq(~is_counted(sink)),
            stalled_beat.eq(beat),
            has_passed.eq(has_passed | (was_stalled & self.is_offered & sink.ready)),
        ]
        is_overdue = self.is_following & (self.age >= self.deadline)
        is_any_overdue = is_overdue
        if self._debts.is_overdue is not None:
            is_any_overdue |= self._debts.is_overdue

        monitor.promise(
            "stalled_beat_holds",
            "A stalled beat holds: tvalid stays high, and tdata and tlast do not change.",
            implies(was_stalled, sink.valid & (beat == stalled_beat)),
            reads_data=True,
        )
        monitor.promise(
            "no_beat_invented",
            "No beat is invented: tvalid is high only while an output is owed.",
            implies(sink.valid, self.owed != 0),
        )
        monitor.promise(
            "no_beat_lost",
            f"No beat is lost: at most {self._capacity} are ever on their way out, and the core "
            "does not fall silent while one is.",
            (self.owed <= self._capacity) & ~(is_overdue & self._is_unanswered),
        )
        monitor.promise(
            "beats_on_time",
            f"Every beat comes out within {self.deadline} clocks of the input that completes it, "
            "not counting clocks in which the sink stalls a beat.",
            ~is_any_overdue,
        )
        monitor.promise(
            "tlast_in_place",
            "tlast keeps its place: it is on the beats that must have it, and on no others.",
            implies(self.is_offered, sink.last == self.last),
        )
        if self.user is not None:
            monitor.promise(
                "tuser_in_place",
                "tuser keeps its place: an output has that of the input beat which completes it, "
                "for as long as it is offered.",
                implies(self.is_offered, sink.user == self.user),
            )
        return has_passed


def is_counted(sink: Stream) -> Value:
    """Says whether this clock counts towards a deadline."""
    return ~sink.valid | sink.ready
