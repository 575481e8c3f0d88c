"""A core as a Verilog module or a VHDL entity, with AXI4-Stream ports."""

from collections.abc import Sequence

from amaranth import Signal

from hdlgen.ports import BUSES, CLOCK, RESET, Port
from hdlgen.rtl.annotations import signal
from hdlgen.rtl.chain import Chain
from hdlgen.rtl.emit import write_circuit
from hdlgen.rtl.emit.reader import read_design
from hdlgen.rtl.handshakes.control import Stream
from hdlgen.spec.choices import Language

# Vivado's block designer finds the streams by their ports' names. These say what clocks and resets
# them. See "Inferring Control Signals in a RTL Module" in AMD's UG994.
_VIVADO_ATTRIBUTES = {
    CLOCK: {
        "X_INTERFACE_INFO": f"xilinx.com:signal:clock:1.0 {CLOCK} CLK",
        "X_INTERFACE_PARAMETER": f"ASSOCIATED_BUSIF {':'.join(BUSES)}, ASSOCIATED_RESET {RESET}",
    },
    RESET: {
        "X_INTERFACE_INFO": f"xilinx.com:signal:reset:1.0 {RESET} RST",
        "X_INTERFACE_PARAMETER": "POLARITY ACTIVE_HIGH",
    },
}


class Export:
    """The design is built and read once, for both languages and for the proof."""

    def __init__(self, chain: Chain, name: str) -> None:
        self.chain, interface = chain, chain.interface
        streams = [_signals(beat.stream_ports) for beat in (interface.input, interface.output)]
        source, sink = (Stream(*signals) for signals in streams)
        side_ports = _signals(interface.input.side_ports)
        groups = [group for group in (*streams, side_ports) if group]
        design, self.hardware = chain.hardware(source, sink, {p.name: p for p in side_ports})
        self.reading = read_design(name, design, groups)

    def to_hdl(self, header: Sequence[str], language: Language) -> str:
        return write_circuit(self.reading.circuit, header, _VIVADO_ATTRIBUTES, language)


def _signals(ports: Sequence[Port]) -> list[Signal]:
    return [signal(port.name, port.width, port.note) for port in ports]
