"""The operations that clamp the `delay` port, glide towards it, and split it."""

from amaranth import signed

from hdlgen.kinds.run_time_delay import DelayPort
from hdlgen.kinds.run_time_delay.sequencer import Glide, PortSequencer
from hdlgen.rtl.lowering.sequencer import Position, Positioning
from hdlgen.rtl.netlist.formulas import Operand, concatenated, mux
from hdlgen.rtl.netlist.operations import Builder


class PortPositioning(Positioning):
    sequencer: PortSequencer

    def add(self) -> Position:
        net, sequencer, bits = self.net, self.sequencer, self.sequencer.fraction_bits
        offset = _clamped(net, sequencer, self.code(DelayPort.name))
        if sequencer.glide:
            offset = _glided(net, offset, sequencer.glide, self.slot.period)
        fraction = net.wire("fraction", bits, offset[:bits]) if bits else 0
        least, longest = sequencer.least_whole, sequencer.longest_whole
        if least == longest:
            return Position(least, fraction)
        return Position(net.wire("whole", (longest - least).bit_length(), offset[bits:]), fraction)


def _clamped(net: Builder, sequencer: PortSequencer, code: Operand) -> Operand:
    lowest, highest, last = sequencer.min_code, sequencer.max_code, sequencer.last_index
    first, shape = sequencer.first_fraction, signed(sequencer.width + 1)
    width, origin = max(last.bit_length(), sequencer.fraction_bits), lowest - first
    from_origin = code - origin if origin >= 0 else code + -origin
    above = net.logic("delay_above_min", shape if lowest and not first else width, from_origin)
    below = net.logic("delay_below_max", shape, highest - code)
    clamped = mux(below[-1], last, above)
    if lowest:
        from_lowest = net.logic("delay_past_min", shape, code - lowest) if first else above
        clamped = mux(from_lowest[-1], first, clamped)
    note = "the delay above the shortest, clamped"
    return net.logic("offset", width, clamped, note, order=[above, below])


def _glided(net: Builder, offset: Operand, glide: Glide, period: int) -> Operand:
    """Each slot of the `period` has a ramp of its own."""
    width = net.shape(offset).width + glide.extra_bits
    slope, room = min(glide.slope, (1 << width) - 1), signed(width + 2)
    # Its top bit is always set. So it is clear only before a channel's first sample.
    state = Operand("glide_state", period)
    now, started = state[:-1], state[-1]
    target = net.wire("glide_target", width, offset << glide.extra_bits)
    up = net.logic("glide_room_up", room, now + slope - target)
    down = net.logic("glide_room_down", room, target + slope - now)
    falling_or_there = mux(started & down[-1], now - slope, target)
    moved = mux(started & up[-1], now + slope, falling_or_there)
    ramp = net.logic("glide_ramp", width, moved, order=[state, target, up, down])
    net.wire(state.name, width + 1, concatenated(1, ramp), "started, and ramp")
    return net.wire("glided", net.shape(offset), ramp[glide.extra_bits :])
