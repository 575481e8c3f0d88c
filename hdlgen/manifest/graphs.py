"""A graph and its formats as JSON."""

from collections.abc import Collection, Mapping
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from hdlgen.fixed.arithmetic import Arithmetic
from hdlgen.fixed.cutting import may_be_evened
from hdlgen.fixed.formats import Format
from hdlgen.graph.nodes import Delay, Graph, Node, Product, Sum, Term, VariableProduct, sources
from hdlgen.manifest import Json, schema
from hdlgen.manifest.schema import require
from hdlgen.spec import Rounding


class StoredGraph(NamedTuple):
    graph: Graph
    formats: Mapping[str, Format]
    roundings: Mapping[str, Rounding]


def encode_graph(arithmetic: Arithmetic) -> Json:
    graph = arithmetic.graph
    return {
        "coefficients": {name: str(value) for name, value in graph.coefficients.items()},
        "nodes": [_encode_node(arithmetic, name) for name in graph.nodes],
        "output": graph.output,
    }


def _encode_node(arithmetic: Arithmetic, name: str) -> Json:
    record: Json = {"name": name}
    match arithmetic.graph.nodes[name]:
        case Delay(source):
            record["delay"] = source
        case VariableProduct(coefficient, source, fraction_bits):
            record["variable_product"] = [coefficient, source, fraction_bits]
        case Product(coefficient, source):
            record["product"] = [coefficient, source]
        case Sum(terms, cut):
            record["cut_sum" if cut else "sum"] = [
                [term.sign, term.shift, term.source] for term in terms
            ]
    format = arithmetic.formats[name]
    record |= {"width": format.width, "fraction_bits": format.fraction_bits}
    if name in arithmetic.roundings:
        record["rounding"] = arithmetic.roundings[name].value
    return record | {"section": arithmetic.graph.sections[name]}


def decode_graph(stored: schema.GraphRecord, inputs: Mapping[str, Format]) -> StoredGraph:
    """Raises ValueError for one that no model could run, its variables apart."""
    records = {record.name: record for record in stored.nodes}
    require(len(records.keys() - inputs) == len(stored.nodes), "two nodes have the same name")
    graph = Graph(
        nodes={name: _decode_node(record) for name, record in records.items()},
        output=stored.output,
        coefficients={name: Fraction(value) for name, value in stored.coefficients.items()},
        sections={name: record.section for name, record in records.items()},
        inputs=tuple(inputs),
    )
    _check_graph(graph)
    for name, total in graph.of_kind(Sum):
        require(not records[name].rounding or may_be_evened(graph, total), f"{name} cannot round")
    formats = {name: Format(record.width, record.fraction_bits) for name, record in records.items()}
    roundings = {name: record.rounding for name, record in records.items() if record.rounding}
    return StoredGraph(graph, {**inputs, **formats}, roundings)


def check_variables(graph: Graph, variables: Collection[str]) -> None:
    missing = {product.coefficient for _, product in graph.of_kind(VariableProduct)} - {*variables}
    require(not missing, f"{min(missing, default='')!r} is missing")
    names = {*graph.inputs, *graph.nodes}
    require(names.isdisjoint(variables), "a variable has the name of a node")


def _decode_node(record: schema.NodeRecord) -> Node:
    kinds: list[Node] = []
    if record.delay is not None:
        kinds.append(Delay(record.delay))
    if record.product is not None:
        kinds.append(Product(*record.product))
    if record.variable_product is not None:
        kinds.append(VariableProduct(*record.variable_product))
    for terms, cut in (record.sum, False), (record.cut_sum, True):
        if terms is not None:
            require(all(sign for sign, _, _ in terms), f"a term of {record.name} has no sign")
            kinds.append(Sum(tuple(Term(name, sign, shift) for sign, shift, name in terms), cut))
    require(len(kinds) == 1, f"the node {record.name} must be one delay, product or sum")
    return kinds[0]


def _check_graph(graph: Graph) -> None:
    used = {graph.output, *(source for node in graph.nodes.values() for source in sources(node))}
    factors = {product.coefficient for _, product in graph.of_kind(Product)}
    missing = (used - {*graph.inputs, *graph.nodes}) | (factors - {*graph.coefficients})
    require(not missing, f"{min(missing, default='')!r} is missing")
    for name in factors:
        denominator = graph.coefficients[name].denominator
        require(denominator.bit_count() == 1, f"the coefficient {name} is no binary fraction")

    delays = {name: delay.source for name, delay in graph.of_kind(Delay)}
    known = {*graph.inputs, *delays}
    for name, node in graph.nodes.items():
        require(name in delays or known.issuperset(sources(node)), f"{name} reads a later node")
        known.add(name)
    try:
        TopologicalSorter({name: [source] for name, source in delays.items()}).prepare()
    except CycleError:
        raise ValueError("some delays only feed each other") from None
