"""Prepares a graph that keeps its multipliers."""

from dataclasses import replace

from hdlgen.graph.editing import reader_counts
from hdlgen.graph.nodes import Graph, Node, Product, Sum, Term


def with_own_operands(graph: Graph) -> Graph:
    """Gives each multiplier an operand that may be cut short without any other node noticing."""
    readers = reader_counts(graph)
    nodes: dict[str, Node] = {}
    sections = dict(graph.sections)
    for name, node in graph.nodes.items():
        if isinstance(node, Product):
            source = nodes.get(node.source)
            if isinstance(source, Sum) and len(source.terms) <= 2 and readers[node.source] == 1:
                nodes[node.source] = replace(source, cut=True)
            else:
                operand = f"{node.coefficient}_operand"
                nodes[operand] = Sum((Term(node.source),), cut=True)
                sections[operand] = sections[name]
                node = replace(node, source=operand)
        nodes[name] = node
    return replace(graph, nodes=nodes, sections=sections)


def with_two_input_adders(graph: Graph) -> Graph:
    """Splits each longer sum into a balanced tree, which can then be pipelined."""
    nodes: dict[str, Node] = {}
    sections = dict(graph.sections)
    for name, node in graph.nodes.items():
        if isinstance(node, Sum):
            terms = list(node.terms)
            for number in range(1, len(terms) - 1):
                adder = f"{name}_{number}"
                nodes[adder], sections[adder] = Sum(tuple(terms[-2:])), sections[name]
                terms = [Term(adder), *terms[:-2]]
            node = replace(node, terms=tuple(terms))
        nodes[name] = node
    return replace(graph, nodes=nodes, sections=sections)
