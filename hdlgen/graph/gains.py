"""Worst-case gains: upper bounds on the L1 norms between the nodes of a stable graph.

The graph is run on long integers, with one impulse at the input and one at each node that can
round. Once every delay has been passed, each response obeys the recursion of the denominator a, so
what is left of it is at most |a| |1/a| times its last few samples.
"""

import math
import operator
from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from hdlgen.filters.frequency import Floats
from hdlgen.filters.impulse import ROUND_UP, recursion_gain
from hdlgen.filters.polynomials import Polynomial
from hdlgen.graph.algebra import Vector, evaluate
from hdlgen.graph.nodes import INPUT, Delay, Graph, Node, Product, Sum

_RELATIVE_TAIL = 1e-7
_TERM_BITS = 16  # A sum has far fewer terms than 2^16.


@dataclass(frozen=True)
class Gains:
    sources: tuple[str, ...]
    """The places where a signal or a rounding error enters."""
    l1_norms: Mapping[str, Floats]
    """For each node, the gain from each source."""
    power_gains: Mapping[str, float]
    """From each source to the output, for white noise."""

    def peak(self, node: str, amplitudes: Mapping[str, float]) -> float:
        """The largest value that sources of the given peak amplitudes can cause at `node`."""
        gains = zip(self.sources, self.l1_norms[node], strict=True)
        return math.fsum(amplitudes.get(source, 0.0) * gain for source, gain in gains) * ROUND_UP


def worst_case_gains(graph: Graph, denominator: Polynomial) -> Gains:
    """`denominator` must have every pole of the graph, and may have more."""
    sources = (INPUT, *(name for name, node in graph.nodes.items() if _divides(node)))
    names = (INPUT, *graph.nodes)
    next_check = sum(1 for _ in graph.of_kind(Delay)) + len(denominator)
    tail_gain = float(sum(map(abs, denominator))) * recursion_gain(denominator)
    bits = 128 + 2 * math.ceil(math.log2(tail_gain))

    total = np.zeros((len(names), len(sources)), dtype=object)
    energy = np.zeros(len(sources))
    recent: deque[Vector] = deque(maxlen=len(denominator) - 1)
    for count, values in enumerate(_impulse_responses(graph, sources, bits), start=1):
        magnitudes = np.abs(np.array([values[name] for name in names]))
        total += magnitudes
        energy += (values[graph.output].astype(float) * 2.0**-bits) ** 2
        recent.append(magnitudes)
        if count == next_check:
            next_check += 4 + count // 8
            head = total.astype(float) * 2.0**-bits
            tail = sum(recent, total * 0).astype(float) * 2.0**-bits * tail_gain
            if (tail <= _RELATIVE_TAIL * np.maximum(head, 1)).all():
                break

    # This run rounds too, by 2^-bits at each division. The same gains carry that to each node.
    weight = (count + tail_gain * len(recent)) * 2.0 ** (_TERM_BITS - bits)
    bounds = head + tail
    bounds += weight * bounds.sum(axis=1, keepdims=True)
    return Gains(
        sources,
        l1_norms=dict(zip(names, bounds * ROUND_UP, strict=True)),
        power_gains=dict(zip(sources, energy.tolist(), strict=True)),
    )


def _divides(node: Node) -> bool:
    shifts_right = isinstance(node, Sum) and any(term.shift < 0 for term in node.terms)
    return shifts_right or isinstance(node, Product)


def _impulse_responses(
    graph: Graph, sources: tuple[str, ...], bits: int
) -> Iterator[dict[str, Vector]]:
    impulses = dict(zip(sources, np.identity(len(sources), dtype=object) << bits, strict=True))
    silence = np.zeros(len(sources), dtype=object)
    delays = dict(graph.of_kind(Delay))

    def multiply(value: Vector, name: str) -> Vector:
        coefficient = graph.coefficients[name]
        return value * coefficient.numerator // coefficient.denominator

    given = dict.fromkeys(delays, silence) | {INPUT: impulses[INPUT]}
    while True:
        values = evaluate(graph, given, multiply, operator.rshift, impulses)
        yield values
        given = {name: values[delay.source] for name, delay in delays.items()} | {INPUT: silence}
        impulses = {}
