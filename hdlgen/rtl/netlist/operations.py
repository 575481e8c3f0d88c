"""A core's arithmetic as word-level operations, with the delays on the wires between them.

Everything done to a netlist keeps every bit of its output: it only decides where and when.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, NamedTuple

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
    """Writes to its storage. What it builds is a `Write`."""
    READ = auto()
    """Reads its storage at the address that it builds. The word is there in the next stage."""


class Storage(NamedTuple):
    """A RAM, which one operation writes, or a table. Any number of operations may read it."""

    name: str
    depth: int
    contents: Sequence[int] = ()
    """These are a table's words. A RAM has none."""

    @classmethod
    def table(cls, stem: str, words: Sequence[int]) -> "Storage":
        """It has a word for every address."""
        return cls(f"{stem}_table", 1 << max(1, (len(words) - 1).bit_length()), words)


class Write(NamedTuple):
    address: Value
    word: Value
    enable: Value | None = None
    """None writes with every slot."""


class Operand(NamedTuple):
    name: str
    beats: int = 0
    """The value is from this many slots ago. Before the first one, everything is zero."""


@dataclass(frozen=True)
class Operation:
    kind: Kind
    shape: Shape
    operands: tuple[Operand, ...]
    build: Callable[..., Any]
    """It makes the result from the operands' values."""
    stage: int
    note: str = ""
    storage: Storage | None = None
    is_kept: bool = False
    """Whether it is a copy that is there for the sake of its own register."""

    @property
    def is_constant(self) -> bool:
        return self.kind is Kind.WIRE and not self.operands

    @property
    def reads_rom(self) -> bool:
        return self.storage is not None and bool(self.storage.contents)

    @property
    def ram(self) -> Storage | None:
        """This is the RAM that the operation reads or writes, if any."""
        return None if self.reads_rom else self.storage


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
        build: Callable[..., Value | Write],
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
    """There is one for each word of the beat, and then those that the `Slot` is told."""
    outputs: tuple[str, ...]
    """There is one for each word of the beat."""

    @property
    def depth(self) -> int:
        """This counts the stages, each of which ends in a register."""
        return 1 + max(operation.stage for operation in self.operations.values())
