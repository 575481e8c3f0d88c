"""Worst-case gains: upper bounds on the L1 norms between the nodes of a stable graph.

The graph is run with an impulse at the input, and at each node where an error can enter. Once the
impulses have passed every delay, each response obeys the recursion of the denominator a, and
`filters.tails` sums the rest of it.

The run itself rounds: by at most r, at every node and in every sample. So each sample that
it gives at a node is off by at most e = r G, where G is the sum of the true gains from all
sources to that node. The head of n samples is then off by n e in all. The tail follows from the
last N of them, and is off by at most N e |a| |1/a|. With c = r (n + N |a| |1/a|),

    true gain <= computed gain + c G.

Summed over the K sources, that is G <= computed G + K c G. The run is precise enough to keep K c
far below a half, so G is at most twice the computed G.
"""

import math
import operator
from abc import ABC, abstractmethod
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from graphlib import TopologicalSorter
from itertools import islice

import numpy as np

from hdlgen.arrays import Floats
from hdlgen.filters.impulse import ROUND_UP
from hdlgen.filters.polynomials import Polynomial
from hdlgen.filters.tails import recursion_gain, tail_sums
from hdlgen.graph.algebra import Vector, evaluate
from hdlgen.graph.editing import undelayed
from hdlgen.graph.nodes import INPUT, Delay, Graph, Product, Sum

# Doubles are far quicker than long integers, and good enough while |a| |1/a| is below this.
_LARGEST_GAIN_FOR_DOUBLES = 2.0**12

# Beyond those that |a| |1/a| takes up twice over: once in c, and once in G.
_SPARE_BITS = 128

_DOUBLE_ROUNDING = 2.0**-53
"""The most that one operation on doubles is off by, as a share of its result."""


class NodeGains(ABC):
    """This is what sizing asks about a graph."""

    @abstractmethod
    def between(self, source: str, node: str) -> float: ...

    @abstractmethod
    def peaks(self, amplitudes: Mapping[str, float]) -> Callable[[str], float]:
        """Gives the largest value that sources with these peaks can cause at any one node."""


@dataclass(frozen=True)
class Gains(NodeGains):
    sources: tuple[str, ...]
    """The places where a signal or a rounding error enters."""
    l1_norms: Mapping[str, Floats]
    """Each input, sum and product has this gain from each source."""
    power_gains: Mapping[str, float]
    """The gain from each source to the output, for white noise."""
    dc_gains: Mapping[str, float]
    """The gain from each source to the output, for a constant."""

    @cached_property
    def _columns(self) -> dict[str, int]:
        return {source: column for column, source in enumerate(self.sources)}

    def between(self, source: str, node: str) -> float:
        return float(self.l1_norms[node][self._columns[source]])

    def peaks(self, amplitudes: Mapping[str, float]) -> Callable[[str], float]:
        def at(node: str) -> float:
            parts = (peak * self.between(source, node) for source, peak in amplitudes.items())
            return math.fsum(parts) * ROUND_UP

        return at


def worst_case_gains(graph: Graph, denominator: Polynomial) -> Gains:
    """`denominator` must have every pole of the graph, and may have more."""
    tail_gain = float(sum(map(abs, denominator))) * recursion_gain(denominator)
    gains = None
    if tail_gain <= _LARGEST_GAIN_FOR_DOUBLES:  # Huge coefficients can still be too much for them.
        gains = _from_a_run(graph, denominator, tail_gain, bits=0)
    bits = _SPARE_BITS + 2 * math.ceil(math.log2(tail_gain))
    gains = gains or _from_a_run(graph, denominator, tail_gain, bits)
    assert gains is not None, "long integers are fine enough for any graph"
    return gains


