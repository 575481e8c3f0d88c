"""The small handshake: all stages advance together, whenever the output has room."""

import operator
from collections.abc import Mapping, Sequence
from functools import reduce

from amaranth import Cat, Module, Signal, Value

from hdlgen.planning.hardware_plan import Sharing
from hdlgen.rtl.annotations import Passage, signal
from hdlgen.rtl.handshakes.control import StageControl, all_of
from hdlgen.rtl.handshakes.handshake import Handshake, SlotPace
from hdlgen.rtl.proof.ledger import Ledger
from hdlgen.rtl.proof.monitor import Monitor, implies


class Lockstep(Handshake):
    """A slot is taken in its last turn, and folded stages advance only then.

    An accumulator's stages advance with every trip, so its source must keep a slot on offer for all
    of them. Only the last has a result.
    """

    ready_meaning = (
        "Low while the output is stalled or a sample is still being worked on. It follows the "
        "output's ready in the same clock."
    )

    @staticmethod
    def latency_cycles(depth: int, sharing: Sharing) -> int:
        return (depth - 1) * sharing.clocks_per_stage + 1

    def _build_front(self) -> None:
        m, source, sink, valid = Module(), self._source, self._sink, self._valid
        self._last = last = signal("last", self._depth, "its tlast")
        self._advance = advance = signal("advance", note="the output is empty, or is being read")
        room, trip, turn = ~valid[-1] | sink.ready, self.trip, self.turn
        # The turns go on through a gap, which moves along the stages as a slot does.
        turn.build(m, room | ~turn.is_last)
        trip.build(m, advance & source.valid)
        m.d.comb += advance.eq(all_of(turn.is_last, room))
        is_ready = advance & (trip.is_last | ~source.valid) if trip.period > 1 else advance
        with m.If(advance):
            m.d.sync += valid.eq(self._valid_shifted(source.valid))
            m.d.sync += [last.eq(Cat(source.valid & source.last, last[:-1])), self._gives_shifted()]
        if self._sharing.clocks_per_stage > 1:
            with m.Elif(sink.ready):
                m.d.sync += valid.eq(Cat(valid[:-1], 0))

        moves = [signal(f"step_{stage}") for stage in range(self._depth)]
        arriving = [source.valid, *valid[:-1]]
        m.d.comb += [move.eq(advance & slot) for move, slot in zip(moves, arriving, strict=True)]
        m.d.comb += [
            source.ready.eq(is_ready & self._running),
            sink.valid.eq(valid[-1] & self._running),
            sink.last.eq(last[-1]),
        ]
        self.front = Passage(
            m,
            "Handshake",
            "All stages advance together. Only those with a sample step, so gaps leave no trace.",
        )
        self.controls = [StageControl(move) for move in moves]

    def back(self, results: Sequence[Signal]) -> Passage:
        m = Module()
        m.d.comb += self._sink.offering(results)
        if self._sink.user is not None:
            m.d.comb += self._sink.user.eq(self._users[-1])
        return Passage(m, "Output")

    # ---- For the proof

    @property
    def capacity(self) -> int:
        return self._depth

    @property
    def deadline(self) -> int:
        return self.latency_cycles(self._depth, self._sharing)

    @property
    def pace(self) -> SlotPace:
        clocks, each = self._sharing.clocks, self.turn.period
        spent = [
            self.trip.count.shift_left(bit) for bit in range(each.bit_length()) if each >> bit & 1
        ]
        spent = spent if self.trip.period > 1 else []
        spent += [self.turn.count] if each > 1 else []
        return SlotPace(reduce(operator.sub, spent, clocks), clocks, period=clocks)

    def results_owed(self, in_stages: Value) -> Value:
        return in_stages

    def invariants(self, in_stages: Value) -> Mapping[str, Value]:
        counters = {"turn": self.turn, "trip": self.trip}
        found = {
            f"the {n} is in range": c.count < c.period for n, c in counters.items() if c.period > 1
        }
        if self.trip.period > 1:
            found["only an offered slot has had trips"] = self._source.valid | (
                self.trip.count == 0
            )
        return found

    @property
    def _shifting_stages(self) -> int:
        """The sink can empty the last one in any turn."""
        return self._depth - 1

    def _clocks_left(self, stage: int) -> Value | int:
        wait = self.turn.period - self.turn.count if self.turn.period > 1 else 1
        return wait + ((self._depth - 2 - stage) * self._sharing.clocks_per_stage + 1)

    def _follow_to_the_sink(
        self, monitor: Monitor, ledger: Ledger, is_leaving: Value, is_beyond: Value
    ) -> None:
        is_there = self._valid[-1] & (self._last[-1] == ledger.last)
        monitor.add_invariants(
            {
                "the output keeps tlast": implies(is_beyond, is_there),
                "the output keeps order": implies(is_beyond, ledger.turn == 0),
                "the output keeps time": implies(is_beyond, ledger.is_in_time(1)),
            }
        )
        if self._users:
            is_kept = implies(is_beyond, self._users[-1] == ledger.user)
            monitor.add_invariants({"the output keeps tuser": is_kept})
