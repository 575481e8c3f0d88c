"""The design in `core.json`, checked against the data path that is stored with it."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from hdlgen.filters.design import FixedDesign
from hdlgen.filters.polynomials import Polynomial, roots_within
from hdlgen.filters.transfer import AnyTransfer, Transfer, TwoRateTransfer, VariableTransfer
from hdlgen.filters.variable import VariableDesign
from hdlgen.fixed.datapath import Datapath
from hdlgen.fixed.realisation import SETTLING_POLE_RADIUS
from hdlgen.fixed.variables import tabulated
from hdlgen.manifest import Json, schema
from hdlgen.manifest.schema import require
from hdlgen.spec.limits import HIGHEST_FREQUENCY, MAX_UNSPLIT_DELAY
from hdlgen.spec.quantities import Band


def describe_design(design: FixedDesign | VariableDesign) -> Json:
    """A design for one delay needs no keys of its own, since it is the core's example."""
    if isinstance(design, FixedDesign):
        return {}
    record: Json = {"band": design.band and list(design.band), "lower_rate": design.lower_rate}
    if isinstance(transfer := design.transfer, VariableTransfer):
        record |= describe_polynomials(transfer, design.shortest_delay)
    elif isinstance(transfer, TwoRateTransfer):
        record |= describe_polynomials(transfer.inner, design.shortest_delay)
        record |= {"kind": "two-rate", "half_band": list(map(str, transfer.half_band))}
    else:
        record |= {
            "kind": "tables",
            "shortest_delay": str(design.shortest_delay),
            "coef_bits": transfer.coef_bits,
            "is_fir": transfer.is_fir,
            "rest_tap": transfer.rest_tap,
        }
    return {"variable_design": record, **design.facts}


def describe_polynomials(transfer: VariableTransfer, shortest_delay: Fraction) -> Json:
    b, a = ([list(map(str, p)) for p in side] for side in (transfer.b, transfer.a))
    return {"kind": "polynomials", "shortest_delay": str(shortest_delay), "b": b, "a": a}


def _exact(texts: list[str]) -> Polynomial:
    return tuple(map(Fraction, texts))


def stored_example(record: schema.CoreRecord) -> FixedDesign:
    transfer = Transfer(_exact(record.ideal.b_exact), _exact(record.ideal.a_exact))
    require(transfer.a[0] == 1, "a_exact does not start with 1")
    require(roots_within(transfer.a, SETTLING_POLE_RADIUS), "a_exact is not stable")
    design = FixedDesign(
        Fraction(record.delay), record.ideal.bulk_delay, transfer, center=Fraction(record.center)
    )
    require(0 <= design.center < HIGHEST_FREQUENCY, "center is out of range")
    require(abs(design.filter_delay) <= MAX_UNSPLIT_DELAY, "delay is too far from bulk_delay")
    return design


def stored_design(
    fields: Json, record: schema.CoreRecord, stored: Datapath, example: FixedDesign
) -> FixedDesign | VariableDesign:
    sequencer, variable = stored.sequencer, record.variable_design
    if variable is None:
        whole = sequencer.stored_whole_design(example, fields)
        require(example.bulk_delay == sequencer.longest_whole, "bulk_delay is not the line's")
        return whole
    design = stored_variable_design(fields, variable, stored)
    shown = design.at(design.example_index)
    require(
        (shown.delay, shown.bulk_delay) == (example.delay, example.bulk_delay)
        and not any((shown.transfer - example.transfer).b),
        "delay and ideal are not those of variable_design",
    )
    return design


def stored_variable_design(
    fields: Json, record: schema.PolynomialsRecord | schema.TablesRecord, stored: Datapath
) -> VariableDesign:
    transfer, shortest = _variable_transfer(record, stored), Fraction(record.shortest_delay)
    design = replace(
        stored.sequencer.stored_design(transfer, shortest, fields),
        band=Band(*record.band) if record.band else None,
        lower_rate=record.lower_rate,
    )
    require(stored.oldest_tap < design.tap_count, "the data path has more taps than the design")
    with np.errstate(all="ignore"):
        feedback = np.abs(design.weights[:, design.tap_count :]).sum(axis=1)
        require(
            np.isfinite(design.weights).all() and feedback.max() < 1,
            "variable_design is not stable",
        )
    return design


def _variable_transfer(
    record: schema.PolynomialsRecord | schema.TablesRecord, stored: Datapath
) -> AnyTransfer:
    if isinstance(record, schema.PolynomialsRecord):
        inner = VariableTransfer(tuple(map(_exact, record.b)), tuple(map(_exact, record.a)))
        if not isinstance(record, schema.TwoRateRecord):
            return inner
        require(len(record.half_band) % 2 == 0, "half_band has an odd length")
        require(inner.is_fir, "the inner filter is no FIR")
        return TwoRateTransfer(_exact(record.half_band), inner)
    require(stored.variables, "variable_design has no tables")
    require((record.rest_tap or 0) <= len(stored.variables), "rest_tap is no tap")
    tables = stored.variables.values()
    return tabulated(tables, record.coef_bits, is_fir=record.is_fir, rest_tap=record.rest_tap)
