"""A structure is a cascade of sections, each with its equations and its exact coefficients."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

from hdlgen.graph import equations
from hdlgen.graph.editing import in_series
from hdlgen.graph.nodes import Graph


@dataclass(frozen=True)
class Section:
    name: str
    equations: str
    coefficients: Mapping[str, Fraction]

    @cached_property
    def graph(self) -> Graph:
        return equations.parse(self.equations, self.coefficients)


Structure = Sequence[Section]


def graph_of(structure: Structure) -> Graph:
    return in_series([section.graph for section in structure])


def with_coefficients(structure: Structure, values: Iterable[Fraction]) -> Structure:
    """Replaces the coefficients with `values`, which are in the order of the graph's."""
    remaining = iter(values)
    return [
        replace(section, coefficients={name: next(remaining) for name in section.coefficients})
        for section in structure
    ]
