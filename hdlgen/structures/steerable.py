"""Structures whose coefficients follow a delay that is set at run time.

Their `x[k]` are read from the delay line for each sample, so that moving the delay leaves no stale
input behind.
"""

from dataclasses import replace
from fractions import Fraction

from flint import fmpq_poly

from hdlgen.filters.polynomials import from_flint, to_fmpq
from hdlgen.graph.equations import tap
from hdlgen.graph.nodes import Graph, Product, Steered
from hdlgen.structures.stage import Stage

MU = "mu"
"""The fraction of the delay, less a half. Farrow's coefficients are `mu1`, `mu2` and so on."""


def farrow(order: int, mu: Fraction) -> Stage:
    """Lagrange's filter as y = c0 + mu (c1 + mu (c2 + ...)), where each c is a fixed FIR filter.

    With mu counted from the middle tap, the c are symmetric and antisymmetric by turns.
    """
    pairs = range(order // 2 + 1)
    equations = []
    for k in pairs:
        near, far = tap("x", k), tap("x", order - k)
        equations += (
            [f"s{k} = {near}"]
            if near == far
            else [f"s{k} = {near} + {far}", f"d{k} = {near} - {far}"]
        )
    polynomials = [_tap_polynomial(order, k) for k in pairs]
    coefficients = {f"{MU}{power}": mu for power in range(1, order + 1)}
    for power in range(order, -1, -1):
        taps = {f"h{power}{k}": (k, p[power]) for k, p in enumerate(polynomials) if p[power]}
        coefficients |= {name: value for name, (_, value) in taps.items()}
        branch = " + ".join(f"{name}*{'sd'[power % 2]}{k}" for name, (k, _) in taps.items())
        if power < order:
            equations.append(f"c{power} = {branch}")
            branch = f"c{power} + {MU}{power + 1}*v{power + 1}"
        equations.append(f"{f'v{power}' if power else 'y'} = {branch}")
    return Stage("Farrow", "; ".join(equations), coefficients)


def _tap_polynomial(order: int, k: int) -> tuple[Fraction, ...]:
    """prod (N/2 + mu - i) / (k - i) over i != k, lowest power first."""
    product = fmpq_poly([1])
    for i in range(order + 1):
        if i != k:
            product *= fmpq_poly([to_fmpq(Fraction(order, 2) - i), 1]) / (k - i)
    return from_flint(product)


def with_steered(graph: Graph, fraction_bits: dict[str, int]) -> Graph:
    """Marks the products by the coefficients that are named."""
    steered = {
        name: Steered(node.coefficient, node.source, fraction_bits[node.coefficient])
        for name, node in graph.of_kind(Product)
        if node.coefficient in fraction_bits
    }
    return replace(graph, nodes={**graph.nodes, **steered})
