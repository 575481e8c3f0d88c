"""A UART with eight data bits, no parity and one stop bit."""

from amaranth import Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

_FRAME_BITS = 10


class Receiver(wiring.Component):
    """Samples each bit in its middle, and drops a byte that has no stop bit."""

    rx: In(1, init=1)
    o: Out(stream.Signature(8, always_ready=True))

    def __init__(self, clocks_per_bit: int) -> None:
        self._clocks_per_bit = clocks_per_bit
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        line = Signal(init=1)
        m.submodules.synchronizer = FFSynchronizer(self.rx, line, init=1)
        timer = Signal(range(self._clocks_per_bit))
        bits_left = Signal(range(_FRAME_BITS + 1))

        with m.If(bits_left == 0):
            m.d.sync += timer.eq(self._clocks_per_bit // 2 - 1)
            with m.If(~line):
                m.d.sync += bits_left.eq(_FRAME_BITS)
        with m.Elif(timer != 0):
            m.d.sync += timer.eq(timer - 1)
        with m.Elif((bits_left == _FRAME_BITS) & line):
            m.d.sync += bits_left.eq(0)  # a glitch, not a start bit
        with m.Else():
            m.d.sync += [
                timer.eq(self._clocks_per_bit - 1),
                bits_left.eq(bits_left - 1),
                self.o.payload.eq(Cat(self.o.payload[1:], line)),
            ]
            m.d.comb += self.o.valid.eq((bits_left == 1) & line)
        return m


class Transmitter(wiring.Component):
    i: In(stream.Signature(8))
    tx: Out(1, init=1)

    def __init__(self, clocks_per_bit: int) -> None:
        self._clocks_per_bit = clocks_per_bit
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        timer = Signal(range(self._clocks_per_bit))
        bits_left = Signal(range(_FRAME_BITS))
        queued = Signal(8)

        with m.If(timer != 0):
            m.d.sync += timer.eq(timer - 1)
        with m.Elif(bits_left != 0):
            m.d.sync += [
                Cat(self.tx, queued).eq(Cat(queued, 1)),
                timer.eq(self._clocks_per_bit - 1),
                bits_left.eq(bits_left - 1),
            ]
        with m.Else():
            m.d.comb += self.i.ready.eq(1)
            with m.If(self.i.valid):
                m.d.sync += [
                    Cat(self.tx, queued).eq(Cat(0, self.i.payload)),
                    timer.eq(self._clocks_per_bit - 1),
                    bits_left.eq(_FRAME_BITS - 1),
                ]
        return m
