"""The small handshake: all stages advance together, whenever the output has room."""

from collections.abc import Sequence

from amaranth import Cat, Module, Signal

from hdlgen.rtl.annotations import Block, signal
from hdlgen.rtl.control import StageControl, Stream


class Lockstep:
    ADDED_LATENCY = 0

    def __init__(self, source: Stream, sink: Stream, depth: int) -> None:
        self._sink = sink
        m = Module()
        valid = signal("valid", depth, "bit k: stage k has a result")
        last = signal("last", depth, "its tlast")
        advance = signal("advance", note="the output is empty, or is being read")
        m.d.comb += advance.eq(~valid[-1] | sink.ready)

        steps = [signal(f"step_{stage}") for stage in range(depth)]
        arriving = [source.valid, *valid[:-1]]
        m.d.comb += [step.eq(advance & beat) for step, beat in zip(steps, arriving, strict=True)]
        with m.If(advance):
            m.d.sync += [
                valid.eq(Cat(source.valid, valid[:-1])),
                last.eq(Cat(source.valid & source.last, last[:-1])),
            ]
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
