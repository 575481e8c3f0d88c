"""A data path as JSON.

It is stored whole, so that a core is checked against the arithmetic it was built with, whatever
a later release would choose for the same spec.
"""

from fractions import Fraction
from graphlib import CycleError, TopologicalSorter

import msgspec

from hdlgen.fixed.cutting import may_be_evened
from hdlgen.fixed.datapath import Datapath
from hdlgen.fixed.formats import Format
from hdlgen.fixed.sequencer import Sequencer
from hdlgen.fixed.variables import CoefficientTable, Gate, Mu, Variable
from hdlgen.graph.nodes import (
    INPUT,
    Delay,
    Graph,
    Node,
    Product,
    Sum,
    Term,
    VariableProduct,
    sources,
)
from hdlgen.manifest import Json, schema
from hdlgen.manifest.schema import require
from hdlgen.spec.kind import kinds
from hdlgen.spec.limits import MAX_DELAY, MAX_LINE_SAMPLES

_VARIABLE_TAGS = {Mu: "mu", Gate: "gate", CoefficientTable: "table"}


def encode(datapath: Datapath) -> Json:
    def tagged(tag: str, part: object) -> Json:
        fields = msgspec.json.decode(msgspec.json.encode(part, enc_hook=str))  # With no tuples.
        return {"kind": tag, **fields}

    graph = datapath.graph
    return {
        "input_width": datapath.input_format.width,
        "output_width": datapath.output_format.width,
        "output_fraction_bits": datapath.output_format.fraction_bits,
        "output_rounding": datapath.output_rounding.value,
        "channels": datapath.channels,
        "iq": datapath.is_iq,
        "unsigned": datapath.is_unsigned,
        "can_saturate": datapath.can_saturate,
        "sequencer": tagged(datapath.sequencer.kind.tag, datapath.sequencer),
        "variables": {
            name: tagged(_VARIABLE_TAGS[type(v)], v) for name, v in datapath.variables.items()
        },
        "coefficients": {name: str(value) for name, value in graph.coefficients.items()},
        "nodes": [_encode_node(datapath, name) for name in graph.nodes],
        "output": graph.output,
    }


def _encode_node(datapath: Datapath, name: str) -> Json:
    record: Json = {"name": name}
    match datapath.graph.nodes[name]:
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
    format = datapath.formats[name]
    record |= {"width": format.width, "fraction_bits": format.fraction_bits}
    if name in datapath.roundings:
        record["rounding"] = datapath.roundings[name].value
    return record | {"section": datapath.graph.sections[name]}


def decode(stored: schema.DatapathRecord) -> Datapath:
    """Raises ValueError for one that no model could run."""
    records = {record.name: record for record in stored.nodes}
    require(len(records.keys() - {INPUT}) == len(stored.nodes), "two nodes have the same name")
    graph = Graph(
        nodes={name: _decode_node(record) for name, record in records.items()},
        output=stored.output,
        coefficients={name: Fraction(value) for name, value in stored.coefficients.items()},
        sections={name: record.section for name, record in records.items()},
    )
    sequencer = _decode_sequencer(stored.sequencer, stored.channels)
    require(
        sequencer.longest_whole <= min(MAX_DELAY, MAX_LINE_SAMPLES // stored.channels) + 1,
        "the line is too long",
    )
    variables = {name: _decode_variable(name, v, sequencer) for name, v in stored.variables.items()}
    _check_graph(graph, set(variables))
    for name, total in graph.of_kind(Sum):
        require(not records[name].rounding or may_be_evened(graph, total), f"{name} cannot round")
    formats = {name: Format(record.width, record.fraction_bits) for name, record in records.items()}
    return Datapath(
        sequencer=sequencer,
        graph=graph,
        formats={INPUT: Format(stored.input_width)} | formats,
        roundings={name: record.rounding for name, record in records.items() if record.rounding},
        output_rounding=stored.output_rounding,
        output_format=Format(stored.output_width, stored.output_fraction_bits),
        channels=stored.channels,
        variables=variables,
        is_iq=stored.iq,
        is_unsigned=stored.unsigned,
        can_saturate=stored.can_saturate,
    )


def _decode_sequencer(record: Json, channels: int) -> Sequencer:
    kind = next((kind for kind in kinds() if kind.tag == record.get("kind")), None)
    if kind is None:
        raise ValueError("the sequencer is of no known kind")
    try:
        sequencer = msgspec.convert(
            record,
            kind.own("sequencer", Sequencer),
            dec_hook=lambda _, text: Fraction(msgspec.convert(text, schema.Exact)),
        )
    except msgspec.ValidationError as problem:
        raise ValueError(f"in the sequencer: {problem}") from None
    sequencer.check(channels)
    return sequencer


def _decode_variable(
    name: str,
    record: schema.MuRecord | schema.GateRecord | schema.TableRecord,
    sequencer: Sequencer,
) -> Variable:
    if isinstance(record, schema.MuRecord):
        return Mu(record.width, record.spare_bits)
    if isinstance(record, schema.GateRecord):
        return Gate(record.bit, record.level)
    entries = len(record.values)
    require(
        entries << record.low_bits >= sequencer.fraction_count
        and len(record.slopes) == entries * bool(record.low_bits)
        and len(record.bends) in (0, len(record.slopes))
        and len(record.twists) in (0, len(record.bends)),
        f"the table {name} does not cover every fraction",
    )
    curves = tuple(record.bends), tuple(record.twists)
    return CoefficientTable(tuple(record.values), tuple(record.slopes), record.low_bits, *curves)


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


def _check_graph(graph: Graph, variables: set[str]) -> None:
    used = {graph.output, *(source for node in graph.nodes.values() for source in sources(node))}
    factors = {product.coefficient for _, product in graph.of_kind(Product)}
    varying = {product.coefficient for _, product in graph.of_kind(VariableProduct)}
    missing = (
        (used - {INPUT, *graph.nodes}) | (factors - {*graph.coefficients}) | (varying - variables)
    )
    require(not missing, f"{min(missing, default='')!r} is missing")
    require(variables.isdisjoint([INPUT, *graph.nodes]), "a variable has the name of a node")
    for name in factors:
        denominator = graph.coefficients[name].denominator
        require(denominator.bit_count() == 1, f"the coefficient {name} is no binary fraction")

    delays = {name: delay.source for name, delay in graph.of_kind(Delay)}
    known = {INPUT, *delays}
    for name, node in graph.nodes.items():
        require(name in delays or known.issuperset(sources(node)), f"{name} reads a later node")
        known.add(name)
    try:
        TopologicalSorter({name: [source] for name, source in delays.items()}).prepare()
    except CycleError:
        raise ValueError("some delays only feed each other") from None
