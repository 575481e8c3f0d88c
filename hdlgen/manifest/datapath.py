"""A data path as JSON.

It is stored whole, so that a core is checked against the arithmetic it was built with, whatever
a later release would choose for the same spec.
"""

from dataclasses import replace

import msgspec

from hdlgen.fixed.datapath import Datapath
from hdlgen.fixed.formats import Format
from hdlgen.fixed.sequencer import Sequencer
from hdlgen.fixed.variables import CoefficientTable, Gate, Mu, Variable
from hdlgen.graph.nodes import INPUT
from hdlgen.manifest import Json, schema
from hdlgen.manifest.graphs import check_variables, decode_graph, encode_graph
from hdlgen.manifest.mix import decode_mix, encode_mix
from hdlgen.manifest.schema import require
from hdlgen.spec.kind import kind_tagged
from hdlgen.spec.limits import MAX_DELAY, MAX_LINE_SAMPLES

_VARIABLE_TAGS = {Mu: "mu", Gate: "gate", CoefficientTable: "table"}


def encode(datapath: Datapath) -> Json:
    def tagged(tag: str, part: object) -> Json:
        fields = msgspec.json.decode(msgspec.json.encode(part, enc_hook=str))  # With no tuples.
        return {"kind": tag, **fields}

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
        **encode_graph(datapath),
        **({"mix": encode_mix(datapath.mix)} if datapath.mix else {}),
    }


def decode(stored: schema.DatapathRecord) -> Datapath:
    """Raises ValueError for one that no model could run."""
    graph, formats, roundings = decode_graph(stored, {INPUT: Format(stored.input_width)})
    mix = stored.mix
    positions = stored.channels * (mix.inputs * mix.outputs * mix.paths if mix else 1)
    sequencer = _decode_sequencer(stored.sequencer, positions, has_mix=mix is not None)
    require(
        sequencer.longest_whole <= min(MAX_DELAY, MAX_LINE_SAMPLES // positions) + 1,
        "the line is too long",
    )
    variables = {name: _decode_variable(name, v, sequencer) for name, v in stored.variables.items()}
    check_variables(graph, variables)
    datapath = Datapath(
        sequencer=sequencer,
        graph=graph,
        formats=formats,
        roundings=roundings,
        output_rounding=stored.output_rounding,
        output_format=Format(stored.output_width, stored.output_fraction_bits),
        channels=stored.channels,
        variables=variables,
        is_iq=stored.iq,
        is_unsigned=stored.unsigned,
        can_saturate=stored.can_saturate,
    )
    return replace(datapath, mix=decode_mix(mix, datapath)) if mix else datapath


def _decode_sequencer(record: Json, channels: int, *, has_mix: bool) -> Sequencer:
    if (kind := kind_tagged(record.get("kind"), has_mix=has_mix)) is None:
        raise ValueError("the sequencer is of no known kind")
    try:
        own = kind.own("sequencer", Sequencer)
        sequencer = msgspec.convert(record, own, dec_hook=schema.exact_number)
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
