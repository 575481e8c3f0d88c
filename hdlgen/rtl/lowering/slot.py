"""What a netlist knows about the slot that is passing through it.

As a rule each beat is one slot, and the netlist counts the channels itself. Where a beat has
several slots, a `Repeater` makes them, and tells the netlist about each through an input.
"""

from functools import cached_property, partial

from amaranth import Shape, Value

from hdlgen.rtl.arithmetic import next_count
from hdlgen.rtl.netlist.operations import Builder, Kind, Operand

CHANNEL, TURN, FRACTION = "slot_channel", "slot_turn", "slot_fraction"
IS_NEW, ENDS_ROW = "slot_is_new", "slot_ends_row"


def side_port(name: str) -> str:
    """Names the netlist's input for a side port."""
    return f"in_{name}"


class Slot:
    """Each property adds its operations when it is first asked for. A list is empty where the
    answer is the same for every slot."""

    def __init__(self, net: Builder, channels: int, turns: int, *, is_repeated: bool) -> None:
        self._net, self._is_repeated = net, is_repeated
        self.channels, self.turns = channels, turns
        self.inputs: list[str] = []

    @property
    def period(self) -> int:
        """It counts the slots from one sample of a channel to its next."""
        return self.channels * self.turns

    @cached_property
    def channel(self) -> list[Operand]:
        if self.channels == 1:
            return []
        if self._is_repeated:
            return [self.told(CHANNEL, range(self.channels))]
        channel = Operand("next_channel", 1)
        step = partial(next_count, period=self.channels)
        self._net.logic(channel.name, range(self.channels), [channel], step)
        return [channel]

    @cached_property
    def turn(self) -> Operand:
        return self.told(TURN, range(self.turns))

    @cached_property
    def is_new(self) -> list[Operand]:
        """Whether its sample is yet to be stored."""
        return [self.told(IS_NEW, 1)] if self._is_repeated else []

    @cached_property
    def ends_row(self) -> list[Operand]:
        """Whether the next slot is the first of a later instant."""
        if self._is_repeated:
            return [self.told(ENDS_ROW, 1)]
        last = self.channels - 1
        return [
            Operand(self._net.logic("ends_row", 1, [channel], lambda number: number == last))
            for channel in self.channel
        ]

    def told(self, name: str, shape: range | int) -> Operand:
        """Adds an input of that name, through which the netlist is told."""
        net, stage = self._net, self._net.stage
        net.stage = 0
        self.inputs.append(net.define(name, Kind.INPUT, Shape.cast(shape), [], Value.cast))
        net.stage = stage
        return Operand(name)
