"""A core's arithmetic as word-level operations, with the delays on the wires between them.

Everything done to a netlist keeps every bit of its output: it only decides where and when.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import NamedTuple

from amaranth import Shape, Value, signed


class Kind(Enum):
    INPUT = auto()
    """A field of the incoming beat."""
    WIRE = auto()
    LOGIC = auto()
    """One adder, or something as quick."""
    TREE = auto()
    """A sum of a few terms."""
    MULTIPLY = auto()
    STORE = auto()
    """Writes its first operand to the delay line, at the address that it builds from the others."""
    READ = auto()
    """Reads at the address that it builds. The word is there in the next stage."""


class Storage(NamedTuple):
    name: str
    depth: int
    contents: Sequence[int] = ()
    """Of a table."""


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
    storage: Storage | None = None

    @property
    def is_constant(self) -> bool:
        return self.kind is Kind.WIRE and not self.operands

    @property
    def reads_rom(self) -> bool:
        return self.storage is not None and bool(self.storage.contents)


class Builder:
    """Collects operations. Each method returns the name that it was given."""

    def __init__(self) -> None:
        self.operations: dict[str, Operation] = {}
        self.stage = 0

    def define(
        self,
        name: str,
        kind: Kind,
        shape: Shape,
        sources: Sequence[str | Operand],
        build: Callable[..., Value],
        note: str = "",
        storage: Storage | None = None,
    ) -> str:
        operands = tuple(Operand(s) if isinstance(s, str) else s for s in sources)
        self.operations[name] = Operation(kind, shape, operands, build, self.stage, note, storage)
        return name

    def logic(
        self,
        name: str,
        shape: Shape | range | int,
        sources: Sequence[str | Operand],
        build: Callable[..., Value],
        note: str = "",
    ) -> str:
        return self.define(name, Kind.LOGIC, Shape.cast(shape), sources, build, note)

    def wire(
        self,
        name: str,
        shape: Shape | int,
        source: str | Operand,
        build: Callable[[Value], Value],
        note: str = "",
    ) -> str:
        return self.define(name, Kind.WIRE, Shape.cast(shape), [source], build, note)

    def product(self, name: str, *factors: str | Operand) -> str:
        names = (f if isinstance(f, str) else f.name for f in factors)
        shape = signed(sum(self.operations[name].shape.width for name in names))
        return self.define(name, Kind.MULTIPLY, shape, factors, Value.__mul__)


@dataclass(frozen=True)
class Netlist:
    operations: Mapping[str, Operation]
    """Each comes after those whose present value it reads."""
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    """Both have an entry for each lane. The delay port, if there is one, is the last input."""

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
