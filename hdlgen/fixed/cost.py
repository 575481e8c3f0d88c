"""Counts what a data path costs in hardware, from its formats."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace

from hdlgen.fixed.arithmetic import Arithmetic
from hdlgen.fixed.datapath import Datapath
from hdlgen.fixed.formats import Format
from hdlgen.graph.nodes import Delay, Graph, Product, Sum, VariableProduct, sources

_MULTIPLIER_DEPTH = 3
MIN_RAM_SAMPLES = 8
"""Below this, a delay line costs less in registers than in a RAM with its address logic."""


@dataclass(frozen=True)
class Cost:
    multipliers: int
    adders: int
    longest_path: int
    """It counts the adders between two of the filter's delays, and a multiplier as three."""
    register_bits: int
    """These hold the filter's state. The line and the registers between sections are left out."""
    cells: int
    """A cell is a bit of any adder or register, and a multiplier is an adder for every other
    coefficient bit. The count is a yardstick, not a synthesis result."""


def cost_of(datapath: Datapath) -> Cost:
    cost = arithmetic_cost(datapath)
    line_bits = min(datapath.sequencer.longest_whole, MIN_RAM_SAMPLES) * datapath.input_format.width
    return replace(cost, cells=cost.cells + line_bits)


def total_cost(costs: Sequence[Cost]) -> Cost:
    """The counts are the sums, but for the longest path."""
    total = Cost(*map(sum, zip(*map(astuple, costs), strict=True)))
    return replace(total, longest_path=max(cost.longest_path for cost in costs))


def arithmetic_cost(arithmetic: Arithmetic) -> Cost:
    graph, formats = arithmetic.graph, arithmetic.formats
    multipliers = multiplier_widths(arithmetic)
    adders = [
        width for name, node in graph.of_kind(Sum) for width in _adders(arithmetic, name, node)
    ]
    register_bits = sum(formats[name].width for name, _ in graph.of_kind(Delay))
    multiplier_cells = sum(operand * coefficient for operand, coefficient in multipliers) // 2
    section_bits = graph.section_count * formats[graph.output].width
    return Cost(
        multipliers=len(multipliers),
        adders=len(adders),
        longest_path=_longest_path(graph),
        register_bits=register_bits,
        cells=multiplier_cells + sum(adders) + register_bits + section_bits,
    )


def multiplier_widths(arithmetic: Arithmetic) -> list[tuple[int, int]]:
    """Pairs each operand's width with its coefficient's. A power of two takes no multiplier."""
    widths = []
    for name, node in arithmetic.graph.of_kind(Product):
        if arithmetic.graph.is_gated(name):
            continue
        operand, value = (
            arithmetic.formats[node.source],
            arithmetic.graph.coefficients[node.coefficient],
        )
        if isinstance(node, VariableProduct):
            widths.append((operand.width, arithmetic.variables[node.coefficient].width))
        elif value.numerator.bit_count() > 1:
            widths.append((operand.width, Format.of(value).width))
    return widths


def _longest_path(graph: Graph) -> int:
    depths: dict[str, int] = {}
    for name, node in graph.nodes.items():
        if not isinstance(node, Delay):
            same_section = (
                s for s in sources(node) if graph.sections.get(s) == graph.sections[name]
            )
            own = (
                _MULTIPLIER_DEPTH
                if isinstance(node, Product)
                else (len(node.terms) - 1).bit_length()
            )
            depths[name] = own + max((depths.get(source, 0) for source in same_section), default=0)
    return max(depths.values(), default=0)


def _adders(arithmetic: Arithmetic, name: str, node: Sum) -> list[int]:
    """Lists their widths. Of many cut terms, all but the largest two take one of their own size."""
    formats, count = arithmetic.formats, len(node.terms)
    if not node.cut or count <= 2:
        return [formats[name].width] * (count - 1)
    widths = sorted(formats[t.source].width + arithmetic.alignment(name, t) for t in node.terms)
    return [*(max(width, 1) + 1 for width in widths[1:-1]), formats[name].width]
