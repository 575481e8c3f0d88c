"""A sequencer in hardware: the operations that give a whole beat its position."""

from collections.abc import Sequence
from typing import NamedTuple

from hdlgen.fixed.sequencer import Sequencer
from hdlgen.rtl.lowering.slot import Slot, side_port
from hdlgen.rtl.netlist.formulas import Operand
from hdlgen.rtl.netlist.operations import Builder


class LanePosition(NamedTuple):
    """An output lane reads the line `least + further` samples behind the beat's last lane."""

    least: int
    further: int | Operand
    most_further: int
    fraction: int | Operand


class Position(NamedTuple):
    """Each is a constant, or the result of an operation."""

    whole: int | Operand
    """One that moves leaves out the sequencer's `least_whole`."""
    fraction: int | Operand
    lanes: Sequence[LanePosition] = ()
    """Where the rate changes, each output lane has its own. `whole` is then that of the last lane,
    counted from the newest sample of the input beat."""
    lane_fractions: Sequence[int | Operand] = ()
    """If consecutive lanes differ in their fractions alone, these take the place of `fraction`."""


class Positioning:
    """As it stands, this suits a sequencer whose position never changes."""

    def __init__(self, net: Builder, sequencer: Sequencer, slot: Slot) -> None:
        self.net, self.sequencer, self.slot = net, sequencer, slot

    def add(self) -> Position:
        if not self.sequencer.is_constant:
            raise NotImplementedError(f"{type(self.sequencer).__name__} needs its own Positioning")
        return Position(self.sequencer.longest_whole, fraction=0)

    def code(self, port: str) -> Operand:
        """Adds an input with the code that the beat has on that side port. It is not clamped."""
        (codes,) = (side.codes for side in self.sequencer.side_ports if side.name == port)
        return self.slot.told(side_port(port), codes.width)


def add_sequencer(net: Builder, sequencer: Sequencer, slot: Slot) -> Position:
    return sequencer.kind.own("hardware", Positioning)(net, sequencer, slot).add()
