"""A core's arithmetic as word-level operations, with the delays on the wires between them.

Everything done to a netlist keeps every bit of its output: it only decides where and when.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import NamedTuple

from amaranth import Shape, signed

from hdlgen.rtl.netlist.formulas import Applied, Formula, Operand, Operator, operands_in, rewired

FIELD = Operand("field")
"""In the formula of an input, this stands for its field of the incoming beat."""


class Kind(Enum):
    INPUT = auto()
    WIRE = auto()
    LOGIC = auto()
    """It is one adder, or something as quick."""
    TREE = auto()
    """It is a sum of a few terms."""
    MULTIPLY = auto()
    CASCADED = auto()
    """It is a DSP block's own adder. Its past value is in that block's output register."""
    STORE = auto()
    """It writes to its storage, and its formula is a `WRITE`."""
    READ = auto()
    """It reads its storage, and its formula is the address. The word is there in the next stage."""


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


@dataclass(frozen=True)
class Operation:
    kind: Kind
    shape: Shape
    formula: Formula | int
    operands: tuple[Operand, ...]
    """These are all that it waits for, in the order that their registers have in the HDL."""
    stage: int
    note: str = ""
    storage: Storage | None = None
    is_kept: bool = False
    """If so, it is a copy that is there for the sake of its own register."""

    @property
    def is_constant(self) -> bool:
        return isinstance(self.formula, int)

    @property
    def factors(self) -> tuple[Operand, ...]:
        """A product has two, and no other operation has any."""
        match self.formula:
            case Applied(Operator.MULTIPLY | Operator.MULTIPLY_IN_LOGIC, factors):
                return factors
        return ()

    @property
    def reads_rom(self) -> bool:
        return self.storage is not None and bool(self.storage.contents)

    @property
    def ram(self) -> Storage | None:
        """This is the RAM that the operation reads or writes, if any."""
        return None if self.reads_rom else self.storage

    def rewired(self, wired: Callable[[Operand], Operand]) -> "Operation":
        operands = tuple(map(wired, self.operands))
        return replace(self, formula=rewired(self.formula, wired), operands=operands)


class Builder:
    """Collects operations. Each method returns the result of the one that it adds."""

    def __init__(self) -> None:
        self.operations: dict[str, Operation] = {}
        self.stage = 0

    def shape(self, word: Operand) -> Shape:
        return self.operations[word.name].shape

    def define(
        self,
        name: str,
        kind: Kind,
        shape: Shape | range | int,
        formula: Formula | int,
        note: str = "",
        *,
        storage: Storage | None = None,
        order: Sequence[Operand] = (),
    ) -> Operand:
        """Its operands are those in `order`, and then any others as the formula names them."""
        operands = tuple(dict.fromkeys([*order, *operands_in(formula)]))
        self.operations[name] = Operation(
            kind, Shape.cast(shape), formula, operands, self.stage, note, storage
        )
        return Operand(name)

    def input(
        self, name: str, shape: Shape | range | int, formula: Formula = FIELD, note: str = ""
    ) -> Operand:
        self.operations[name] = Operation(Kind.INPUT, Shape.cast(shape), formula, (), 0, note)
        return Operand(name)

    def logic(
        self,
        name: str,
        shape: Shape | range | int,
        formula: Formula | int,
        note: str = "",
        *,
        order: Sequence[Operand] = (),
    ) -> Operand:
        return self.define(name, Kind.LOGIC, shape, formula, note, order=order)

    def wire(self, name: str, shape: Shape | int, formula: Formula, note: str = "") -> Operand:
        return self.define(name, Kind.WIRE, shape, formula, note)

    def product(self, name: str, left: Operand, right: Operand) -> Operand:
        shape = signed(self.shape(left).width + self.shape(right).width)
        return self.define(name, Kind.MULTIPLY, shape, Operator.MULTIPLY(left, right))

    def read(self, name: str, shape: Shape | int, storage: Storage, address: Formula) -> Operand:
        return self.define(name, Kind.READ, shape, address, storage=storage)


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
