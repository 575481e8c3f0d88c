"""Moves a loop's delays in between its adders, so that no path passes two of them."""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import TypeVar

from hdlgen.graph.editing import undelayed
from hdlgen.graph.nodes import Delay, Graph, Node, Product, Sum, sources

_Name = TypeVar("_Name", bound=Hashable)


def loops(edges: Iterable[tuple[_Name, _Name]]) -> list[set[_Name]]:
    """Returns the sets of nodes that all feed each other."""
    import networkx  # Slow to load, and most commands never get here.

    graph = networkx.DiGraph(list(edges))
    return [
        members
        for members in networkx.strongly_connected_components(graph)
        if graph.subgraph(members).number_of_edges()
    ]


def retimed(graph: Graph, spacing: int) -> Graph | None:
    """Puts `spacing` delays after every operation in a loop, or returns None if it has too few.

    An operation that is given a lead of k works k samples ahead, on older samples. Only one that
    takes the present sample from outside the loop cannot, so no result comes any later.
    """
    operations = {name: node for name, node in graph.nodes.items() if not isinstance(node, Delay)}
    taps = {name: [undelayed(graph, s) for s in sources(node)] for name, node in operations.items()}
    cycles = loops((source, name) for name in taps for source, _ in taps[name])
    cycle_of = {name: number for number, members in enumerate(cycles) for name in members}

    def in_loop(source: str, reader: str) -> bool:
        return source in cycle_of and cycle_of[source] == cycle_of.get(reader)

    leads = dict.fromkeys(graph.nodes, 0)
    for name in reversed(operations):
        for source, samples in taps[name]:
            if in_loop(source, name) and not samples:
                leads[source] = max(leads[source], leads[name] + spacing)

    delays: dict[str, Node] = {}
    sections = {name: graph.sections[name] for name in operations}

    def delayed(source: str, samples: int, section: int) -> str:
        name = source
        for position in range(1, samples + 1):
            name, earlier = f"{source}_z{position}", name
            delays[name] = Delay(earlier)
            sections[name] = min(section, sections.get(name, section))
        return name

    moved: dict[str, Node] = {}
    for name, node in operations.items():
        new_sources = []
        for source, samples in taps[name]:
            samples += leads.get(source, 0) - leads[name]
            if samples < spacing * in_loop(source, name):
                return None
            new_sources.append(delayed(source, samples, sections[name]))
        moved[name] = _with_sources(node, new_sources)
    if leads[graph.output]:
        return None
    return replace(graph, nodes=delays | moved, sections=sections)


def _with_sources(node: Sum | Product, names: list[str]) -> Node:
    if isinstance(node, Product):
        return replace(node, source=names[0])
    terms = zip(node.terms, names, strict=True)
    return replace(node, terms=tuple(replace(term, source=name) for term, name in terms))
