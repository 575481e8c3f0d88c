"""The fast handshake: the stages never stall, and a FIFO behind them has room for all they hold.

Nothing is combinational from one port to another, and no control signal reaches more than one
stage: each has its own copy of valid and of the reset.
"""

from collections.abc import Sequence

from amaranth import Cat, Const, Module, Mux, ResetSignal, Signal, Value, signed
from amaranth.lib.memory import Memory

from hdlgen.rtl.annotations import Block, signal
from hdlgen.rtl.control import StageControl, Stream

FIFO_LATENCY = 2

# Clocks from a beat's leaving the pipeline to its place being offered again, with no stall.
_ROUND_TRIP = 4

# Gating the input register keeps idle junk out of the adders, but across a wider beat than this
# its enable is the critical path.
_MOST_GATED_BITS = 32


class FreeRunning:
    phase = None

    def __init__(self, source: Stream, sink: Stream, depth: int) -> None:
        self._sink = sink
        self._address_bits = (depth + _ROUND_TRIP - 1).bit_length()
        m = Module()
        self._valid = valid = signal("valid", depth, "bit k: stage k has a result")
        self._last = last = signal("last", depth, "its tlast", reset=False)
        clear = signal("clear", depth - 1, "bit k: the reset, k + 1 clocks later", reset=False)
        self._freed = signal("freed", note="a place in the FIFO has become free")
        places = 1 << self._address_bits
        claimed = signal(
            "claimed", signed(self._address_bits + 1), f"places taken, less {places}", init=-places
        )
        accept = signal("accept")
        m.d.comb += [source.ready.eq(claimed[-1]), accept.eq(source.valid & claimed[-1])]
        _count(m, claimed, up=accept, down=self._freed, known=(self._freed, -1))
        m.d.sync += [
            valid.eq(Cat(accept, valid[:-1])),
            last.eq(Cat(accept & source.last, last[:-1])),
            clear.eq(Cat(ResetSignal(), clear[:-1])),
        ]
        self.front = Block(
            m,
            "Handshake",
            "The stages never stall. A sample is taken only if the FIFO has a place for it.",
        )
        # The reset runs down the pipeline just ahead of the first new sample.
        self.controls = [StageControl(accept, holds=len(source.data) <= _MOST_GATED_BITS)] + [
            StageControl(valid[k], holds=False, clear=clear[k]) for k in range(depth - 1)
        ]

    def back(self, results: Sequence[Signal]) -> Block:
        m, sink, bits = Module(), self._sink, self._address_bits
        write_address, read_address = signal("write_address", bits), signal("read_address", bits)
        stored = signal("stored", signed(bits + 1), "words in the RAM, less 1", init=-1)
        offered = signal("offered", note="the output register has a result")
        push, pop = self._valid[-1], signal("pop")
        m.d.comb += pop.eq(~stored[-1] & (~offered | sink.ready))
        _count(m, stored, up=push, down=pop, known=(push, 1))
        m.d.sync += [offered.eq(~stored[-1] | (offered & ~sink.ready)), self._freed.eq(pop)]
        with m.If(push):
            m.d.sync += write_address.eq(write_address + 1)
        with m.If(pop):
            m.d.sync += read_address.eq(read_address + 1)

        # Narrow RAMs, so that synthesis takes LUT RAM where there is some: block RAM is slower.
        words = []
        for word, name in zip([*results, self._last[-1]], _names(len(results)), strict=True):
            m.submodules[f"{name}_ram"] = ram = Memory(shape=word.shape(), depth=1 << bits, init=[])
            write, read = ram.write_port(), ram.read_port()
            read.data.name = f"{name}_head"
            m.d.comb += [write.addr.eq(write_address), write.data.eq(word), write.en.eq(push)]
            m.d.comb += [read.addr.eq(read_address), read.en.eq(pop)]
            words.append(read.data)
        m.d.comb += [
            sink.data.eq(sink.packed(words[:-1])),
            sink.valid.eq(offered),
            sink.last.eq(words[-1]),
        ]
        return Block(m, "Output FIFO")


def _names(lanes: int) -> list[str]:
    return [*(f"fifo{lane if lanes > 1 else ''}" for lane in range(lanes)), "fifo_last"]


def _count(m: Module, counter: Signal, up: Value, down: Value, known: tuple[Value, int]) -> None:
    """Its direction comes from the one of the two that is a register, which is `known` early with
    its step. The other only has to reach the enable."""
    register, step = known
    with m.If(up ^ down):
        m.d.sync += counter.eq(
            counter + Mux(register, Const(step, signed(2)), Const(-step, signed(2)))
        )
