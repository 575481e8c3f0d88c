"""A graph's exact transfer function, by removing its nodes one at a time.

Every edge carries a ratio of polynomials in z^-1. A node with a loop L onto itself is replaced by
an edge from each of its sources to each of its readers: the product of the two, over 1 - L. That
is Gaussian elimination, so the factors 1 - L multiply to the determinant of the whole graph,
which is the denominator with every pole in it.
"""

import heapq
from collections import defaultdict
from typing import NamedTuple

from flint import fmpq, fmpq_poly

from hdlgen.filters.polynomials import from_flint, to_fmpq
from hdlgen.filters.transfer import Transfer
from hdlgen.graph.nodes import INPUT, Delay, Graph, Product, Sum

_OUTPUT = ""
_ONE = fmpq_poly([1])


class _Ratio(NamedTuple):
    top: fmpq_poly
    bottom: fmpq_poly = _ONE

    def times(self, other: "_Ratio") -> "_Ratio":
        return _lowest_terms(self.top * other.top, self.bottom * other.bottom)

    def plus(self, other: "_Ratio") -> "_Ratio":
        if self.bottom == other.bottom:
            return _Ratio(self.top + other.top, self.bottom)
        top = self.top * other.bottom + other.top * self.bottom
        return _lowest_terms(top, self.bottom * other.bottom)


def _lowest_terms(top: fmpq_poly, bottom: fmpq_poly) -> _Ratio:
    if bottom.is_one():
        return _Ratio(top)
    common = top.gcd(bottom)
    common *= bottom[0] / common[0]
    return _Ratio(top // common, bottom // common)


class _Edges:
    def __init__(self, graph: Graph) -> None:
        self.into: dict[str, dict[str, _Ratio]] = defaultdict(dict)
        """The weight of each edge, by reader and then by source."""
        self._readers: dict[str, dict[str, None]] = defaultdict(dict)
        self._add(graph.output, _OUTPUT, _Ratio(_ONE))
        for name, node in graph.nodes.items():
            match node:
                case Delay(source):
                    self._add(source, name, _Ratio(fmpq_poly([0, 1])))
                case Product(coefficient, source):
                    self._add(source, name, _Ratio(_ONE * to_fmpq(graph.coefficients[coefficient])))
                case Sum(terms):
                    for term in terms:
                        weight = term.sign * fmpq(2) ** term.shift
                        self._add(term.source, name, _Ratio(_ONE * weight))

    def _add(self, source: str, reader: str, weight: _Ratio) -> None:
        earlier = self.into[reader].get(source)
        self.into[reader][source] = weight if earlier is None else earlier.plus(weight)
        self._readers[source][reader] = None

    def work_to_remove(self, name: str) -> int:
        return len(self.into[name]) * len(self._readers[name])

    def remove(self, name: str) -> _Ratio:
        """Removes a node, and returns 1 - L for its loop L."""
        sources, readers = self.into.pop(name), self._readers.pop(name)
        for source in sources.keys() - {name}:
            del self._readers[source][name]
        pivot = _Ratio(_ONE)
        if (loop := sources.pop(name, None)) is not None:
            del readers[name]
            pivot = _Ratio(loop.bottom - loop.top, loop.bottom)
            inverse = _Ratio(pivot.bottom, pivot.top)
            sources = {source: weight.times(inverse) for source, weight in sources.items()}
        for reader in readers:
            onward = self.into[reader].pop(name)
            for source, weight in sources.items():
                self._add(source, reader, weight.times(onward))
        return pivot


def transfer_function(graph: Graph) -> Transfer:
    """Returns H(z) with nothing cancelled: `a` has every pole, even one that `b` hides."""
    edges, determinant = _Edges(graph), _Ratio(_ONE)
    # Taking the node with the fewest paths through it keeps the graph sparse.
    queue = [(0, name) for name in sorted(graph.nodes)]
    while queue:
        expected, name = heapq.heappop(queue)
        if (work := edges.work_to_remove(name)) > expected:
            heapq.heappush(queue, (work, name))
        else:
            determinant = determinant.times(edges.remove(name))
    whole = edges.into[_OUTPUT].get(INPUT, _Ratio(fmpq_poly()))
    return Transfer(from_flint(whole.times(determinant).top), from_flint(determinant.top))
