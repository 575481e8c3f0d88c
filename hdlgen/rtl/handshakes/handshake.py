"""What every handshake offers the pipeline, and promises about itself."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar, NamedTuple

from amaranth import Cat, Module, Signal, Value

from hdlgen.planning.hardware_plan import Sharing
from hdlgen.rtl.annotations import Passage, signal
from hdlgen.rtl.handshakes.control import ALWAYS, Counter, StageControl, Stream, all_of, is_running
from hdlgen.rtl.proof.ledger import Ledger
from hdlgen.rtl.proof.monitor import Monitor, implies


class SlotPace(NamedTuple):
    """With a slot always on offer, the next n are all taken within `wait + (n - 1) * period`
    clocks. That includes this one, and leaves out those in which the sink stalls a beat."""

    wait: Value | int
    longest_wait: int
    period: int


class Handshake(ABC):
    """Takes slots from `source`, moves them through `depth` stages, and offers results to `sink`.

    A slot is the work for one output, and has a turn in each of its clocks. With one output
    for each input, the slots are the input beats themselves. A sequencer that makes more outputs
    offers more slots. One that makes fewer holds `gives` low with a slot, which then moves every
    stage but has no result. `last` and `user` travel with their slot.

    While the reset is high, `source` is not ready and `sink` is not valid.
    """

    ready_meaning: ClassVar[str]
    """This tells the datasheet how the source's ready behaves."""

    front: Passage
    """This is the hardware ahead of the stages."""
    controls: Sequence[StageControl]
    """Each stage has one."""
    trip: Counter
    """This tells an accumulator which taps to take."""
    turn: Counter
    """This counts the clocks of a trip, and tells all shared multipliers which product to make."""
    _advance: Value | None = None
    """The stages wait for this, if for anything."""
    _last: Signal
    """Bit k is the tlast of stage k's slot."""

    def __init__(
        self, source: Stream, sink: Stream, depth: int, sharing: Sharing, gives: Value = ALWAYS
    ) -> None:
        self._source, self._sink, self._depth, self._sharing = source, sink, depth, sharing
        self._running = is_running()
        self._valid = signal("valid", depth, "bit k: stage k has a result")
        self.trip = Counter("trip", sharing.trips)
        self.turn = Counter("turn", sharing.clocks_per_stage)
        self._gives_next = all_of(self.trip.is_last, gives)
        self._gives = signal("gives", depth - 1, "bit k: that result is to go out", reset=False)
        self._users = [
            signal(f"user_{stage}", len(source.user), "its tuser", reset=False)
            for stage in range(depth)
            if source.user is not None
        ]
        self._build_front()
        self._carry_user(self.front.module)

    @staticmethod
    @abstractmethod
    def latency_cycles(depth: int, sharing: Sharing) -> int:
        """It runs from the clock that takes a slot to the one that can take its result."""

    @abstractmethod
    def _build_front(self) -> None:
        """Sets `front` and `controls`, and builds `trip` and `turn`."""

    @abstractmethod
    def back(self, results: Sequence[Signal]) -> Passage:
        """Builds the hardware behind the stages. `results` are the last one's registers."""

    def _valid_shifted(self, entering: Value) -> Value:
        """Moves `valid` one stage on. A trip that gives nothing is dropped after the last."""
        if self._gives_next is ALWAYS:
            return Cat(entering, self._valid[:-1])
        return Cat(entering, self._valid[:-2], self._valid[-2] & self._gives[-1])

    def _gives_shifted(self) -> list[object]:
        """Gives the statements that go with `_valid_shifted`."""
        if self._gives_next is ALWAYS:
            return []
        return [self._gives.eq(Cat(self._gives_next, self._gives[:-1]))]

    def _carry_user(self, m: Module) -> None:
        """It moves as the samples do, and so needs the `controls`."""
        arriving = [self._source.user, *self._users]
        for control, register, value in zip(self.controls, self._users, arriving, strict=False):
            with control.loading(m):
                m.d.sync += register.eq(value)

    # ---- For the proof. None of it is part of the hardware.

    @property
    @abstractmethod
    def capacity(self) -> int:
        """It can owe at most this many results."""

    @property
    @abstractmethod
    def deadline(self) -> int:
        """This is the longest latency, not counting clocks in which the sink stalls a beat."""

    @property
    @abstractmethod
    def pace(self) -> SlotPace:
        """A slot can be kept waiting for this long."""

    @property
    def has_result(self) -> Value:
        """Bit k is set if stage k has a slot whose result is to go out."""
        return self._valid if self._gives_next is ALWAYS else self._valid & Cat(self._gives, 1)

    @abstractmethod
    def results_owed(self, in_stages: Value) -> Value:
        """Counts the results that taking a slot has promised, and the sink has not yet taken.
        `in_stages` is the number of ones in `has_result`."""

    @abstractmethod
    def invariants(self, in_stages: Value) -> Mapping[str, Value]:
        """These hold in every clock after a reset."""

    def add_claims(self, monitor: Monitor, ledger: Ledger) -> None:
        """Ties the ledger to the registers: where the owed results are, and the followed one."""
        monitor.begin(
            "The stages",
            "results_to_k counts those in the stages up to k. As registers, they keep each "
            "invariant to a stage or two, which makes the proof much quicker.",
        )
        m, stages = monitor.m, range(self._shifting_stages)
        has_result = monitor.wire("has_result", self.has_result)
        place = signal("followed_stage", len(stages), "bit k: the followed result is in stage k")
        counts = [signal(f"results_to_{k}", range(k + 2)) for k in stages]
        counts_before = [0, *counts[:-1]]
        shifts = [place.eq(Cat(ledger.starts, place[:-1]))] + [
            count.eq(before + ledger.arises)
            for count, before in zip(counts, counts_before, strict=True)
        ]
        with StageControl(self._advance, holds=self._advance is not None).loading(m):
            m.d.sync += shifts
        in_stages = monitor.wire("in_stages", sum(has_result[len(stages) :], counts[-1]))
        monitor.add_invariants(self.invariants(in_stages))
        monitor.add_invariants(
            {"each owed result is in the core": ledger.owed == self.results_owed(in_stages)}
        )
        by_stage = {
            "one stage at most has the followed result": (place & (place - 1)) == 0,
            "only a followed result has a stage": ledger.is_following | (place == 0),
        }
        for k in stages:
            is_there = has_result[k] & (self._last[k] == ledger.last)
            is_in_time = ledger.is_in_time(self._clocks_left(k))
            by_stage |= {
                f"stage {k} is counted": counts[k] == counts_before[k] + has_result[k],
                f"stage {k} keeps tlast": implies(place[k], is_there),
                f"stage {k} keeps order": implies(place[k], counts[k] == ledger.since),
                f"stage {k} keeps time": implies(place[k], is_in_time),
            }
        monitor.add_invariants(by_stage)
        for k, user in zip(stages, self._users, strict=False):  # Together they take far longer.
            is_kept = implies(place[k], user == ledger.user)
            monitor.add_invariants({f"stage {k} keeps tuser": is_kept})
        monitor.begin("The output")
        is_beyond = monitor.wire("followed_is_beyond", ledger.is_following & (place == 0))
        self._follow_to_the_sink(monitor, ledger, place[-1], is_beyond)

    @property
    @abstractmethod
    def _shifting_stages(self) -> int:
        """The first so many only ever move together."""

    @abstractmethod
    def _clocks_left(self, stage: int) -> Value | int:
        """Counts the clocks until the sink takes that stage's result, if nothing holds it up."""

    @abstractmethod
    def _follow_to_the_sink(
        self, monitor: Monitor, ledger: Ledger, is_leaving: Value, is_beyond: Value
    ) -> None:
        """Gives the claims for a followed result in the last shifting stage, or beyond it."""
