"""One stage of a structure."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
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


def name_of(structure: Structure) -> str:
    """As `--section` takes it."""
    return ",".join(stage.name for stage in structure)
