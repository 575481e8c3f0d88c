"""Reads format 1 as format 2. The file itself is left as it is.

Format 1 had `steering` in place of a sequencer and variables, and called a section a stage. It did
not store a variable design, but it had only two. Its cores were not idle in reset, and stated no
response error.
"""

from fractions import Fraction
from typing import Annotated, Literal

import msgspec
from flint import fmpq_poly

from hdlgen.filters.families.fir import variable_lagrange
from hdlgen.filters.families.thiran import variable_thiran
from hdlgen.filters.polynomials import to_fmpq
from hdlgen.manifest import Json, schema
from hdlgen.manifest.designs import describe_polynomials

_DESIGNS = {"thiran": variable_thiran, "lagrange": variable_lagrange}
_NODE_KEYS = {"stage": "section", "steered": "variable_product"}


class _Steering(msgspec.Struct):
    delay_bits: Annotated[int, msgspec.Meta(ge=1, le=16)]
    min_code: schema.Code
    max_code: schema.Code
    order: Annotated[int, msgspec.Meta(ge=1, le=8)]
    tables: dict[str, Json]
    glide: Json | None


class _Datapath(msgspec.Struct):
    coefficients: Json
    nodes: list[Json]
    steering: _Steering | None


class _Format1(msgspec.Struct):
    """The fields that are read here. The others are checked as those of format 2."""

    format: Literal[1]
    method: str
    ideal: schema.ExactFilterRecord
    datapath: _Datapath


def from_format_1(record: Json) -> Json:
    old = msgspec.convert(record, _Format1)
    datapath = {key: value for key, value in record["datapath"].items() if key != "steering"}
    datapath["nodes"] = [
        {_NODE_KEYS.get(key, key): value for key, value in node.items()}
        for node in old.datapath.nodes
    ]
    record = record | {"format": 2, "idle_in_reset": False, "datapath": datapath}
    record |= {"delay_offset": 0, "response_error_db": None, "response_error_at": None}
    if (steering := old.datapath.steering) is None:
        datapath["sequencer"] = {"kind": "constant", "whole": old.ideal.bulk_delay}
        datapath["variables"] = {}
        return record

    datapath["sequencer"] = {
        "kind": "port",
        "fraction_bits": steering.delay_bits,
        "min_code": steering.min_code,
        "max_code": steering.max_code,
        "glide": steering.glide,
    }
    # Only variable coefficients were left in the graph. One with no table was mu.
    mu = {"kind": "mu", "width": steering.delay_bits}
    datapath["variables"] = dict.fromkeys(old.datapath.coefficients, mu) | {
        name: {"kind": "table", **table} for name, table in steering.tables.items()
    }
    schema.require(old.method in _DESIGNS, f"format 1 had no run-time {old.method}")
    shortest = Fraction(steering.min_code, 1 << steering.delay_bits)
    delay = fmpq_poly([to_fmpq(shortest + Fraction(1, 2)), 1])
    transfer = _DESIGNS[old.method](steering.order, delay)
    return record | {"variable_design": describe_polynomials(transfer, shortest)}
