"""A design with one clock, in terms that Verilog and VHDL share.

An expression is a vector of `width` bits, one at least. Nothing is extended or cut unless a node
says so, and only `Condition` and `Multiplication` read a sign, so no language's own rules for
width and signedness come into play.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import ClassVar

PortAttributes = Mapping[str, Mapping[str, str]]
"""These are for vendors' tools. They give the text of each attribute, by the name of its port."""


@dataclass(frozen=True, eq=False)
class Net:
    name: str
    """This is the design's name. A printer makes it unique, and legal in its language."""
    width: int
    signed: bool = False
    note: str = ""
    power_up: int | None = None
    """A register has this value before the first clock. Other nets have none."""
    is_kept: bool = False
    """If so, synthesis is asked not to merge this register with an equal one."""


class Opcode(StrEnum):
    """Its symbol, like a relation's, is the same in Amaranth, Verilog and Python."""

    ADD = "+"
    SUBTRACT = "-"
    AND = "&"
    OR = "|"
    XOR = "^"


class Relation(StrEnum):
    EQUAL = "=="
    UNEQUAL = "!="
    LESS = "<"
    AT_MOST = "<="
    GREATER = ">"
    AT_LEAST = ">="


SUMS = (Opcode.ADD, Opcode.SUBTRACT)
EQUALITIES = (Relation.EQUAL, Relation.UNEQUAL)


@dataclass(frozen=True)
class Literal:
    value: int
    width: int
    signed: bool = False
    """It is signed only as the whole value of a signed net, or in a signed comparison."""


@dataclass(frozen=True)
class Selection:
    """The bits of a net from `low` upwards."""

    net: Net
    low: int
    width: int

    @classmethod
    def whole(cls, net: Net) -> Selection:
        return cls(net, 0, net.width)

    @property
    def is_whole(self) -> bool:
        return self.width == self.net.width


@dataclass(frozen=True)
class Repetition:
    bit: Selection
    width: int


@dataclass(frozen=True)
class Concatenation:
    parts: tuple[Expression, ...]
    """The most significant comes first."""
    width: int


@dataclass(frozen=True)
class ZeroExtension:
    operand: Expression
    width: int


@dataclass(frozen=True)
class Inversion:
    operand: Expression
    width: int


@dataclass(frozen=True)
class Negation:
    operand: Expression
    width: int


@dataclass(frozen=True)
class Binary:
    """Both operands have its width, and a carry out of that is lost."""

    operation: Opcode
    left: Expression
    right: Expression
    width: int


@dataclass(frozen=True)
class Reduction:
    """The AND, OR or XOR of all the operand's bits."""

    operation: Opcode
    operand: Expression
    width: ClassVar[int] = 1


@dataclass(frozen=True)
class Condition:
    """It compares two operands of one width. Equality is never `signed`."""

    relation: Relation
    left: Expression
    right: Expression
    signed: bool = False
    width: ClassVar[int] = 1


@dataclass(frozen=True)
class Choice:
    condition: Expression
    then: Expression
    otherwise: Expression
    width: int


Expression = (
    Literal
    | Selection
    | Repetition
    | Concatenation
    | ZeroExtension
    | Inversion
    | Negation
    | Binary
    | Reduction
    | Condition
    | Choice
)


@dataclass(frozen=True)
class Multiplication:
    """Its factors are signed and keep their widths, so that synthesis maps it onto DSP blocks.

    It is at least as wide as both together, and is never part of an expression.
    """

    left: Expression
    right: Expression
    width: int


def operands_of(value: Expression | Multiplication) -> tuple[Expression, ...]:
    match value:
        case Literal() | Selection():
            return ()
        case Repetition(bit):
            return (bit,)
        case ZeroExtension(inner) | Inversion(inner) | Negation(inner) | Reduction(_, inner):
            return (inner,)
        case Binary(_, left, right) | Condition(_, left, right) | Multiplication(left, right):
            return left, right
        case Choice(condition, then, otherwise):
            return condition, then, otherwise
        case Concatenation(parts):
            return parts


def nets_in(value: Expression | Multiplication) -> set[Net]:
    nets, waiting = set(), [value]
    while waiting:
        if isinstance(part := waiting.pop(), Selection):
            nets.add(part.net)
        waiting += operands_of(part)
    return nets


@dataclass(frozen=True)
class Assignment:
    target: Net
    value: Expression | Multiplication


@dataclass(frozen=True)
class Branch:
    condition: Expression | None
    """It is one bit. The last branch may have none, and is then the `else`."""
    body: Body


@dataclass(frozen=True)
class Body:
    """This is what happens at a clock edge. A register takes the last value that it is given."""

    assignments: tuple[Assignment, ...] = ()
    chains: tuple[tuple[Branch, ...], ...] = ()
    """These follow the assignments. In each, the first branch whose condition holds is taken."""

    @property
    def is_kept(self) -> bool:
        inner = (branch.body.is_kept for chain in self.chains for branch in chain)
        return any(each.target.is_kept for each in self.assignments) or any(inner)


@dataclass(frozen=True)
class MemoryRead:
    enable: Expression | None
    address: Expression
    register: Net


@dataclass(frozen=True)
class RamWrite:
    enable: Expression
    address: Expression
    word: Expression


@dataclass(frozen=True, eq=False)
class Ram:
    """A word is unknown until it is written. A read gives the word from before the clock edge."""

    name: str
    width: int
    depth: int
    writes: tuple[RamWrite, ...]
    reads: tuple[MemoryRead, ...]
    ignores_collisions: bool = False
    """If this is set, reading a word while it is written may give anything."""


@dataclass(frozen=True, eq=False)
class Rom:
    name: str
    width: int
    words: tuple[int, ...]
    """They are unsigned, and every address has one."""
    reads: tuple[MemoryRead, ...]


@dataclass(frozen=True)
class Region:
    """A region is what one module of the design drives. It may read any net."""

    heading: tuple[str, ...]
    """It has a title and further lines of comment, or is empty."""
    registers: tuple[Net, ...]
    wires: tuple[Assignment, ...]
    processes: tuple[Body, ...]
    """No register is in two of them. Its reset is spelled out as a branch."""
    memories: tuple[Ram | Rom, ...]


@dataclass(frozen=True)
class Circuit:
    """Every net is an input or has one driver, and no wire depends on itself."""

    name: str
    clock: Net
    reset: Net
    port_groups: tuple[tuple[Net, ...], ...]
    outputs: frozenset[Net]
    nets: tuple[Net, ...]
    """The clock, the reset and the ports come first, and then the others as they first appear."""
    regions: tuple[Region, ...]

    @property
    def ports(self) -> tuple[Net, ...]:
        """They start with the clock and the reset."""
        return (self.clock, self.reset, *(port for group in self.port_groups for port in group))
