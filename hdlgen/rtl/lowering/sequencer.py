"""The sequencers of `fixed/sequencer.py`, as operations that serve a whole beat."""

from collections.abc import Sequence
from typing import NamedTuple

from amaranth import Cat, Const, Mux, Value, signed, unsigned

from hdlgen.fixed.phase import PhaseSequencer
from hdlgen.fixed.sequencer import (
    ChannelSequencer,
    ConstantSequencer,
    Glide,
    PortSequencer,
    Sequencer,
)
from hdlgen.rtl.lowering.slot import FRACTION, Slot, side_port
from hdlgen.rtl.netlist.operations import Builder, Kind, Operand, Storage


class Position(NamedTuple):
    """Each is a constant, or the operation that gives it."""

    whole: int | str
    fraction: int | str


def add_sequencer(net: Builder, sequencer: Sequencer, slot: Slot) -> Position:
    match sequencer:
        case ConstantSequencer(whole):
            return Position(whole, fraction=0)
        case ChannelSequencer(wholes):
            return _from_channel(net, wholes, slot)
        case PortSequencer():
            code = slot.told(side_port(sequencer.port.name), sequencer.width)
            return _from_port(net, sequencer, slot, code.name)
        case PhaseSequencer(phases=phases):  # It decides which slots there are, so it is ahead.
            return Position(0, slot.told(FRACTION, range(phases)).name)
    raise NotImplementedError(f"no hardware for {sequencer}")


def _from_channel(net: Builder, wholes: Sequence[int], slot: Slot) -> Position:
    (channel,) = slot.channel
    fraction = net.wire(
        "fraction", (len(wholes) - 1).bit_length(), channel, Value.cast, "a channel has its own"
    )
    if len(set(wholes)) == 1:
        return Position(wholes[0], fraction)
    shape, table = unsigned(max(wholes).bit_length()), Storage.table("whole", wholes)
    return Position(
        net.define("whole", Kind.READ, shape, [channel], Value.cast, "", table), fraction
    )


def _from_port(net: Builder, sequencer: PortSequencer, slot: Slot, code: str) -> Position:
    offset, bits = _clamped(net, sequencer, code), sequencer.fraction_bits
    if sequencer.glide:
        offset = _glided(net, offset, sequencer.glide, slot.period)
    fraction = net.wire("fraction", bits, offset, lambda word: word[:bits]) if bits else 0
    if not sequencer.longest_whole:
        return Position(0, fraction)
    whole_bits = sequencer.longest_whole.bit_length()
    return Position(net.wire("whole", whole_bits, offset, lambda word: word[bits:]), fraction)


def _clamped(net: Builder, sequencer: PortSequencer, code: str) -> str:
    lowest, highest, last = sequencer.min_code, sequencer.max_code, sequencer.last_step
    origin, shape = lowest - sequencer.first_fraction, signed(sequencer.port.width + 1)
    width = max(last.bit_length(), sequencer.fraction_bits)

    def from_origin(code: Value) -> Value:
        return code - origin if origin >= 0 else code + -origin

    def clamp(above: Value, below: Value) -> Value:
        not_too_long = Mux(below[-1], last, above)
        return Mux(above[-1], 0, not_too_long) if lowest else not_too_long

    above = net.logic("delay_above_min", shape if lowest else width, [code], from_origin)
    below = net.logic("delay_below_max", shape, [code], lambda code: highest - code)
    return net.logic(
        "offset", width, [above, below], clamp, "the delay above the shortest, clamped"
    )


def _glided(net: Builder, offset: str, glide: Glide, period: int) -> str:
    """Each slot of the `period` has a ramp of its own."""
    shape = net.operations[offset].shape
    width = shape.width + glide.extra_bits
    step, room = min(glide.step, (1 << width) - 1), signed(width + 2)
    # Its top bit is always set. So it is clear only before a channel's first sample.
    before = Operand("glide_state", period)

    def move(state: Value, target: Value, up: Value, down: Value) -> Value:
        now, started = state[:-1], state[-1]
        falling_or_there = Mux(started & down[-1], now - step, target)
        return Mux(started & up[-1], now + step, falling_or_there)

    target = net.wire("glide_target", width, offset, lambda o: o.shift_left(glide.extra_bits))
    up = net.logic("glide_room_up", room, [before, target], lambda s, to: s[:-1] + step - to)
    down = net.logic("glide_room_down", room, [before, target], lambda s, to: to + step - s[:-1])
    ramp = net.logic("glide_ramp", width, [before, target, up, down], move)
    net.wire(before.name, width + 1, ramp, lambda now: Cat(now, Const(1, 1)), "started, and ramp")
    return net.wire("glided", shape, ramp, lambda now: now[glide.extra_bits :])
