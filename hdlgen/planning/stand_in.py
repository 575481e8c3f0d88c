"""A data path with the same kernel as another, whose taps a signal reaches in far fewer clocks."""

from dataclasses import replace

from hdlgen.fixed.datapath import Datapath
from hdlgen.fixed.phase import PhaseSequencer
from hdlgen.fixed.sequencer import ChannelSequencer, Codes, ConstantSequencer, Sequencer
from hdlgen.fixed.variables import CoefficientTable

SHORT_LINE_SAMPLES = 40
"""A line this long is a RAM, as any longer one is."""

_FEW_CHANNELS = 3


def stand_in(datapath: Datapath) -> Datapath:
    """It has a short line, few channels, and at most two outputs for an input."""
    channels, variables = min(datapath.channels, _FEW_CHANNELS), datapath.variables
    if isinstance(datapath.sequencer, ChannelSequencer):
        variables = {
            name: CoefficientTable(table.values[:channels])
            for name, table in variables.items()
            if isinstance(table, CoefficientTable)
        }
    sequencer = _quicker(datapath.sequencer, channels)
    return replace(datapath, sequencer=sequencer, channels=channels, variables=variables)


def _quicker(sequencer: Sequencer, channels: int) -> Sequencer:
    match sequencer:
        case ConstantSequencer(whole):
            return ConstantSequencer(_shortened(whole))
        case ChannelSequencer(wholes):
            return replace(sequencer, wholes=tuple(map(_shortened, wholes[:channels])))
        case PhaseSequencer(ratio, tuning=codes) if sequencer.steps.longest < 0.5:
            # A step of 1 - s goes through the same phases as s does, backwards.
            if codes is not None:
                one = codes.codes_per_sample
                codes = Codes(codes.fraction_bits, one - codes.max_code, one - codes.min_code)
            return replace(sequencer, ratio=1 - ratio, tuning=codes)
    return sequencer  # A delay port reaches every tap at its shortest delays.


def _shortened(whole: int) -> int:
    return min(whole, SHORT_LINE_SAMPLES + whole % 16)
