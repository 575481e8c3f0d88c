"""A data path as JSON.

It is stored whole, so that a core is checked against the arithmetic it was built with, whatever
a later release would choose for the same spec.
"""

from collections.abc import Mapping
from dataclasses import asdict
from fractions import Fraction
from typing import Any

from hdlgen.fixed.datapath import Datapath
from hdlgen.fixed.formats import Format
from hdlgen.fixed.steering import Glide, Steering, Table
from hdlgen.graph.nodes import INPUT, Delay, Graph, Node, Product, Steered, Sum, Term, sources
from hdlgen.spec import Rounding

Json = dict[str, Any]


def encode(datapath: Datapath) -> Json:
    graph = datapath.graph
    return {
        "input_width": datapath.input_format.width,
        "coefficients": {name: str(value) for name, value in graph.coefficients.items()},
        "nodes": [_encode_node(datapath, name) for name in graph.nodes],
        "output": graph.output,
        "output_rounding": datapath.output_rounding.value,
        "output_width": datapath.output_format.width,
        "channels": datapath.channels,
        "steering": datapath.steering and asdict(datapath.steering),
    }


def _encode_node(datapath: Datapath, name: str) -> Json:
    record: Json = {"name": name}
    match datapath.graph.nodes[name]:
        case Delay(source):
            record["delay"] = source
        case Steered(coefficient, source, fraction_bits):
            record["steered"] = [coefficient, source, fraction_bits]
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
    return record | {"stage": datapath.graph.stages[name]}


def decode(stored: Mapping[str, Any], bulk_delay: int) -> Datapath:
    records = {record["name"]: record for record in stored["nodes"]}
    graph = Graph(
        nodes={name: _decode_node(record) for name, record in records.items()},
        output=stored["output"],
        coefficients={name: Fraction(value) for name, value in stored["coefficients"].items()},
        stages={name: int(record["stage"]) for name, record in records.items()},
    )
    _check_references(graph)
    formats = {
        name: Format(int(r["width"]), int(r["fraction_bits"])) for name, r in records.items()
    }
    return Datapath(
        bulk_delay=bulk_delay,
        graph=graph,
        formats={INPUT: Format(int(stored["input_width"]))} | formats,
        roundings={name: Rounding(r["rounding"]) for name, r in records.items() if "rounding" in r},
        output_rounding=Rounding(stored["output_rounding"]),
        output_format=Format(int(stored["output_width"])),
        channels=int(stored["channels"]),
        steering=stored["steering"] and _decode_steering(stored["steering"]),
    )


def _decode_steering(stored: Mapping[str, Any]) -> Steering:
    tables = {
        name: Table(tuple(table["values"]), tuple(table["slopes"]), int(table["low_bits"]))
        for name, table in stored["tables"].items()
    }
    counts = (int(stored[key]) for key in ("delay_bits", "min_code", "max_code", "order"))
    delay_bits, min_code, max_code, order = counts
    glide = stored["glide"] and Glide(**stored["glide"])
    return Steering(delay_bits, min_code, max_code, order, tables, glide)


def _decode_node(record: Mapping[str, Any]) -> Node:
    if "delay" in record:
        return Delay(record["delay"])
    if "steered" in record:
        return Steered(*record["steered"])
    if "product" in record:
        return Product(*record["product"])
    cut = "cut_sum" in record
    terms = record["cut_sum" if cut else "sum"]
    return Sum(tuple(Term(source, int(sign), int(shift)) for sign, shift, source in terms), cut)


def _check_references(graph: Graph) -> None:
    used = {graph.output, *(source for node in graph.nodes.values() for source in sources(node))}
    factors = {product.coefficient for _, product in graph.of_kind(Product)}
    if missing := (used - {INPUT, *graph.nodes}) | (factors - set(graph.coefficients)):
        raise KeyError(min(missing))
