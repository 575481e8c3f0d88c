"""What a line holds, and who reads it."""

from typing import NamedTuple

from hdlgen.graph.nodes import INPUT
from hdlgen.rtl.lowering.lanes import Lanes
from hdlgen.rtl.netlist.formulas import Operand


class Track(NamedTuple):
    """One signal on a line, with a word from each lane. I and Q are a track each."""

    lanes: Lanes
    source: str
    """This is the signal that is written."""
    name: str = INPUT
    """A kernel reads it by this name."""
    at_rest: int = 0
    """It had this value before the reset."""

    @property
    def stem(self) -> str:
        own = "" if self.name == INPUT else f"{self.name}_"
        return self.lanes.owner + self.lanes.prefix + own


class Reader(NamedTuple):
    """A window on every track of a line. The lanes of a kernel overlap, and so share one."""

    whole: int | Operand
    """The window starts this many samples of its own channel behind the newest."""
    longest_whole: int
    """For a reader that stands still, this is `whole`."""
    ages: tuple[int, ...]
    """These are its taps. An age counts the samples of every channel, from the window's start."""
    prefix: str = ""
    """This tells its operations from those of the line's other readers."""
