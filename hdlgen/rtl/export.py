"""A core as a Verilog module or a VHDL entity, with AXI4-Stream ports."""

from collections.abc import Sequence

from amaranth import Signal

from hdlgen.ports import AXI_LITE, BUSES, CLOCK, REGISTER_BUS, RESET, Port
from hdlgen.register_map import WORD_BITS, RegisterMap
from hdlgen.rtl.annotations import signal
from hdlgen.rtl.chain import Chain
from hdlgen.rtl.emit import write_circuit
from hdlgen.rtl.emit.reader import read_design
from hdlgen.rtl.emit.tree import PortAttributes
from hdlgen.rtl.handshakes.control import Stream
from hdlgen.spec.choices import Language

_INFO, _PARAMETER = "X_INTERFACE_INFO", "X_INTERFACE_PARAMETER"
_MEMORY_MAPPED = "xilinx.com:interface:aximm:1.0"


class Export:
    """The design is built and read once, for both languages and for the proof."""

    def __init__(self, chain: Chain, name: str) -> None:
        self.chain, interface = chain, chain.interface
        streams = [_signals(beat.stream_ports) for beat in (interface.input, interface.output)]
        source, sink = (_stream(*signals) for signals in streams)
        steering = _signals(interface.steering_ports)
        groups = [group for group in (*streams, steering) if group]
        wires = {port.name: port for port in steering}
        design, self.hardware, self.bank = chain.hardware(source, sink, wires)
        self.reading = read_design(name, design, groups)

    def to_hdl(self, header: Sequence[str], language: Language) -> str:
        attributes = _vivado_attributes(self.chain.interface.registers)
        return write_circuit(self.reading.circuit, header, attributes, language)


def _vivado_attributes(registers: RegisterMap | None) -> PortAttributes:
    """Vivado's block designer finds the streams by their ports' names. These say what clocks and
    resets them. See "Inferring Control Signals in a RTL Module" in AMD's UG994."""
    buses = ":".join([*BUSES, REGISTER_BUS] if registers else BUSES)
    attributes = {
        CLOCK: {
            _INFO: f"xilinx.com:signal:clock:1.0 {CLOCK} CLK",
            _PARAMETER: f"ASSOCIATED_BUSIF {buses}, ASSOCIATED_RESET {RESET}",
        },
        RESET: {
            _INFO: f"xilinx.com:signal:reset:1.0 {RESET} RST",
            _PARAMETER: "POLARITY ACTIVE_HIGH",
        },
    }
    if registers:
        for role, name in AXI_LITE._asdict().items():
            attributes[name] = {_INFO: f"{_MEMORY_MAPPED} {REGISTER_BUS} {role.upper()}"}
        attributes[AXI_LITE.awaddr][_PARAMETER] = (
            f"PROTOCOL AXI4LITE, DATA_WIDTH {WORD_BITS}, ADDR_WIDTH {registers.address_bits}"
        )
    return attributes


def _stream(
    data: Signal, valid: Signal, ready: Signal, last: Signal, user: Signal | None = None
) -> Stream:
    return Stream(data, valid, ready, last, user=user)


def _signals(ports: Sequence[Port]) -> list[Signal]:
    return [signal(port.name, port.width, port.note) for port in ports]
