"""A core's ports, for the code that treats the core as a box."""

from dataclasses import dataclass
from enum import StrEnum

from hdlgen.manifest.record import StoredCore

CLOCK = "clk"
_CONTROLS = (CLOCK, "rst")
_HANDSHAKE = ("_tvalid", "_tready", "_tlast")


class Direction(StrEnum):
    INPUT = "input"
    OUTPUT = "output"


@dataclass(frozen=True)
class Port:
    name: str
    width: int
    direction: Direction


def core_ports(core: StoredCore) -> list[Port]:
    inputs = {
        CLOCK: 1,
        "rst": 1,
        "s_axis_tdata": core.lanes * core.datapath.input_format.padded_width,
        "s_axis_tvalid": 1,
        "s_axis_tlast": 1,
        "m_axis_tready": 1,
    }
    if steering := core.datapath.steering:
        inputs["delay"] = steering.port_width
    outputs = {
        "s_axis_tready": 1,
        "m_axis_tdata": core.lanes * core.datapath.output_format.padded_width,
        "m_axis_tvalid": 1,
        "m_axis_tlast": 1,
    }
    return [
        *(Port(name, width, Direction.INPUT) for name, width in inputs.items()),
        *(Port(name, width, Direction.OUTPUT) for name, width in outputs.items()),
    ]


def data_ports(core: StoredCore, direction: Direction) -> list[Port]:
    """The ports whose values make up a beat."""
    return [
        port
        for port in core_ports(core)
        if port.direction is direction
        and port.name not in _CONTROLS
        and not port.name.endswith(_HANDSHAKE)
    ]
