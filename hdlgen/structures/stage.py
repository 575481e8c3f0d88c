"""One stage of a structure."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

from hdlgen.graph import equations
from hdlgen.graph.editing import in_series
from hdlgen.graph.nodes import Graph


@dataclass(frozen=True)
class Stage:
    name: str
    equations: str
    coefficients: Mapping[str, Fraction]

    @cached_property
    def graph(self) -> Graph:
        return equations.parse(self.equations, self.coefficients)


Structure = Sequence[Stage]


def graph_of(structure: Structure) -> Graph:
    return in_series([stage.graph for stage in structure])


def with_coefficients(structure: Structure, values: Iterable[Fraction]) -> Structure:
    """`values` come in the order of the graph's coefficients."""
    remaining = iter(values)
    return [
        replace(stage, coefficients={name: next(remaining) for name in stage.coefficients})
        for stage in structure
    ]
