"""The design in `core.json`, checked against the data path that is stored with it."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from hdlgen.filters.design import Design
from hdlgen.filters.polynomials import Polynomial, roots_within
from hdlgen.filters.resampling import ResamplingDesign
from hdlgen.filters.transfer import TabulatedTransfer, Transfer, VariableTransfer
from hdlgen.filters.variable import ChannelDesign, PortDesign, VariableDesign
from hdlgen.fixed.datapath import Datapath
from hdlgen.fixed.phase import PhaseSequencer
from hdlgen.fixed.realisation import SETTLING_POLE_RADIUS
from hdlgen.fixed.sequencer import ChannelSequencer, ConstantSequencer, PortSequencer
from hdlgen.fixed.variables import tabulated
from hdlgen.manifest import schema
from hdlgen.manifest.schema import require
from hdlgen.spec.limits import HIGHEST_FREQUENCY, MAX_UNSPLIT_DELAY
from hdlgen.spec.quantities import Band

_Transfer = VariableTransfer | TabulatedTransfer


def _exact(texts: list[str]) -> Polynomial:
    return tuple(map(Fraction, texts))


def stored_example(record: schema.CoreRecord) -> Design:
    transfer = Transfer(_exact(record.ideal.b_exact), _exact(record.ideal.a_exact))
    require(transfer.a[0] == 1, "a_exact does not start with 1")
    require(roots_within(transfer.a, SETTLING_POLE_RADIUS), "a_exact is not stable")
    design = Design(
        Fraction(record.delay), record.ideal.bulk_delay, transfer, center=Fraction(record.center)
    )
    require(0 <= design.center < HIGHEST_FREQUENCY, "center is out of range")
    require(abs(design.filter_delay) <= MAX_UNSPLIT_DELAY, "delay is too far from bulk_delay")
    return design


def stored_design(
    record: schema.CoreRecord, stored: Datapath, example: Design
) -> Design | VariableDesign:
    sequencer, variable = stored.sequencer, record.variable_design
    if isinstance(sequencer, ConstantSequencer):
        require(variable is None, "variable_design needs more than one delay")
        require(example.bulk_delay == sequencer.longest_whole, "bulk_delay is not the line's")
        return example
    if variable is None:
        raise ValueError("variable_design is missing")
    transfer, shortest = _variable_transfer(variable, stored), Fraction(variable.shortest_delay)
    design: VariableDesign
    if isinstance(sequencer, ChannelSequencer):
        design = _channel_design(transfer, shortest, sequencer, record.channel_delays or [])
    elif isinstance(sequencer, PhaseSequencer):
        require(record.lanes == 1, "lanes does not go with a resampler")
        require(transfer.is_fir, "a resampler's filter is no FIR")
        require(shortest + 1 == sequencer.delay_offset, "shortest_delay is not delay_offset's")
        design = ResamplingDesign(
            transfer=transfer,
            shortest_delay=shortest,
            steps=range(sequencer.phases),
            is_exact=sequencer.phases % sequencer.units_per_sample == 0,
            lower_rate=variable.lower_rate,
        )
    else:
        assert isinstance(sequencer, PortSequencer)
        design = _port_design(transfer, shortest, sequencer)
    design = replace(design, band=Band(*variable.band) if variable.band else None)
    with np.errstate(all="ignore"):
        feedback = np.abs(design.weights[:, design.tap_count :]).sum(axis=1)
        require(
            np.isfinite(design.weights).all() and feedback.max() < 1,
            "variable_design is not stable",
        )
    shown = design.at(design.example_step)
    require(
        (shown.delay, shown.bulk_delay) == (example.delay, example.bulk_delay)
        and not any((shown.transfer - example.transfer).b),
        "delay and ideal are not those of variable_design",
    )
    return design


def _channel_design(
    transfer: _Transfer, shortest: Fraction, sequencer: ChannelSequencer, delays: list[str]
) -> ChannelDesign:
    design = ChannelDesign(
        transfer=transfer, shortest_delay=shortest, delays=_exact(delays), steps=range(len(delays))
    )
    wholes = tuple(map(design.whole, design.steps))
    require(wholes == sequencer.wholes, "channel_delays are not those of the line")
    return design


def _port_design(transfer: _Transfer, shortest: Fraction, port: PortSequencer) -> PortDesign:
    first = port.first_fraction
    design = PortDesign(
        transfer=transfer,
        shortest_delay=shortest,
        fraction_bits=port.fraction_bits,
        steps=range(first, min(port.last_step + 1, first + port.codes_per_sample)),
    )
    require(
        design.at(first).delay == port.limits[0] + port.delay_offset,
        "shortest_delay is not min_code's",
    )
    return design


def _variable_transfer(
    record: schema.PolynomialsRecord | schema.TablesRecord, stored: Datapath
) -> _Transfer:
    if isinstance(record, schema.PolynomialsRecord):
        return VariableTransfer(tuple(map(_exact, record.b)), tuple(map(_exact, record.a)))
    require(stored.variables, "variable_design has no tables")
    require((record.rest_tap or 0) <= len(stored.variables), "rest_tap is no tap")
    tables = stored.variables.values()
    return tabulated(tables, record.coef_bits, is_fir=record.is_fir, rest_tap=record.rest_tap)
