"""The frames of `hdlgen.board.protocol`: SLIP around content and its CRC-32."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.crc.catalog import CRC32_ETHERNET
from amaranth.lib.wiring import In, Out

from hdlgen.board.gateware.streams import BYTES, Scatter, forward, moves
from hdlgen.board.protocol import CRC_BYTES, END, ESCAPE, ESCAPED_END, ESCAPED_ESCAPE


class Deframer(wiring.Component):
    """Gives a frame's content as it arrives, then a pulse on `ended` with the CRC's verdict."""

    i: In(stream.Signature(8, always_ready=True))
    o: Out(stream.Signature(8, always_ready=True))
    ended: Out(1)
    intact: Out(1)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.crc = crc = CRC32_ETHERNET(data_width=8).create()
        escaped = Signal()
        byte = Mux(escaped, Mux(self.i.payload == ESCAPED_END, END, ESCAPE), self.i.payload)
        # The newest bytes are held back, because they may turn out to be the CRC.
        held = Signal(8 * CRC_BYTES)
        occupied = Signal(CRC_BYTES)

        m.d.comb += [
            self.o.payload.eq(held[:8]),
            crc.data.eq(self.o.payload),
            crc.valid.eq(self.o.valid),
            crc.start.eq(~occupied[0]),
            self.intact.eq(occupied[0] & (held == crc.crc)),
        ]
        with m.If(self.i.valid):
            m.d.sync += escaped.eq(self.i.payload == ESCAPE)
            with m.If(self.i.payload == END):
                m.d.comb += self.ended.eq(1)
                m.d.sync += occupied.eq(0)
            with m.Elif(self.i.payload != ESCAPE):
                m.d.comb += self.o.valid.eq(occupied[0])
                m.d.sync += [held.eq(Cat(held[8:], byte)), occupied.eq(Cat(occupied[1:], 1))]
        return m


class Framer(wiring.Component):
    """The first byte opens a frame. A pulse on `end`, once the last was accepted, closes it."""

    i: In(BYTES)
    end: In(1)
    o: Out(BYTES)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.crc = crc = CRC32_ETHERNET(data_width=8).create()
        m.submodules.trailer = trailer = Scatter(CRC_BYTES)
        m.submodules.escaper = escaper = _Escaper()
        m.d.comb += [
            crc.data.eq(self.i.payload),
            crc.valid.eq(moves(self.i)),
            trailer.i.payload.eq(crc.crc),
            self.o.payload.eq(END),
        ]
        with m.FSM():
            with m.State("OPEN"):
                m.d.comb += [crc.start.eq(1), self.o.valid.eq(self.i.valid)]
                with m.If(moves(self.o)):
                    m.next = "CONTENT"
            with m.State("CONTENT"):
                forward(m, self.i, escaper.i)
                forward(m, escaper.o, self.o)
                with m.If(self.end):
                    m.next = "CRC"
            with m.State("CRC"):
                m.d.comb += trailer.i.valid.eq(1)
                forward(m, trailer.o, escaper.i)
                forward(m, escaper.o, self.o)
                with m.If(moves(trailer.i)):
                    m.next = "CLOSE"
            with m.State("CLOSE"):
                m.d.comb += self.o.valid.eq(1)
                with m.If(moves(self.o)):
                    m.next = "OPEN"
        return m


class _Escaper(wiring.Component):
    i: In(BYTES)
    o: Out(BYTES)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        escaped = Signal()
        forward(m, self.i, self.o)
        with m.If(escaped):
            m.d.comb += self.o.payload.eq(Mux(self.i.payload == END, ESCAPED_END, ESCAPED_ESCAPE))
        with m.Elif(self.i.payload.matches(END, ESCAPE)):
            m.d.comb += [self.o.payload.eq(ESCAPE), self.i.ready.eq(0)]
        with m.If(moves(self.o)):
            m.d.sync += escaped.eq(~self.i.ready)
        return m
