from hdlgen.rtl.lowering.sequencer import Position, Positioning
from hdlgen.rtl.netlist.formulas import mux


class PickPositioning(Positioning):
    def add(self):
        (short, long), pick = self.sequencer.wholes, self.code("pick")
        whole = self.net.logic("whole", long.bit_length(), mux(pick, long, short))
        return Position(whole, self.net.wire("fraction", 1, pick))
