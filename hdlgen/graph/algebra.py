"""One sample period of a graph, as a linear system."""

from collections.abc import Callable, Mapping
from typing import Any

from numpy.typing import NDArray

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
    """Returns each node's value in one sample period, `given` those of the input and the delays.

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
