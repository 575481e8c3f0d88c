"""The names of a core's ports. `beat.py` says which of them a core has, and what they carry."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Generic, NamedTuple, TypeVar

_Wire = TypeVar("_Wire")


class Direction(StrEnum):
    INPUT = "input"
    OUTPUT = "output"


@dataclass(frozen=True)
class Port:
    name: str
    width: int
    direction: Direction
    note: str = ""
    """A few words, for a comment in the Verilog."""
    meaning: str = ""
    """Whole sentences, for the datasheet."""
    paths: int = 1
    parts: int = 1
    is_signed: bool = False
    """These three say which codes a side port holds, as in `SidePort`."""

    @property
    def fields(self) -> int:
        return self.paths * self.parts

    @property
    def field_width(self) -> int:
        return self.width // self.fields


class StreamNames(NamedTuple):
    data: str
    valid: str
    ready: str
    last: str

    @property
    def user(self) -> str:
        """Only a core with `--user-bits` has this port."""
        return self.last.removesuffix("last") + "user"


class AxiLite(NamedTuple, Generic[_Wire]):
    """These are the five channels of AXI4-Lite, under the names that its specification gives."""

    awaddr: _Wire
    awprot: _Wire
    awvalid: _Wire
    awready: _Wire
    wdata: _Wire
    wstrb: _Wire
    wvalid: _Wire
    wready: _Wire
    bresp: _Wire
    bvalid: _Wire
    bready: _Wire
    araddr: _Wire
    arprot: _Wire
    arvalid: _Wire
    arready: _Wire
    rdata: _Wire
    rresp: _Wire
    rvalid: _Wire
    rready: _Wire


CLOCK = "clk"
RESET = "rst"
BUSES = ("s_axis", "m_axis")
INPUT_STREAM, OUTPUT_STREAM = (
    StreamNames(*(f"{bus}_t{role}" for role in StreamNames._fields)) for bus in BUSES
)
REGISTER_BUS = "s_axil"
AXI_LITE = AxiLite(*(f"{REGISTER_BUS}_{role}" for role in AxiLite._fields))
DELAY = "delay"
STEP = "step"

NAMES = frozenset([CLOCK, RESET, *INPUT_STREAM, *OUTPUT_STREAM, DELAY])
"""No core may be named so. `step` was free in earlier releases, so a Verilog core without that
port may still have that name."""
