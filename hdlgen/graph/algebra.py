"""The graph as a linear system: one step of it, and its exact transfer function."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat, fmpq_poly
from numpy.typing import NDArray

from hdlgen.filters.polynomials import Polynomial, to_fmpq, to_fraction
from hdlgen.filters.transfer import Transfer
from hdlgen.graph.nodes import INPUT, Delay, Graph, Product

Vector = NDArray[Any]


def _divide(value: Vector, bits: int) -> Vector:
    return value / (1 << bits)


def evaluate(
    graph: Graph,
    given: Mapping[str, Vector],
    multiply: Callable[[Vector, str], Vector],
    shift_right: Callable[[Vector, int], Vector] = _divide,
    injected: Mapping[str, Vector] | None = None,
) -> dict[str, Vector]:
    """Every node's value in one sample period, `given` those of the input and the delays.

    A value is a vector, so that one walk serves many experiments. `multiply` takes a value and a
    coefficient's name. What is `injected` at a node is added to it.
    """
    values = dict(given)
    for name, node in graph.nodes.items():
        if isinstance(node, Delay):
            continue
        if isinstance(node, Product):
            total = multiply(values[node.source], node.coefficient)
        else:
            parts = []
            for term in node.terms:
                value = values[term.source]
                if term.shift < 0:
                    value = shift_right(value, -term.shift)
                weight = term.sign << max(term.shift, 0)
                parts.append(value if weight == 1 else value * weight)
            total = sum(parts[1:], parts[0]) if parts else values[INPUT] * 0
        values[name] = total + injected[name] if injected and name in injected else total
    return values


def transfer_function(graph: Graph) -> Transfer:
    """H(z), with nothing cancelled: `a` has every pole of the graph, even one that b hides.

    For the state-space form (A, B, C, D), a = det(I - A/z) and b = det(I - (A - BC)/z) + (D-1) a.
    """
    delays = dict(graph.of_kind(Delay))
    size = len(delays)
    units = np.identity(size + 1, dtype=object) * fmpq(1)
    coefficients = {name: to_fmpq(value) for name, value in graph.coefficients.items()}
    values = evaluate(
        graph,
        dict(zip([*delays, INPUT], units, strict=True)),
        lambda value, name: value * coefficients[name],
    )
    rows = [values[delay.source] for delay in delays.values()]
    state = fmpq_mat(size, size, [entry for row in rows for entry in row[:size]])
    into_state = fmpq_mat(size, 1, [row[size] for row in rows])
    from_state = fmpq_mat(1, size, list(values[graph.output][:size]))
    through = values[graph.output][size]

    a = state.charpoly()
    b = (state - into_state * from_state).charpoly() + a * (through - 1)
    return Transfer(_in_z_inverse(b, size), _in_z_inverse(a, size))


def _in_z_inverse(polynomial: fmpq_poly, degree: int) -> Polynomial:
    coefficients = [to_fraction(polynomial[power]) for power in range(degree, -1, -1)]
    while coefficients and not coefficients[-1]:
        coefficients.pop()
    return tuple(coefficients) or (Fraction(0),)
