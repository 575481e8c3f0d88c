"""A core with the same kernel as another, whose taps a signal reaches in far fewer clocks."""

import math
from dataclasses import replace
from fractions import Fraction
from itertools import count
from typing import NamedTuple

from hdlgen.filters.design import Design
from hdlgen.filters.transfer import TabulatedTransfer
from hdlgen.filters.variable import HALF, ChannelDesign, VariableDesign
from hdlgen.fixed.datapath import Datapath
from hdlgen.fixed.phase import PhaseSequencer
from hdlgen.fixed.sequencer import ChannelSequencer, ConstantSequencer
from hdlgen.fixed.variables import CoefficientTable, tabulated
from hdlgen.spec.steps import Steps

SHORT_LINE_SAMPLES = 40
"""A line this long is a RAM, as any longer one is."""

_FEW_CHANNELS = 3

# Steps of the golden ratio spread the soonest over all the phases.
_BRISK_STEP, _BRISK_TUNING = Fraction(89, 144), Fraction(1, 10)


class StandIn(NamedTuple):
    datapath: Datapath
    design: Design | VariableDesign


def stand_in(datapath: Datapath, design: Design | VariableDesign) -> StandIn:
    """It has a short line, few channels, and a phase that moves briskly."""
    sequencer = datapath.sequencer
    if isinstance(sequencer, ChannelSequencer) and isinstance(design, ChannelDesign):
        return _with_few_delays(datapath, sequencer, design)
    if isinstance(sequencer, ConstantSequencer):
        sequencer = ConstantSequencer(_shortened(sequencer.whole))
    elif isinstance(sequencer, PhaseSequencer):
        sequencer = _brisk(sequencer)
    # A delay port needs no change, since it reaches every tap at its shortest delays.
    channels = min(datapath.channels, _FEW_CHANNELS)
    return StandIn(replace(datapath, sequencer=sequencer, channels=channels), design)


def _with_few_delays(
    datapath: Datapath, sequencer: ChannelSequencer, design: ChannelDesign
) -> StandIn:
    """It keeps those furthest from a whole delay, at which most taps would be zero."""
    kept = sorted(design.steps, key=lambda c: abs(design.delays[c] % 1 - HALF))[:_FEW_CHANNELS]
    tables = {
        name: CoefficientTable(tuple(table.values[channel] for channel in kept))
        for name, table in datapath.variables.items()
        if isinstance(table, CoefficientTable)
    }
    if isinstance(transfer := design.transfer, TabulatedTransfer):
        transfer = tabulated(
            tables.values(), transfer.coef_bits, is_fir=transfer.is_fir, rest_tap=transfer.rest_tap
        )
    sequencer = replace(sequencer, wholes=tuple(_shortened(sequencer.wholes[c]) for c in kept))
    delays = tuple(design.delays[channel] for channel in kept)
    return StandIn(
        replace(datapath, sequencer=sequencer, channels=len(kept), variables=tables),
        replace(design, transfer=transfer, delays=delays, steps=range(len(kept))),
    )


def _brisk(sequencer: PhaseSequencer) -> PhaseSequencer:
    """An exact ratio keeps its denominator, and so its phases."""
    steps, units = Steps.around(_BRISK_STEP, _BRISK_TUNING), sequencer.units_per_sample
    if sequencer.tuning is None:
        numerator = next(n for n in count(round(_BRISK_STEP * units)) if math.gcd(n, units) == 1)
        steps = Steps.around(Fraction(numerator, units)) if units > 1 else sequencer.steps
    return PhaseSequencer.of(steps, sequencer.phases, sequencer.delay_offset)


def _shortened(whole: int) -> int:
    return min(whole, SHORT_LINE_SAMPLES + whole % 16)
