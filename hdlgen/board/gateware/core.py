"""The core's own Verilog module, between two streams of bytes."""

from amaranth import ClockSignal, Instance, Module, ResetInserter, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from hdlgen import ports
from hdlgen.beat import Beat
from hdlgen.board.gateware.streams import BYTES, Gather, Scatter, forward
from hdlgen.manifest.stored import StoredCore

CORE_PORT = wiring.Signature({"reset": In(1), "i": In(BYTES), "o": Out(BYTES)})


class ByteWideCore(wiring.Component):
    """The core stands between streams of bytes. `reset` also drops an unfinished beat."""

    def __init__(self, core: StoredCore) -> None:
        self._core = core
        super().__init__(CORE_PORT)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        interface = self._core.interface
        gather, scatter = Gather(interface.input.size_bytes), Scatter(interface.output.size_bytes)
        m.submodules.gather = ResetInserter(self.reset)(gather)
        m.submodules.scatter = ResetInserter(self.reset)(scatter)
        wires = {ports.CLOCK: ClockSignal(), ports.RESET: self.reset}
        wires |= _wires(interface.input, gather.o) | _wires(interface.output, scatter.i)
        m.submodules.core = Instance(
            self._core.name,
            *((port.direction[0], port.name, wires[port.name]) for port in interface.all_ports),
        )
        forward(m, self.i, gather.i)
        forward(m, scatter.o, self.o)
        return m


def _wires(beat: Beat, words: stream.Interface) -> dict[str, Value]:
    """Returns the wire for each of a beat's ports. The board has no use for `tlast` or `tuser`."""
    wires = {
        beat.names.valid: words.valid,
        beat.names.ready: words.ready,
        beat.names.last: Signal(),
        **{port.name: Signal(port.width) for port in beat.user_ports},
    }
    rest = words.payload
    for port in beat.payload_ports:
        wires[port.name], rest = rest[: port.width], rest[port.width :]
    return wires
