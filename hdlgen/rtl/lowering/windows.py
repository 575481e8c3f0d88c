"""The taps of output lanes that each have a position of their own, a few samples into the line.

The line stands still, and two sets of multiplexers choose from it. The first is shared, and moves a
window for all the lanes to the last lane's sample. The second moves a lane by the sample or so that
its own fraction decides. Either is left out where the ratio leaves no choice.
"""

from collections.abc import Sequence
from functools import cache

from hdlgen.graph.nodes import INPUT
from hdlgen.planning.hardware_plan import HardwarePlan
from hdlgen.rtl.lowering.line import add_line
from hdlgen.rtl.lowering.readers import Reader, Track
from hdlgen.rtl.lowering.ring import BITS_IN_A_LEVEL
from hdlgen.rtl.lowering.sequencer import LanePosition, Position
from hdlgen.rtl.lowering.slot import Slot
from hdlgen.rtl.netlist.formulas import Operand, Operator
from hdlgen.rtl.netlist.operations import Builder


class Windows:
    def __init__(
        self,
        net: Builder,
        slot: Slot,
        plan: HardwarePlan,
        tracks: Sequence[Track],
        position: Position,
    ) -> None:
        self._net, self._channels, self._whole = net, slot.channels, position.whole
        self._lanes = plan.lanes
        first = max(lane.least + lane.most_further for lane in position.lanes)
        most = self._whole if isinstance(self._whole, int) else sum(map(max, self._levels))
        ages = range(most + first + plan.datapath.oldest_tap + 1)
        reader = Reader(0, 0, tuple(age * slot.channels for age in ages))
        (self._line,) = add_line(net, slot, tracks, [reader], plan.line)
        self._shifted, self.tap = cache(self._add_shifted), cache(self._add_tap)

    @property
    def _levels(self) -> list[range]:
        """Each level of the shared multiplexers moves the window by one of these."""
        strides = (1 << bit for bit in range(0, (self._lanes - 1).bit_length(), BITS_IN_A_LEVEL))
        return [range(0, min(self._lanes, each << BITS_IN_A_LEVEL), each) for each in strides]

    def _add_tap(self, track: Track, stem: str, lane: LanePosition, lag: int) -> Operand:
        """Gives the sample that is `lag` behind that lane's own. Its name starts with `stem`."""
        age = lane.least + lag
        if isinstance(lane.further, int):
            return self._shifted(track, 0, age + lane.further)
        words = [self._shifted(track, 0, age + more) for more in range(lane.most_further + 1)]
        choice = Operator.SELECT(lane.further, *words)
        return self._net.logic(f"{stem}{INPUT}{lag}", self._net.shape(words[0]), choice)

    def _add_shifted(self, track: Track, level: int, age: int) -> Operand:
        """Gives that place in the window, once it has been moved by this level and those above."""
        if isinstance(self._whole, int) or level == len(self._levels):
            still = self._whole if isinstance(self._whole, int) else 0
            return self._line[track.lanes, track.name, (age + still) * self._channels]
        words = [self._shifted(track, level + 1, age + move) for move in self._levels[level]]
        low_bit = level * BITS_IN_A_LEVEL
        index = self._whole[low_bit : low_bit + (len(words) - 1).bit_length()]
        name, shape = f"{track.stem}window{level}_{age}", self._net.shape(words[0])
        return self._net.logic(name, shape, Operator.SELECT(index, *words))
