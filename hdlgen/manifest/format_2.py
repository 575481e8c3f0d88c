"""Reads format 2 as format 3. The file itself is left as it is.

Format 2 did not store a resampler's lower rate, or the band that a variable design was made for.
Both follow from what it did store. It had no hardware plan, so only its Verilog says how it is
built.
"""

import msgspec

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
    datapath: schema.DatapathRecord
    variable_design: Json | None = None


def from_format_2(record: Json) -> Json:
    old = msgspec.convert(record, _Format2)
    record = record | {"format": 3, "hardware": None}
    if old.variable_design is not None:
        record["variable_design"] = old.variable_design | {
            "band": old.band if old.method in _MINIMAX_METHODS else None,
            "lower_rate": datapath.decode(old.datapath).sequencer.steps.lower_rate,
        }
    return record


def lacks_taps(record: Json) -> bool:
    """A transposed FIR that was given an accumulator applied only its first tap.

    This is the rule by which format 2 chose an accumulator. It must not follow today's.
    """
    old = msgspec.convert(record, _Format2)
    spec, is_long = old.spec, len(old.ideal.b) >= _FEWEST_ACCUMULATED_TAPS
    is_free = spec.section.lower() == "auto" and spec.guard_bits is None
    return spec.cycles_per_sample > 1 and is_free and is_long and old.sections == ["transposed"]
