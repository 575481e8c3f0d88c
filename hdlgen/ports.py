"""The names of a core's ports. `beat.py` says which of them a core has, and what they carry."""

from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple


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


CLOCK = "clk"
RESET = "rst"
BUSES = ("s_axis", "m_axis")
INPUT_STREAM, OUTPUT_STREAM = (
    StreamNames(*(f"{bus}_t{role}" for role in StreamNames._fields)) for bus in BUSES
)
DELAY = "delay"
STEP = "step"

NAMES = frozenset([CLOCK, RESET, *INPUT_STREAM, *OUTPUT_STREAM, DELAY])
"""No core may be named so. `step` was free in earlier releases, so a Verilog core without that
port may still have that name."""
