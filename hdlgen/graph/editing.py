"""Graphs made from graphs."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache

from hdlgen.graph.nodes import INPUT, WIRE, Delay, Graph, Node, Product, Sum, sources


def in_series(graphs: Sequence[Graph]) -> Graph:
    """Joins sections in series. With several, names get the prefixes `s1_`, `s2_` and so on."""
    if len(graphs) < 2:
        return graphs[0] if graphs else WIRE
    nodes: dict[str, Node] = {}
    coefficients: dict[str, Fraction] = {}
    sections: dict[str, int] = {}
    output = INPUT
    for section, graph in enumerate(graphs, start=1):
        names = {name: f"s{section}_{name}" for name in (*graph.nodes, *graph.coefficients)}
        names[INPUT] = output
        for name, node in graph.nodes.items():
            nodes[names[name]] = _renamed(node, names.__getitem__)
            sections[names[name]] = section
        coefficients |= {names[name]: value for name, value in graph.coefficients.items()}
        output = names[graph.output]
    return Graph(nodes, output, coefficients, sections)


def _renamed(node: Node, rename: Callable[[str], str]) -> Node:
    match node:
        case Sum(terms):
            return replace(node, terms=tuple(replace(t, source=rename(t.source)) for t in terms))
        case Product(coefficient, source):
            return Product(rename(coefficient), rename(source))
        case Delay(source):
            return Delay(rename(source))


def pruned(graph: Graph) -> Graph:
    """Removes the nodes that are always zero, or that the output does not depend on."""
    driven = _driven(graph)
    nodes = {
        name: replace(node, terms=tuple(term for term in node.terms if term.source in driven))
        if isinstance(node, Sum)
        else node
        for name, node in graph.nodes.items()
    }
    needed = _reached(graph.output, lambda name: () if name == INPUT else sources(nodes[name]))
    return replace(
        graph,
        nodes={name: node for name, node in nodes.items() if name in needed},
        sections={name: section for name, section in graph.sections.items() if name in needed},
    )


def _driven(graph: Graph) -> set[str]:
    """Returns the nodes that the input reaches, through coefficients other than zero."""
    readers: dict[str, list[str]] = defaultdict(list)
    for name, node in graph.nodes.items():
        if type(node) is not Product or graph.coefficients[node.coefficient]:
            for source in sources(node):
                readers[source].append(name)
    return _reached(INPUT, readers.__getitem__)


def _reached(start: str, neighbours: Callable[[str], Iterable[str]]) -> set[str]:
    reached, pending = set[str](), [start]
    while pending:
        if (name := pending.pop()) not in reached:
            reached.add(name)
            pending += neighbours(name)
    return reached


def undelayed(graph: Graph, name: str) -> tuple[str, int]:
    """Returns the input, sum or product behind a node, and how many samples behind it is."""
    samples = 0
    while isinstance(node := graph.nodes.get(name), Delay):
        name, samples = node.source, samples + 1
    return name, samples


def unrolled(graph: Graph) -> tuple[Graph, dict[str, str]]:
    """Gives an FIR graph with no state but its input's taps, and the node that each copy is of.

    A delayed node becomes a copy of all that leads up to it, on later taps. The two graphs differ
    only where the taps jump, as they do on a line whose read position moves.
    """
    nodes: dict[str, Node] = {}
    originals: dict[str, str] = {}

    @cache
    def later(name: str, lag: int) -> str:
        origin, own_lag = undelayed(graph, name)
        if own_lag or (origin == INPUT and not lag):
            return later(origin, lag + own_lag) if own_lag else INPUT
        copy = f"{origin}[{lag}]" if lag else origin
        match graph.nodes.get(origin):
            case None:
                nodes[copy] = Delay(later(INPUT, lag - 1))
            case Sum(terms) as node:
                moved = tuple(replace(t, source=later(t.source, lag)) for t in terms)
                nodes[copy] = replace(node, terms=moved)
            case node:
                nodes[copy] = replace(node, source=later(node.source, lag))
        originals[copy] = origin
        return copy

    for name in graph.nodes:  # In this order, the recursion stays shallow.
        later(name, 0)
    return Graph(nodes, graph.output, graph.coefficients, dict.fromkeys(nodes, 1)), originals


def delayed_filters(graph: Graph) -> set[str]:
    """Finds the nodes that are read through a delay, apart from the input and the output."""
    return {undelayed(graph, name)[0] for name, _ in graph.of_kind(Delay)} - {INPUT, graph.output}


def reader_counts(graph: Graph) -> Counter[str]:
    """Counts how often each node is read. Being the output counts once."""
    return Counter([graph.output, *(s for node in graph.nodes.values() for s in sources(node))])
