"""A core's arithmetic as word-level operations, with the delays on the wires between them.

Everything done to a netlist keeps every bit of its output: it only decides where and when.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import NamedTuple

from amaranth import Shape, Value


class Kind(Enum):
    INPUT = auto()
    """A field of the incoming beat."""
    WIRE = auto()
    LOGIC = auto()
    """One adder, or something as quick."""
    MULTIPLY = auto()


class Operand(NamedTuple):
    name: str
    beats: int = 0
    """How many beats ago. Before the first one, everything is zero."""


@dataclass(frozen=True)
class Operation:
    kind: Kind
    shape: Shape
    operands: tuple[Operand, ...]
    build: Callable[..., Value]
    """From the operands' values."""
    stage: int
    note: str = ""


@dataclass(frozen=True)
class Netlist:
    operations: Mapping[str, Operation]
    """Each comes after those whose present value it reads."""
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    """Both have an entry for each lane."""

    @property
    def depth(self) -> int:
        """Stages, each of which ends in a register."""
        return 1 + max(operation.stage for operation in self.operations.values())


def in_lanes(netlist: Netlist, lanes: int) -> Netlist:
    """A copy for each lane. A delay becomes a step to an earlier lane, or to an earlier beat."""
    if lanes == 1:
        return netlist

    def named(name: str, lane: int) -> str:
        return f"lane{lane}_{name}"

    def earlier(operand: Operand, lane: int) -> Operand:
        beats, source_lane = divmod(lane - operand.beats, lanes)
        return Operand(named(operand.name, source_lane), -beats)

    return Netlist(
        {
            named(name, lane): replace(op, operands=tuple(earlier(o, lane) for o in op.operands))
            for lane in range(lanes)
            for name, op in netlist.operations.items()
        },
        inputs=tuple(named(name, lane) for lane in range(lanes) for name in netlist.inputs),
        outputs=tuple(named(name, lane) for lane in range(lanes) for name in netlist.outputs),
    )
