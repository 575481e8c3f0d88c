"""The small handshake: all stages advance together, whenever the output has room."""

from collections.abc import Sequence

from amaranth import Cat, Module, Mux, Signal

from hdlgen.rtl.annotations import Block, signal
from hdlgen.rtl.control import StageControl, Stream


class Lockstep:
    """With several `phases`, the stages advance only in the last of them."""

    def __init__(self, source: Stream, sink: Stream, depth: int, phases: int) -> None:
        self._sink = sink
        m = Module()
        valid = signal("valid", depth, "bit k: stage k has a result")
        last = signal("last", depth, "its tlast")
        advance = signal("advance", note="the output is empty, or is being read")
        room = ~valid[-1] | sink.ready
        shifted = Cat(source.valid, valid[:-1])
        self.phase = None
        if phases == 1:
            m.d.comb += advance.eq(room)
            with m.If(advance):
                m.d.sync += valid.eq(shifted)
        else:
            self.phase = phase = signal("phase", (phases - 1).bit_length(), "of the shared units")
            done = phase == phases - 1
            m.d.comb += advance.eq(done & room)
            m.d.sync += [
                phase.eq(Mux(advance, 0, phase + ~done)),
                valid.eq(Mux(advance, shifted, Cat(valid[:-1], ~room))),
            ]
        with m.If(advance):
            m.d.sync += last.eq(Cat(source.valid & source.last, last[:-1]))

        steps = [signal(f"step_{stage}") for stage in range(depth)]
        arriving = [source.valid, *valid[:-1]]
        m.d.comb += [step.eq(advance & beat) for step, beat in zip(steps, arriving, strict=True)]
        m.d.comb += [source.ready.eq(advance), sink.valid.eq(valid[-1]), sink.last.eq(last[-1])]
        self.front = Block(
            m,
            "Handshake",
            "All stages advance together. Only those with a sample step, so gaps leave no trace.",
        )
        self.controls = [StageControl(step) for step in steps]

    def back(self, results: Sequence[Signal]) -> Block:
        m = Module()
        m.d.comb += self._sink.data.eq(self._sink.packed(results))
        return Block(m, "Output")
