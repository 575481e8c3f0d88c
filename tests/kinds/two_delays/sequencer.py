from dataclasses import dataclass

import numpy as np

from hdlgen.fixed.sequencer import Positions
from hdlgen.kinds.channel_delays.sequencer import ChannelSequencer
from hdlgen.spec.side_port import Codes
from tests.kinds.two_delays import PickPort, TwoDelays


@dataclass(frozen=True)
class PickSequencer(ChannelSequencer):
    kind = TwoDelays()
    side_ports = (PickPort(Codes(0, 0, 1), "1: the long delay", "It picks one of two delays."),)

    def check(self, channels):
        super().check(2)

    def start(self):
        wholes = np.array(self.wholes)
        return lambda rows, ports: Positions(np.arange(rows), wholes[ports["pick"]], ports["pick"])
