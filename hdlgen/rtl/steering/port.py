"""From the code on the `delay` port to the offset, above the shortest delay, that a beat takes."""

from amaranth import Mux, Value, signed

from hdlgen.fixed.steering import Glide, Steering
from hdlgen.rtl.netlist import Builder, Operand
from hdlgen.rtl.steering.line import Position

DELAY = "in_delay"


def clamped(net: Builder, steering: Steering) -> str:
    lowest, highest, shape = steering.min_code, steering.max_code, signed(steering.port_width + 1)
    above = net.logic("delay_above_min", shape, [DELAY], lambda code: code - lowest)
    below = net.logic("delay_below_max", shape, [DELAY], lambda code: highest - code)

    def clamp(above: Value, below: Value) -> Value:
        return Mux(above[-1], 0, Mux(below[-1], highest - lowest, above))

    width = max((highest - lowest).bit_length(), steering.delay_bits)
    return net.logic(
        "offset", width, [above, below], clamp, "the delay above the shortest, clamped"
    )


def glided(net: Builder, offset: str, glide: Glide, at: Position) -> str:
    shape = net.operations[offset].shape
    width = shape.width + glide.extra_bits
    step, room = min(glide.step, (1 << width) - 1), signed(width + 2)
    before = Operand("glide_position", at.channels)

    def move(position: Value, target: Value, up: Value, down: Value, started: Value) -> Value:
        falling_or_there = Mux(started & down[-1], position - step, target)
        return Mux(started & up[-1], position + step, falling_or_there)

    started = net.logic(
        "glide_started", 1, [at.slot, at.filled], lambda s, filled: s.any() | filled
    )
    target = net.wire("glide_target", width, offset, lambda o: o.shift_left(glide.extra_bits))
    up = net.logic("glide_room_up", room, [before, target], lambda now, to: now + step - to)
    down = net.logic("glide_room_down", room, [before, target], lambda now, to: to + step - now)
    net.logic(before.name, width, [before, target, up, down, started], move)
    return net.wire("glided", shape, before.name, lambda position: position[glide.extra_bits :])
