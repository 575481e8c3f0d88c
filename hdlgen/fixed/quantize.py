"""This rounds each coefficient by itself."""

from fractions import Fraction

from hdlgen.graph.nodes import Graph


def quantize(value: Fraction, fraction_bits: int) -> Fraction:
    """Gives the nearest multiple of 2^-fraction_bits. It never saturates, however large."""
    return Fraction(round(value * (1 << fraction_bits)), 1 << fraction_bits)


def quantized(graph: Graph, fraction_bits: int) -> Graph:
    return graph.with_coefficients(
        {name: quantize(value, fraction_bits) for name, value in graph.coefficients.items()}
    )
