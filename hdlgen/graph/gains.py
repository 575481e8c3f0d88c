"""Worst-case gains: upper bounds on the L1 norms between the nodes of a stable graph.

The graph is run with one impulse at the input and one at each sum and product. Once every delay
has been passed, each response obeys the recursion of the denominator a, so what is left of it is
at most |a| |1/a| times its last few samples.
"""

import math
import operator
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hdlgen.filters.frequency import Floats
from hdlgen.filters.impulse import ROUND_UP, recursion_gain
from hdlgen.filters.polynomials import Polynomial
from hdlgen.graph.algebra import Vector, evaluate
from hdlgen.graph.editing import undelayed
from hdlgen.graph.nodes import INPUT, Delay, Graph, Sum

_RELATIVE_TAIL = 1e-7

# Doubles are far quicker than long integers, and good enough while the recursion is this tame.
_LARGEST_GAIN_FOR_DOUBLES = 2.0**12


@dataclass(frozen=True)
class Gains:
    sources: tuple[str, ...]
    """The places where a signal or a rounding error enters."""
    l1_norms: Mapping[str, Floats]
    """For each input, sum and product, the gain from each source."""
    power_gains: Mapping[str, float]
    """From each source to the output, for white noise."""
    dc_gains: Mapping[str, float]
    """And for a constant."""

    @cached_property
    def _columns(self) -> dict[str, int]:
        return {source: column for column, source in enumerate(self.sources)}

    def between(self, source: str, node: str) -> float:
        return float(self.l1_norms[node][self._columns[source]])

    def peak(self, node: str, amplitudes: Mapping[str, float]) -> float:
        """The largest value that sources of the given peak amplitudes can cause at `node`."""
        parts = (amplitude * self.between(source, node) for source, amplitude in amplitudes.items())
        return math.fsum(parts) * ROUND_UP


def worst_case_gains(graph: Graph, denominator: Polynomial) -> Gains:
    """`denominator` must have every pole of the graph, and may have more."""
    names = (INPUT, *(name for name, node in graph.nodes.items() if not isinstance(node, Delay)))
    tail_gain = float(sum(map(abs, denominator))) * recursion_gain(denominator)
    in_doubles = tail_gain <= _LARGEST_GAIN_FOR_DOUBLES
    bits = 0 if in_doubles else 128 + 2 * math.ceil(math.log2(tail_gain))
    memory = len(denominator) - 1

    head, recent = np.zeros((2, len(names), len(names)))
    energy, total = np.zeros((2, len(names)))
    next_check = sum(1 for _ in graph.of_kind(Delay)) + memory + 1
    for count, values in enumerate(_impulse_responses(graph, names, bits), start=1):
        magnitudes = np.abs(np.array([values[name] for name in names], dtype=float)) * 2.0**-bits
        head += magnitudes
        output = values[graph.output].astype(float) * 2.0**-bits
        energy += output**2
        total += output
        if count > next_check - memory:
            recent += magnitudes
        if count == next_check:
            if (recent * tail_gain <= _RELATIVE_TAIL * np.maximum(head, 1)).all():
                break
            next_check += max(memory, 4 + count // 8)
            recent[:] = 0

    # This run rounds too, at every node and sample. The same gains carry that to each node.
    bounds = head + recent * tail_gain
    step_error = _largest_rounding(graph, head.max() if in_doubles else None, bits)
    bounds += 2 * (count + tail_gain * memory) * step_error * bounds.sum(axis=1, keepdims=True)
    l1_norms = dict(zip(names, bounds * (1 + count * 2.0**-50), strict=True))
    l1_norms |= {name: l1_norms[undelayed(graph, name)[0]] for name, _ in graph.of_kind(Delay)}
    power, dc = (dict(zip(names, sums.tolist(), strict=True)) for sums in (energy, total))
    return Gains(names, l1_norms, power, dc)


def _largest_rounding(graph: Graph, largest_double: float | None, bits: int) -> float:
    """That one node's arithmetic can make in one sample."""
    sums = [node.terms for _, node in graph.of_kind(Sum)]
    terms = max(map(len, sums), default=0) + 2
    if largest_double is None:
        return terms * 2.0**-bits
    shift = max((term.shift for group in sums for term in group), default=0)
    return terms**2 * 2.0 ** max(shift, 0) * largest_double * 2.0**-52


def _impulse_responses(
    graph: Graph, sources: tuple[str, ...], bits: int
) -> Iterator[dict[str, Vector]]:
    """On integers with `bits` fraction bits, or on doubles if that is zero."""
    identity = (
        np.identity(len(sources), dtype=object) << bits if bits else np.identity(len(sources))
    )
    impulses = dict(zip(sources, identity, strict=True))
    silence = identity[0] * 0
    delays = dict(graph.of_kind(Delay))

    def multiply(value: Vector, name: str) -> Vector:
        coefficient = graph.coefficients[name]
        if bits:
            return value * coefficient.numerator // coefficient.denominator
        return value * float(coefficient)

    shift_right = operator.rshift if bits else lambda value, places: value * 2.0**-places
    given = dict.fromkeys(delays, silence) | {INPUT: impulses[INPUT]}
    while True:
        values = evaluate(graph, given, multiply, shift_right, impulses)
        yield values
        given = {name: values[delay.source] for name, delay in delays.items()} | {INPUT: silence}
        impulses = {}