def _from_a_run(graph: Graph, denominator: Polynomial, tail_gain: float, bits: int) -> Gains | None:
    """Gives None if the run was too coarse to bound its own error. With no `bits`, it is in
    doubles."""
    names = (INPUT, *(name for name, node in graph.nodes.items() if not isinstance(node, Delay)))
    funnels = _Funnels(graph, names)
    order = len(denominator) - 1
    count = sum(1 for _ in graph.of_kind(Delay)) + order + 1

    # By node and source. Of the samples, only those that the tail follows from are kept.
    totals, largest = np.zeros((3, len(names), len(funnels.ends))), 0.0
    last: deque[Vector] = deque(maxlen=order)
    for nodes in islice(_impulse_responses(graph, funnels.ends, bits), count):
        last.append(words := np.array([nodes[name] for name in names]))
        sample = words.astype(float) * 2.0**-bits
        totals += np.abs(sample), sample**2, sample
        largest = max(largest, np.abs(sample).max())
    tails = tail_sums(denominator, np.array(last).reshape(order, totals[0].size), bits)
    magnitudes, squares, values = totals + np.reshape(tails, totals.shape)

    c = _largest_rounding(graph, None if bits else largest, bits) * (count + order * tail_gain)
    if len(names) * c >= 0.5:
        return None
    magnitudes += 2 * c * funnels.l1_norms(magnitudes).sum(axis=1, keepdims=True)
    # Each bound is itself a sum in doubles: of the samples, and then along a funnel.
    bounds = funnels.l1_norms(magnitudes) * (1 + 4 * (count + len(names)) * _DOUBLE_ROUNDING)

    l1_norms = dict(zip(names, bounds, strict=True))
    l1_norms |= {name: l1_norms[undelayed(graph, name)[0]] for name, _ in graph.of_kind(Delay)}
    output = names.index(undelayed(graph, graph.output)[0])
    power, dc = (
        dict(zip(names, (sums[output] @ funnels.weights**exponent).tolist(), strict=True))
        for sums, exponent in ((squares, 2), (values, 1))
    )
    return Gains(names, l1_norms, power, dc)


class _Funnels:
    """Most nodes have one reader. An impulse there acts as one at that reader does, but for a
    weight and a delay, and but for the node's own first sample. Only the `ends` of such chains
    need a run of their own, so that a tree of a hundred adders needs one."""

    def __init__(self, graph: Graph, names: tuple[str, ...]) -> None:
        readers: dict[str, list[tuple[str, float]]] = defaultdict(list)
        for name, product in graph.of_kind(Product):
            weight = float(graph.coefficients[product.coefficient])
            readers[undelayed(graph, product.source)[0]].append((name, weight))
        for name, total in graph.of_kind(Sum):
            for term in total.terms:
                weight = term.sign * 2.0**term.shift
                readers[undelayed(graph, term.source)[0]].append((name, weight))
        output = undelayed(graph, graph.output)[0]
        onward = {name: only[0] for name, only in readers.items() if len(only) == 1}
        onward.pop(output, None)
        self.ends = tuple(name for name in names if name not in onward)
        self.weights = np.zeros((len(self.ends), len(names)))
        """The weight from each source to its end."""
        self._on_the_way = np.zeros((len(names), len(names)))

        place = {name: number for number, name in enumerate(names)}
        self.weights[range(len(self.ends)), [place[end] for end in self.ends]] = 1
        ends_first = TopologicalSorter({name: [reader] for name, (reader, _) in onward.items()})
        for name in filter(onward.__contains__, ends_first.static_order()):
            reader, weight = onward[name]
            self.weights[:, place[name]] = weight * self.weights[:, place[reader]]
            self._on_the_way[:, place[name]] = abs(weight) * self._on_the_way[:, place[reader]]
            self._on_the_way[place[name], place[name]] = 1

    def l1_norms(self, from_ends: Floats) -> Floats:
        """Extends the norms from the ends to all the sources, by node and source."""
        return from_ends @ np.abs(self.weights) + self._on_the_way


def _largest_rounding(graph: Graph, largest_double: float | None, bits: int) -> float:
    """Returns r, the most that one node's arithmetic is off by in one sample.

    On integers, each term or product loses at most a last bit. In doubles, each of a sum's
    additions rounds a partial sum, which is at most the number of terms times the largest. A
    product counts as two terms, for the rounding of its coefficient and its own.
    """
    sums = [node.terms for _, node in graph.of_kind(Sum)]
    terms = max(map(len, sums), default=0) + 2
    if largest_double is None:
        return terms * 2.0**-bits
    shift = max((term.shift for group in sums for term in group), default=0)
    return terms**2 * 2.0 ** max(shift, 0) * largest_double * _DOUBLE_ROUNDING


def _impulse_responses(
    graph: Graph, sources: tuple[str, ...], bits: int
) -> Iterator[dict[str, Vector]]:
    """Runs the graph on integers with `bits` fraction bits, or on doubles if that is zero."""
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
    given = dict.fromkeys(delays, silence) | {INPUT: impulses.get(INPUT, silence)}
    while True:
        values = evaluate(graph, given, multiply, shift_right, impulses)
        yield values
        given = {name: values[delay.source] for name, delay in delays.items()} | {INPUT: silence}
        impulses = {}
