"""The front of a run-time core: from the `delay` port to the filter's taps and coefficients."""

from functools import partial

from amaranth import Cat, Const, Mux, Value, signed, unsigned

from hdlgen.fixed.datapath import Datapath
from hdlgen.fixed.steering import Glide, Steering, Table
from hdlgen.graph.nodes import INPUT
from hdlgen.rtl.netlist import Builder, Kind, Operand, Storage
from hdlgen.structures.steerable import MU

DELAY = "in_delay"

# For the beat that is written while the one before it is read.
_SPARE_SLOTS = 1


def tap_name(lag: int) -> str:
    return f"tap{lag}"


def add_steering(net: Builder, datapath: Datapath) -> None:
    """Defines each tap, each table's coefficient in capitals, and `MU`."""
    steering = datapath.steering
    assert steering is not None
    net.stage = 0
    net.define(DELAY, Kind.INPUT, unsigned(steering.port_width), [], Value.cast)
    net.stage = 1
    slots = steering.longest_lag + 1 + _SPARE_SLOTS
    channel, slot, filled = _position(net, datapath.channels, slots)
    offset = _clamped(net, steering)
    if steering.glide:
        offset = _glided(net, offset, steering.glide, datapath.channels, slot, filled)
    _taps(net, datapath, steering, offset, slots, (channel, slot, filled))
    _coefficients(net, steering, offset)


def _position(net: Builder, channels: int, slots: int) -> tuple[Operand, Operand, Operand]:
    """The beat's channel, its slot in the delay line, and whether the line has been round once."""
    channel, slot, filled = (Operand(f"next_{name}", 1) for name in ("channel", "slot", "filled"))

    def step(count: Value, period: int) -> Value:
        return Mux(count == period - 1, 0, count + 1)

    if channels == 1:
        net.logic(slot.name, range(slots), [slot], partial(step, period=slots))
        net.logic(filled.name, 1, [filled, slot], lambda was, s: was | (s == slots - 1))
        return channel, slot, filled
    net.logic(channel.name, range(channels), [channel], partial(step, period=channels))
    net.logic(
        slot.name,
        range(slots),
        [slot, channel],
        lambda s, c: Mux(c == channels - 1, step(s, slots), s),
    )
    net.logic(
        filled.name,
        1,
        [filled, slot, channel],
        lambda was, s, c: was | (s == slots - 1) & (c == channels - 1),
    )
    return channel, slot, filled


def _clamped(net: Builder, steering: Steering) -> str:
    span = steering.max_code - steering.min_code
    above = net.logic(
        "delay_above_min",
        signed(steering.port_width + 1),
        [DELAY],
        lambda code: code - steering.min_code,
    )
    below = net.logic(
        "delay_below_max",
        signed(steering.port_width + 1),
        [DELAY],
        lambda code: steering.max_code - code,
    )
    return net.logic(
        "offset",
        max(span.bit_length(), steering.delay_bits),
        [above, below],
        lambda above, below: Mux(above[-1], 0, Mux(below[-1], span, above)),
        "the delay above the shortest, clamped",
    )


def _glided(
    net: Builder, offset: str, glide: Glide, channels: int, slot: Operand, filled: Operand
) -> str:
    width = net.operations[offset].shape.width + glide.extra_bits
    step = min(glide.step, (1 << width) - 1)
    before = Operand("glide_position", channels)
    started = net.logic("glide_started", 1, [slot, filled], lambda s, f: s.any() | f)
    target = net.define(
        "glide_target",
        Kind.WIRE,
        unsigned(width),
        [offset],
        lambda o: o.shift_left(glide.extra_bits),
    )
    up = net.logic("glide_room_up", signed(width + 2), [before, target], lambda p, t: p + step - t)
    down = net.logic(
        "glide_room_down", signed(width + 2), [before, target], lambda p, t: t + step - p
    )

    def move(position: Value, target: Value, up: Value, down: Value, started: Value) -> Value:
        return Mux(
            started & up[-1], position + step, Mux(started & down[-1], position - step, target)
        )

    net.logic(before.name, width, [before, target, up, down, started], move)
    shape = net.operations[offset].shape
    return net.define("glided", Kind.WIRE, shape, [before.name], lambda p: p[glide.extra_bits :])


def _taps(
    net: Builder,
    datapath: Datapath,
    steering: Steering,
    offset: str,
    slots: int,
    position: tuple[Operand, Operand, Operand],
) -> None:
    channel, slot, filled = position
    within = [channel] if datapath.channels > 1 else []
    channel_bits = (datapath.channels - 1).bit_length()
    sample = signed(datapath.input_format.width)
    line = Storage("line", slots << channel_bits)

    def address(place: Value, *channel: Value) -> Value:
        return Cat(*channel, place)

    net.define("line_write", Kind.STORE, sample, [INPUT, slot, *within], address, storage=line)
    shape = signed((2 * slots).bit_length() + 1)

    def behind(slot: Value, offset: Value, lag: int) -> Value:
        back = slot - offset[steering.delay_bits :] if len(offset) > steering.delay_bits else slot
        return back - lag if lag else back

    for lag in range(steering.order + 1):
        name = tap_name(lag)
        # The same operations for every tap, so that all are read in one stage.
        back = net.define(
            f"{name}_slot", Kind.TREE, shape, [slot, offset], partial(behind, lag=lag)
        )
        place = net.logic(f"{name}_place", range(slots), [back], lambda s: Mux(s[-1], s + slots, s))
        blank = net.logic(
            f"{name}_blank", 1, [back, filled], lambda s, f: s[-1] & ~f, "from before the reset"
        )
        word = net.define(
            f"{name}_word", Kind.READ, sample, [place, *within], address, storage=line
        )
        net.logic(
            name, sample, [word, blank], lambda w, b: Mux(b, 0, w), str(datapath.input_format)
        )


def _coefficients(net: Builder, steering: Steering, offset: str) -> None:
    bits = steering.delay_bits
    if not steering.tables:
        note = "the fraction, less a half"
        net.define(
            MU.upper(),
            Kind.WIRE,
            signed(bits),
            [offset],
            lambda o: Cat(o[: bits - 1], ~o[bits - 1]),
            note,
        )
    for name, table in steering.tables.items():
        _table(net, name.upper(), table, offset, bits)


def _table(net: Builder, name: str, table: Table, offset: str, bits: int) -> None:
    low_bits = table.low_bits

    def looked_up(label: str, words: tuple[int, ...]) -> str:
        rom = Storage(f"{label}_table", max(2, len(words)), words)
        shape = signed(max(abs(word).bit_length() for word in words) + 1)
        return net.define(
            label, Kind.READ, shape, [offset], lambda o: o[low_bits:bits], storage=rom
        )

    if not low_bits:
        looked_up(name, table.values)
        return
    value, slope = looked_up(f"{name}_base", table.values), looked_up(f"{name}_slope", table.slopes)
    low = net.define(
        f"{name}_low",
        Kind.WIRE,
        signed(low_bits + 1),
        [offset],
        lambda o: Cat(o[:low_bits], Const(0, 1)),
    )
    rise = net.product(f"{name}_rise", slope, low)
    net.logic(
        name,
        signed(table.width),
        [value, rise],
        lambda v, r: v + r.shift_right(low_bits) + r[low_bits - 1],
    )
