"""The channel's number is its fraction, and looks up its whole samples."""

from hdlgen.kinds.channel_delays.sequencer import ChannelSequencer
from hdlgen.rtl.lowering.sequencer import Position, Positioning
from hdlgen.rtl.netlist.operations import Storage


class ChannelPositioning(Positioning):
    sequencer: ChannelSequencer

    def add(self) -> Position:
        net, wholes = self.net, self.sequencer.wholes
        if len(wholes) == 1:  # This is the only path of a core with a weight.
            return Position(wholes[0], fraction=0)
        (channel,) = self.slot.channel
        bits = (len(wholes) - 1).bit_length()
        fraction = net.wire("fraction", bits, channel, "a channel has its own")
        if len(set(wholes)) == 1:
            return Position(wholes[0], fraction)
        table = Storage.table("whole", wholes)
        return Position(net.read("whole", max(wholes).bit_length(), table, channel), fraction)
