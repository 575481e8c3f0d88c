"""A signal-flow graph of sums, delays and multiplications by named coefficients."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TypeVar

INPUT = "x"


@dataclass(frozen=True)
class Term:
    """A term is sign * 2^shift * source, so its weight costs no multiplier."""

    source: str
    sign: int = 1
    shift: int = 0

    def scaled(self, sign: int, shift: int = 0) -> "Term":
        return Term(self.source, self.sign * sign, self.shift + shift)


@dataclass(frozen=True)
class Sum:
    terms: tuple[Term, ...]
    cut: bool = False
    """If so, the sum may drop its terms' last bits."""


@dataclass(frozen=True)
class Product:
    coefficient: str
    source: str


@dataclass(frozen=True)
class VariableProduct(Product):
    """A product whose coefficient depends on the fraction. The graph holds one of its values."""

    fraction_bits: int


@dataclass(frozen=True)
class Delay:
    """The value that `source` had one sample earlier."""

    source: str


Node = Sum | Product | Delay
_Kind = TypeVar("_Kind", Sum, Product, VariableProduct, Delay)


def sources(node: Node) -> tuple[str, ...]:
    return tuple(term.source for term in node.terms) if isinstance(node, Sum) else (node.source,)


@dataclass(frozen=True)
class Graph:
    """A graph holds its nodes by name. Its inputs are not among them.

    A sum or product comes after the nodes it reads; only a delay may refer ahead.
    """

    nodes: Mapping[str, Node]
    output: str
    coefficients: Mapping[str, Fraction]
    sections: Mapping[str, int]
    """Each node's section, counted from 1. No signal flows back to an earlier section."""
    inputs: tuple[str, ...] = (INPUT,)
    """Only a sum of paths has others."""

    def of_kind(self, kind: type[_Kind]) -> Iterator[tuple[str, _Kind]]:
        return ((name, node) for name, node in self.nodes.items() if isinstance(node, kind))

    def is_gated(self, name: str) -> bool:
        """A variable coefficient with no fraction bits is a gate: it is only ever 0 or 1."""
        return isinstance(node := self.nodes.get(name), VariableProduct) and not node.fraction_bits

    def is_choice(self, name: str) -> bool:
        """A sum of two gated words is one or the other, and is built as a multiplexer."""
        node = self.nodes[name]
        return isinstance(node, Sum) and [*map(self.is_gated, sources(node))] == [True, True]

    @property
    def section_count(self) -> int:
        return max(self.sections.values(), default=0)

    def with_coefficients(self, coefficients: Mapping[str, Fraction]) -> "Graph":
        return replace(self, coefficients=coefficients)


WIRE = Graph({}, INPUT, {}, {})
