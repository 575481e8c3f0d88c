"""The core's own Verilog module, between two streams of bytes."""

from amaranth import ClockSignal, Instance, Module, ResetInserter, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from hdlgen.board.gateware.streams import BYTES, Gather, Scatter, forward
from hdlgen.manifest.ports import Direction, data_ports
from hdlgen.manifest.record import StoredCore
from hdlgen.signals.beats import beat_bytes

CORE_PORT = wiring.Signature({"reset": In(1), "i": In(BYTES), "o": Out(BYTES)})


class ByteWideCore(wiring.Component):
    """`reset` also drops the bytes of an unfinished beat."""

    def __init__(self, core: StoredCore) -> None:
        self._core = core
        super().__init__(CORE_PORT)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        gather = Gather(beat_bytes(self._core, Direction.INPUT))
        scatter = Scatter(beat_bytes(self._core, Direction.OUTPUT))
        m.submodules.gather = ResetInserter(self.reset)(gather)
        m.submodules.scatter = ResetInserter(self.reset)(scatter)
        m.submodules.core = Instance(
            self._core.name,
            i_clk=ClockSignal(),
            i_rst=self.reset,
            i_s_axis_tvalid=gather.o.valid,
            o_s_axis_tready=gather.o.ready,
            i_s_axis_tlast=0,
            o_m_axis_tvalid=scatter.i.valid,
            i_m_axis_tready=scatter.i.ready,
            **self._data_connections(Direction.INPUT, gather.o.payload),
            **self._data_connections(Direction.OUTPUT, scatter.i.payload),
        )
        forward(m, self.i, gather.i)
        forward(m, scatter.o, self.o)
        return m

    def _data_connections(self, direction: Direction, beat: Value) -> dict[str, Value]:
        prefix = "i" if direction is Direction.INPUT else "o"
        connections = {}
        for port in data_ports(self._core, direction):
            connections[f"{prefix}_{port.name}"], beat = beat[: port.width], beat[port.width :]
        return connections
