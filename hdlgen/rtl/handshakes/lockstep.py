"""The small handshake: all stages advance together, whenever the output has room."""

from collections.abc import Mapping, Sequence

from amaranth import Cat, Module, Mux, Signal, Value

from hdlgen.rtl.annotations import Passage, signal
from hdlgen.rtl.handshakes.control import StageControl
from hdlgen.rtl.handshakes.handshake import Handshake, SlotPace
from hdlgen.rtl.proof.ledger import Ledger
from hdlgen.rtl.proof.monitor import Monitor, implies


class Lockstep(Handshake):
    """With several phases, the stages advance only in the last of them."""

    ready_meaning = (
        "Low while the output is stalled or a sample is still being worked on. It follows the "
        "output's ready in the same clock."
    )

    @staticmethod
    def latency_cycles(depth: int, phases: int) -> int:
        return (depth - 1) * phases + 1

    def _build_front(self) -> None:
        m, source, sink, valid = Module(), self._source, self._sink, self._valid
        self._last = last = signal("last", self._depth, "its tlast")
        self._advance = advance = signal("advance", note="the output is empty, or is being read")
        room = ~valid[-1] | sink.ready
        shifted = self._valid_shifted(source.valid)
        if self._phases == 1:
            m.d.comb += advance.eq(room)
            with m.If(advance):
                m.d.sync += valid.eq(shifted)
        else:
            bits = (self._phases - 1).bit_length()
            self.phase = phase = signal("phase", bits, "of the shared units")
            done = phase == self._phases - 1
            m.d.comb += advance.eq(done & room)
            m.d.sync += [
                phase.eq(Mux(advance, 0, phase + ~done)),
                valid.eq(Mux(advance, shifted, Cat(valid[:-1], ~room))),
            ]
        with m.If(advance):
            m.d.sync += [last.eq(Cat(source.valid & source.last, last[:-1])), self._gives_shifted()]

        steps = [signal(f"step_{stage}") for stage in range(self._depth)]
        arriving = [source.valid, *valid[:-1]]
        m.d.comb += [step.eq(advance & slot) for step, slot in zip(steps, arriving, strict=True)]
        m.d.comb += [
            source.ready.eq(advance & self._running),
            sink.valid.eq(valid[-1] & self._running),
            sink.last.eq(last[-1]),
        ]
        self.front = Passage(
            m,
            "Handshake",
            "All stages advance together. Only those with a sample step, so gaps leave no trace.",
        )
        self.controls = [StageControl(step) for step in steps]

    def back(self, results: Sequence[Signal]) -> Passage:
        m = Module()
        m.d.comb += self._sink.data.eq(self._sink.packed(results))
        return Passage(m, "Output")

    # ---- For the proof

    @property
    def capacity(self) -> int:
        return self._depth

    @property
    def deadline(self) -> int:
        return self.latency_cycles(self._depth, self._phases)

    @property
    def pace(self) -> SlotPace:
        wait = 1 if self.phase is None else self._phases - self.phase
        return SlotPace(wait, longest_wait=self._phases, period=self._phases)

    def results_owed(self, in_stages: Value) -> Value:
        return in_stages

    def invariants(self, in_stages: Value) -> Mapping[str, Value]:
        return {} if self.phase is None else {"the phase is in range": self.phase < self._phases}

    @property
    def _shifting_stages(self) -> int:
        """The sink can empty the last one in any phase."""
        return self._depth - 1

    def _clocks_left(self, stage: int) -> Value | int:
        return self.pace.wait + ((self._depth - 2 - stage) * self._phases + 1)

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
