"""Small parts for streams of bytes. A word's low byte goes first."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

BYTES = stream.Signature(8)


def moves(port: stream.Interface) -> Value:
    return port.valid & port.ready


def forward(m: Module, source: stream.Interface, sink: stream.Interface) -> None:
    """Joins two streams as `wiring.connect` does, but also under a condition or when flipped."""
    m.d.comb += [
        sink.payload.eq(source.payload),
        sink.valid.eq(source.valid),
        source.ready.eq(sink.ready),
    ]


class Gather(wiring.Component):
    """Gathers bytes into words."""

    def __init__(self, word_bytes: int) -> None:
        self._word_bytes = word_bytes
        super().__init__({"i": In(BYTES), "o": Out(stream.Signature(8 * word_bytes))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        count = Signal(range(self._word_bytes))
        m.d.comb += self.i.ready.eq(~self.o.valid)
        with m.If(moves(self.i)):
            m.d.sync += self.o.payload.eq(Cat(self.o.payload[8:], self.i.payload))
            m.d.sync += count.eq(count + 1)
            with m.If(count == self._word_bytes - 1):
                m.d.sync += [count.eq(0), self.o.valid.eq(1)]
        with m.If(moves(self.o)):
            m.d.sync += self.o.valid.eq(0)
        return m


class Scatter(wiring.Component):
    """Splits words into bytes. A word is accepted as its last byte leaves."""

    def __init__(self, word_bytes: int) -> None:
        self._word_bytes = word_bytes
        super().__init__({"i": In(stream.Signature(8 * word_bytes)), "o": Out(BYTES)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        index = Signal(range(self._word_bytes))
        is_last = index == self._word_bytes - 1
        m.d.comb += [
            self.o.payload.eq(self.i.payload.word_select(index, 8)),
            self.o.valid.eq(self.i.valid),
            self.i.ready.eq(self.o.ready & is_last),
        ]
        with m.If(moves(self.o)):
            m.d.sync += index.eq(Mux(is_last, 0, index + 1))
        return m


class Buffer(wiring.Component):
    """Keeps up to `depth` bytes until `clear`, and gives them out again after each `rewind`."""

    def __init__(self, depth: int) -> None:
        self._depth = depth
        controls = {"clear": In(1), "rewind": In(1), "full": Out(1), "exhausted": Out(1)}
        super().__init__(
            {"i": In(BYTES), "o": Out(BYTES), "length": Out(range(depth + 1)), **controls}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.memory = memory = Memory(shape=8, depth=self._depth, init=[])
        write, read = memory.write_port(), memory.read_port()
        length = self.length
        position = Signal.like(length)

        m.d.comb += [
            self.full.eq(length == self._depth),
            self.exhausted.eq(position == length),
            self.i.ready.eq(~self.full),
            write.addr.eq(length),
            write.data.eq(self.i.payload),
            write.en.eq(moves(self.i)),
            read.addr.eq(position),
            self.o.payload.eq(read.data),
        ]
        m.d.sync += [
            length.eq(length + moves(self.i)),
            position.eq(position + moves(self.o)),
            # The memory needs a clock to fetch each byte.
            self.o.valid.eq(~self.exhausted & ~moves(self.o)),
        ]
        with m.If(self.clear | self.rewind):
            m.d.sync += [position.eq(0), self.o.valid.eq(0)]
        with m.If(self.clear):
            m.d.sync += length.eq(0)
        return m
