"""What a netlist knows about the slot that is passing through it.

As a rule each beat is one slot, and the netlist counts the channels itself. Where a `Repeater`
holds the beat, the netlist is told about each trip through inputs. To an accumulator's netlist,
every turn is a trip of its own.
"""

from functools import cached_property

from hdlgen.rtl.netlist.formulas import Formula, Operand, Operator, mux
from hdlgen.rtl.netlist.operations import Builder

CHANNEL, TURN = "slot_channel", "slot_turn"
IS_NEW, ENDS_ROW, HAS_OUTPUT = "slot_is_new", "slot_ends_row", "slot_has_output"
TIME = "slot_time"
"""This is the next output's time less that of the newest input, in the sequencer's fractions."""
CARRIED = "carried"
"""A block takes the side ports of a later one as a single port of this name."""


def side_port(name: str) -> str:
    """Names the netlist's input for a side port."""
    return f"in_{name}"


class Slot:
    """Each property adds its operations when it is first asked for. A list is empty where the
    answer is the same for every slot."""

    def __init__(
        self, net: Builder, channels: int, turns: int, *, is_repeated: bool, is_always_new: bool
    ) -> None:
        self._net, self.is_repeated, self._is_always_new = net, is_repeated, is_always_new
        self.channels, self.turns = channels, turns
        self.lines = channels
        """A line in RAM stores this many signals. As a rule, each channel is one."""
        self.inputs: list[str] = []

    @property
    def period(self) -> int:
        """It counts the trips from one sample of a channel to its next."""
        return self.channels * self.turns

    @cached_property
    def channel(self) -> list[Operand]:
        if self.channels == 1:
            return []
        if self.is_repeated:
            return [self.told(CHANNEL, range(self.channels))]
        channel = Operand("next_channel", 1)
        following = Operator.NEXT_COUNT(channel, self.channels)
        self._net.logic(channel.name, range(self.channels), following)
        return [channel]

    @property
    def line(self) -> list[Operand]:
        """This says which of the `lines` its channel reads."""
        return self.channel

    def line_times(self, name: str, stride: int) -> Operand:
        """Adds that line's number times `stride`, which a counter gives with no multiplier."""
        count, period = Operand(f"next_{name}", 1), self.channels * stride
        following: Formula = Operator.NEXT_COUNT(count, period, stride)
        if self.turns > 1:
            following = mux(self.turn.equals(self.turns - 1), following, count)
        self._net.logic(count.name, range(period), following)
        return count

    @cached_property
    def turn(self) -> Operand:
        return self.told(TURN, range(self.turns))

    @cached_property
    def is_new(self) -> list[Operand]:
        """This says whether its sample is yet to be stored."""
        return [] if self._is_always_new else [self.told(IS_NEW, 1)]

    @property
    def stores(self) -> list[Operand]:
        """This says whether it writes its sample to a line in RAM."""
        return self.is_new

    @cached_property
    def ends_row(self) -> list[Operand]:
        """This says whether the next trip is the first of a later instant."""
        if self.is_repeated:
            return [self.told(ENDS_ROW, 1)]
        last = self.channels - 1
        return [self._net.logic("ends_row", 1, channel.equals(last)) for channel in self.channel]

    def told(self, name: str, shape: range | int) -> Operand:
        """Adds an input of that name, through which the netlist is told."""
        self.inputs.append(name)
        return self._net.input(name, shape)
