"""What a data path costs in hardware, counted from its formats."""

from dataclasses import dataclass

from hdlgen.fixed.datapath import Datapath
from hdlgen.fixed.formats import Format
from hdlgen.graph.nodes import Delay, Product, Sum

MIN_RAM_SAMPLES = 8
"""Below this, a delay line costs less in registers than in a RAM with its address logic."""


@dataclass(frozen=True)
class Cost:
    multipliers: int
    adders: int
    register_bits: int
    """The filter's state, without the delay line and the registers between stages."""
    cells: int
    """One per adder bit and register bit, those left out above included; a multiplier is an
    adder for every other coefficient bit. A yardstick, not a synthesis result."""


def cost_of(datapath: Datapath) -> Cost:
    graph, formats = datapath.graph, datapath.formats
    multipliers = [
        (formats[node.source].width, Format.of(coefficient).width)
        for _, node in graph.of_kind(Product)
        if (coefficient := graph.coefficients[node.coefficient]).numerator.bit_count() > 1
    ]
    adders = [formats[name].width for name, node in graph.of_kind(Sum) for _ in node.terms[1:]]
    register_bits = sum(formats[name].width for name, _ in graph.of_kind(Delay))
    multiplier_cells = sum(operand * coefficient for operand, coefficient in multipliers) // 2
    line_bits = min(datapath.bulk_delay, MIN_RAM_SAMPLES) * datapath.input_format.width
    stage_bits = graph.stage_count * formats[graph.output].width
    return Cost(
        multipliers=len(multipliers),
        adders=len(adders),
        register_bits=register_bits,
        cells=multiplier_cells + sum(adders) + register_bits + line_bits + stage_bits,
    )
