"""What a `Repeater` asks about each row of slots. A row has one slot for each channel."""

from collections.abc import Mapping
from typing import ClassVar

from amaranth import Module, Value

from hdlgen.fixed.sequencer import Sequencer
from hdlgen.rtl.handshakes.control import ALWAYS
from hdlgen.rtl.proof.timing_rule import Timebase, TimingRule


class Cadence:
    """Each input has one row, with an output. A sequencer with other rates needs a subclass."""

    promise: ClassVar[str] = "Each input completes exactly one output."
    own_ports: ClassVar[tuple[str, ...]] = ()
    """It reads these side ports itself. The others are held with the beat, for the netlist."""

    is_new: Value = ALWAYS
    """This says whether the row is the first for its input."""
    is_done: Value = ALWAYS
    """This says whether the row is the last for its input."""
    has_output: Value = ALWAYS
    told: Mapping[str, Value] = {}
    """The netlist is told these about each slot of the row."""
    ahead: Value | int = 0
    """This is the next output's time less that of the newest input, in the units of `timebase`."""
    timebase = Timebase()

    def __init__(
        self,
        m: Module,
        sequencer: Sequencer,
        ports: Mapping[str, Value],
        loads: Value,
        ends_row: Value,
    ) -> None:
        """`loads` is high as an instant's first beat is taken, and `ends_row` as a row ends."""

    def invariants(self, rule: TimingRule) -> Mapping[str, Value]:
        """These hold in every clock after a reset. None of them is part of the hardware."""
        return {}

    def keeps(self, rule: TimingRule) -> Value:
        """This is high for as long as the `promise` is kept."""
        return rule.is_kept()
