"""Worst-case gains in a graph with no loop, any number of inputs, and variable products.

The gain from a node to the output is found backwards. Take each lag alone: an error at the node
reaches the output that many samples later with some weight, which depends on the variables. The
gain is the sum, over the lags, of that weight's largest magnitude. So it holds however the
variables change. That needs one thing of the graph: all the routes from a node to the output with
the same lag must read the variables of one path, in one sample.

A node's peak is found forwards. It is a weighted sum of inputs and of variable products, at some
lags, and each of those is taken to reach its own peak with the worst sign.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from graphlib import TopologicalSorter

import numpy as np

from hdlgen.arrays import Floats
from hdlgen.filters.impulse import ROUND_UP
from hdlgen.graph.gains import NodeGains
from hdlgen.graph.nodes import Delay, Graph, Node, Product, Sum, sources

_Form = Mapping[tuple[str, int], float]
"""This gives the weight of each input and variable product, at each lag."""


def in_flow_order(graph: Graph) -> Graph:
    """Puts every node behind those that it reads, delays included."""
    order = TopologicalSorter({name: sources(node) for name, node in graph.nodes.items()})
    names = (name for name in order.static_order() if name in graph.nodes)
    return replace(graph, nodes={name: graph.nodes[name] for name in names})


def effects(graph: Graph, variables: Mapping[str, Floats]) -> Iterator[tuple[str, Floats]]:
    """Yields each node's weights in the output: a row for each lag, and a column for each setting
    of the variables. The graph is in flow order, and its only products are variable ones."""
    pending: dict[str, Floats] = {graph.output: np.ones((1, 1))}
    for name in reversed([*graph.inputs, *graph.nodes]):
        yield name, (effect := pending.pop(name, np.zeros((1, 1))))
        for source, weights in _passed_back(graph.nodes.get(name), effect, variables):
            earlier = pending.get(source, weights[:0])
            lags = max(len(earlier), len(weights))
            first, second = (np.pad(w, [(0, lags - len(w)), (0, 0)]) for w in (earlier, weights))
            pending[source] = first + second


def _passed_back(
    node: Node | None, effect: Floats, variables: Mapping[str, Floats]
) -> list[tuple[str, Floats]]:
    match node:
        case Sum(terms):
            return [(term.source, effect * (term.sign * 2.0**term.shift)) for term in terms]
        case Product(coefficient, source):
            return [(source, effect * variables[coefficient])]
        case Delay(source):
            return [(source, np.vstack([0 * effect[:1], effect]))]
    return []


def _summed_over_lags(graph: Graph, variables: Mapping[str, Floats]) -> dict[str, float]:
    return {name: float(np.abs(e).max(axis=1).sum()) for name, e in effects(graph, variables)}


class FeedForwardGains(NodeGains):
    """Between the given settings of the `variables`, a weight is at most `margin` times larger."""

    def __init__(self, graph: Graph, variables: Mapping[str, Floats], margin: float) -> None:
        self._graph = graph
        self._largest = {name: float(np.abs(values).max()) for name, values in variables.items()}
        gains = self._gains(variables).items()
        self._to_output = {name: gain * margin * ROUND_UP for name, gain in gains}

    def _gains(self, variables: Mapping[str, Floats]) -> dict[str, float]:
        return _summed_over_lags(self._graph, variables)

    def between(self, source: str, node: str) -> float:
        assert node == self._graph.output, "only the gains to the output are worked out"
        return self._to_output[source]

    def peaks(self, amplitudes: Mapping[str, float]) -> Callable[[str], float]:
        """The rounding errors are small, so their routes are added up with no cancelling."""
        graph = self._graph
        signals = {name: amplitudes[name] for name in graph.inputs}
        errors = dict.fromkeys(graph.inputs, 0.0)
        for name, node in graph.nodes.items():
            if isinstance(node, Sum):
                form = self._forms[name].items()
                signals[name] = sum(abs(weight) * signals[origin] for (origin, _), weight in form)
                errors[name] = sum(errors[term.source] * 2.0**term.shift for term in node.terms)
            else:
                gain = self._largest[node.coefficient] if isinstance(node, Product) else 1
                signals[name], errors[name] = (
                    gain * signals[node.source],
                    gain * errors[node.source],
                )
            errors[name] += amplitudes.get(name, 0)
        return lambda name: (signals[name] + errors[name]) * ROUND_UP

    @cached_property
    def _forms(self) -> dict[str, _Form]:
        graph = self._graph
        forms: dict[str, _Form] = {name: {(name, 0): 1} for name in graph.inputs}
        for name, node in graph.nodes.items():
            form: dict[tuple[str, int], float] = defaultdict(float)
            match node:
                case Sum(terms):
                    for term in terms:
                        for place, weight in forms[term.source].items():
                            form[place] += weight * term.sign * 2.0**term.shift
                case Delay(source):
                    form |= {(origin, lag + 1): w for (origin, lag), w in forms[source].items()}
                case _:
                    form[name, 0] = 1
            forms[name] = form
        return forms


class UnrelatedGains(FeedForwardGains):
    """This suits any graph with no loop. Each variable may have any of its values in each sample,
    so no route through a product can be trusted to cancel another."""

    def _gains(self, variables: Mapping[str, Floats]) -> dict[str, float]:
        graph, shut = self._graph, dict.fromkeys(variables, np.zeros(1))
        gains = _summed_over_lags(graph, shut)
        for name, product in reversed(list(graph.of_kind(Product))):
            onward = self._largest[product.coefficient] * gains[name]
            to_it = _summed_over_lags(replace(graph, output=product.source), shut)
            gains = {node: gain + onward * to_it[node] for node, gain in gains.items()}
        return gains
