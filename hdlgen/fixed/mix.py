"""A mix weights the paths of a block, and adds them up into its outputs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from fractions import Fraction
from typing import Any, NamedTuple

from hdlgen.fixed.arithmetic import Arithmetic
from hdlgen.fixed.formats import Format
from hdlgen.fixed.variables import Coded, CoefficientTable, Mu, Variable
from hdlgen.graph.nodes import Graph, VariableProduct
from hdlgen.spec.weights import Weight, WeightPort


class MixForm(StrEnum):
    """This says where the filters are. Only in the first do the paths have kernels. In the others,
    the mix reads one sample of the line for each path, and has the filters in its own sums."""

    BEHIND_KERNELS = "behind-kernels"
    FILTERS_FIRST = "filters-first"
    """Each path has fixed taps, and then its weight."""
    WEIGHTS_FIRST = "weights-first"
    """A sample gets its weight and its fraction as it leaves the line. So all the paths of an
    output can share one filter's delays and branches, and a change takes that filter's length."""


class Routes(NamedTuple):
    """Path number (o * inputs + i) * between + p is the p-th from input i to output o."""

    inputs: int = 1
    outputs: int = 1
    between: int = 1

    @property
    def path_count(self) -> int:
        return self.outputs * self.in_a_sum

    @property
    def in_a_sum(self) -> int:
        return self.inputs * self.between

    def input_of(self, path: int) -> int:
        return path // self.between % self.inputs

    def into(self, output: int) -> range:
        return range(output * self.in_a_sum, (output + 1) * self.in_a_sum)

    def out_of(self, input: int) -> list[int]:
        return [path for path in range(self.path_count) if self.input_of(path) == input]


def part_prefixes(parts: int) -> Sequence[str]:
    return ("i_", "q_") if parts > 1 else ("",)


def word_name(path: int, part: int, parts: int) -> str:
    """This input of a sum's graph is what that path gives the mix."""
    return f"path{path}_{part_prefixes(parts)[part]}word"


def mu_name(path: int) -> str:
    return f"mu{path}"


def weight_name(path: int, part: int, parts: int) -> str:
    return f"weight{path}{('_re', '_im')[part] if parts > 1 else ''}"


def mix_variables(graph: Graph, mu: Mu | None, weight_bits: int | None) -> dict[str, Variable]:
    """Any coefficient but a mu or a port's weight is a constant that keeps its multiplier."""
    variables: dict[str, Variable] = {}
    for _, product in graph.of_kind(VariableProduct):
        name = product.coefficient
        if mu and name.startswith("mu"):
            variables[name] = mu
        elif weight_bits and name.startswith("weight"):
            variables[name] = Coded(weight_bits)
        else:
            mantissa = graph.coefficients[name] * Fraction(2) ** product.fraction_bits
            variables[name] = CoefficientTable((int(mantissa),))
    return variables


@dataclass(frozen=True)
class Mix:
    routes: Routes
    form: MixForm
    sums: Sequence[Arithmetic]
    """There is one for each part of each output. Their graphs have no loop, and are in flow order.
    Each input is a whole number of its word's last bit."""
    weights: Sequence[Weight] = ()
    """Each path has a fixed one, unless there are `weight_bits`."""
    weight_bits: int | None = None
    lanes: int = 1
    """The weights of a beat's first sample hold for this many."""

    @property
    def parts(self) -> int:
        return len(self.sums) // self.routes.outputs

    @property
    def output_format(self) -> Format:
        return self.sums[0].output_format

    @property
    def weight_port(self) -> WeightPort | None:
        if self.weight_bits is None:
            return None
        return WeightPort.of(self.weight_bits, self.routes.path_count, self.parts)

    def columns(self) -> Iterator[tuple[int, int]]:
        """Yields the path and the part of each column of the paths' words, and of the weights."""
        return (divmod(n, self.parts) for n in range(self.routes.path_count * self.parts))

    @property
    def facts(self) -> Mapping[str, Any]:
        """`core.json` has these further keys for it."""
        inputs, outputs, between = self.routes
        facts = {"inputs": inputs, "outputs": outputs, "paths": between}
        facts |= {"out_width": self.output_format.width}
        return facts | ({"weight_bits": self.weight_bits} if self.weight_bits else {})
