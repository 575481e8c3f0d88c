"""The delay line of a run-time core: a ring of slots, each with a sample of every channel."""

from functools import partial
from typing import NamedTuple

from amaranth import Cat, Mux, Value, signed

from hdlgen.fixed.formats import Format
from hdlgen.fixed.steering import Steering
from hdlgen.graph.nodes import INPUT
from hdlgen.rtl.netlist import Builder, Kind, Operand, Storage

# For the beat that is written while the one before it is read.
_SPARE_SLOTS = 1

_CHANNEL, _SLOT, _FILLED = (Operand(f"next_{name}", 1) for name in ("channel", "slot", "filled"))


class Position(NamedTuple):
    """Where a beat is written."""

    slots: int
    channels: int
    slot: Operand = _SLOT
    filled: Operand = _FILLED
    """Whether the line has been round once since reset."""

    @property
    def channel(self) -> list[Operand]:
        """Empty if there is only one."""
        return [_CHANNEL] * (self.channels > 1)


def tap_name(lag: int) -> str:
    return f"tap{lag}"


def add_position(net: Builder, steering: Steering, channels: int) -> Position:
    slots = steering.longest_lag + 1 + _SPARE_SLOTS
    position = Position(slots, channels)

    def counted(count: Value, period: int) -> Value:
        return Mux(count == period - 1, 0, count + 1)

    def next_slot(slot: Value, channel: Value | None = None) -> Value:
        moved = counted(slot, slots)
        return moved if channel is None else Mux(channel == channels - 1, moved, slot)

    def next_filled(filled: Value, slot: Value, channel: Value | None = None) -> Value:
        at_end = slot == slots - 1
        return filled | (at_end if channel is None else at_end & (channel == channels - 1))

    if position.channel:
        net.logic(_CHANNEL.name, range(channels), [_CHANNEL], partial(counted, period=channels))
    net.logic(_SLOT.name, range(slots), [_SLOT, *position.channel], next_slot)
    net.logic(_FILLED.name, 1, [_FILLED, _SLOT, *position.channel], next_filled)
    return position


def add_taps(net: Builder, steering: Steering, format: Format, offset: str, at: Position) -> None:
    """Every tap takes the same operations, so that all are read in one stage."""
    sample, wide_slot = signed(format.width), signed((2 * at.slots).bit_length() + 1)
    line = Storage("line", at.slots << (at.channels - 1).bit_length())

    def address(slot: Value, *channel: Value) -> Value:
        return Cat(*channel, slot)

    def behind(slot: Value, offset: Value, lag: int) -> Value:
        back = slot - offset[steering.delay_bits :] if len(offset) > steering.delay_bits else slot
        return back - lag if lag else back

    def wrapped(back: Value) -> Value:
        return Mux(back[-1], back + at.slots, back)

    def is_blank(back: Value, filled: Value) -> Value:
        return back[-1] & ~filled

    net.define("line_write", Kind.STORE, sample, [INPUT, at.slot, *at.channel], address, "", line)
    for lag in range(steering.order + 1):
        tap, slot_of_tap = tap_name(lag), partial(behind, lag=lag)
        back = net.define(f"{tap}_slot", Kind.TREE, wide_slot, [at.slot, offset], slot_of_tap)
        place = net.logic(f"{tap}_place", range(at.slots), [back], wrapped)
        blank = net.logic(f"{tap}_blank", 1, [back, at.filled], is_blank, "from before the reset")
        word = net.define(f"{tap}_word", Kind.READ, sample, [place, *at.channel], address, "", line)
        net.logic(tap, sample, [word, blank], lambda word, blank: Mux(blank, 0, word), str(format))
