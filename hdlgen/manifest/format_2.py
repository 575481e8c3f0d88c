"""Reads format 2 as format 3. The file itself is left as it is.

Format 2 did not store whether the taps take turns at an accumulator, a resampler's lower rate, or
the band that a variable design was made for. All three follow from what it did store.
"""

import msgspec

from hdlgen.graph.nodes import Delay
from hdlgen.manifest import Json, datapath, schema

_FEWEST_ACCUMULATED_TAPS = 8
_MINIMAX_METHODS = ("fir", "allpass")


class _Request(msgspec.Struct):
    cycles_per_sample: int = 1
    section: str = "auto"
    guard_bits: int | None = None


class _Format2(msgspec.Struct):
    """These are the fields that are read here. The others are checked as those of format 3."""

    spec: _Request
    method: str
    sections: list[str]
    band: list[float]
    ideal: schema.FilterRecord
    datapath: Json
    variable_design: Json | None = None


def from_format_2(record: Json, *, had_accumulators: bool) -> Json:
    old = msgspec.convert(record, _Format2)
    unmarked = old.datapath | {"accumulated": False}
    stored = datapath.decode(msgspec.convert(unmarked, schema.DatapathRecord))
    graph, sequencer = stored.graph, stored.sequencer
    accumulates = had_accumulators and _took_an_accumulator(old) and any(graph.of_kind(Delay))
    record = record | {
        "format": 3,
        "datapath": unmarked | {"accumulated": accumulates and graph.delays_only_its_input},
    }
    if old.variable_design is not None:
        record["variable_design"] = old.variable_design | {
            "band": old.band if old.method in _MINIMAX_METHODS else None,
            "lower_rate": sequencer.steps.lower_rate,
        }
    return record


def lacks_taps(record: Json) -> bool:
    """Whether a transposed FIR was given an accumulator, which then applied only its first tap."""
    old = msgspec.convert(record, _Format2)
    return _took_an_accumulator(old) and old.sections == ["transposed"]


def _took_an_accumulator(old: _Format2) -> bool:
    """This is the rule by which format 2 was written. It must not follow today's."""
    spec, ideal = old.spec, old.ideal
    is_free = spec.section.lower() == "auto" and spec.guard_bits is None
    is_long_fir = len(ideal.a) == 1 and len(ideal.b) >= _FEWEST_ACCUMULATED_TAPS
    return spec.cycles_per_sample > 1 and is_free and is_long_fir and old.sections != ["Farrow"]
