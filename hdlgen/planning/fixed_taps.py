"""A block that divides its rate by a whole number, or doubles it, has fixed taps.

They are mirrored, so two samples are added ahead of each product. And an output needs only its
nearest taps at the last moment, so a block that keeps one sample in M works on each output during
all the M slots that lead up to it. With one multiplier, 2 turns, M = 2 and 15 half-band taps:

    slots to go      1                       0
    turn             0           1           0           1
    taps             6 and 8     4 and 10    2 and 12    0 and 14
    lags in the line 5 and 7     3 and 9     2 and 12    0 and 14

The middle tap is a half, so it takes no product: the total starts from it. It needs a reader of its
own on the line, unless there is an idle turn to fetch it in.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from hdlgen.bisection import first_enough
from hdlgen.filters.rate_change import comb_taps
from hdlgen.fixed.datapath import Datapath

Taps = Sequence[Fraction]


def taps_by_phase(datapath: Datapath) -> Sequence[Taps]:
    """The list is empty unless the block changes the rate with fixed taps."""
    sequencer = datapath.sequencer
    steps, phases = sequencer.steps, sequencer.fraction_count
    is_exact = steps.shortest == steps.longest and steps.nominal.denominator == phases
    if sequencer.is_constant or sequencer.side_ports or sequencer.needs_a_ring or not is_exact:
        return []
    return datapath.fixed_taps


def comb_order(datapath: Datapath) -> int:
    """Gives 0 for a block that is no comb."""
    factor = datapath.sequencer.steps.nominal
    if factor < 2 or factor.denominator > 1 or datapath.oldest_tap % (factor - 1):
        return 0
    order = datapath.oldest_tap // (int(factor) - 1)
    return order if taps_by_phase(datapath) == [comb_taps(int(factor), order)] else 0


def can_be_paired(datapath: Datapath, lanes: int) -> bool:
    """Each phase needs an output lane of its own."""
    phases = taps_by_phase(datapath)
    has_the_lanes = lanes == 1 and datapath.sequencer.lanes_out(lanes) == len(phases)
    return has_the_lanes and all(_trimmed(taps) == _trimmed(taps)[::-1] for taps in phases)


class Pair(NamedTuple):
    """The samples at these two lags are added, and then multiplied by the weight."""

    weight: Fraction
    near: int
    far: int


@dataclass(frozen=True)
class PairSchedule:
    """This says which pair of one phase's taps each multiplier has, in each turn of each slot."""

    taps: Taps
    slots: int
    """This many lead up to each output."""
    turns: int
    fetched_lag: int | None = None
    """If the last multiplier's first turn is idle, it reads the block's plain tap from this lag."""

    @classmethod
    def of(cls, datapath: Datapath, turns: int) -> list["PairSchedule"]:
        slots = math.ceil(datapath.sequencer.steps.nominal)
        first, *others = [cls(taps, slots, turns) for taps in taps_by_phase(datapath)]
        plain = [each.plain_lag for each in (first, *others) if each.plain_lag is not None]
        if len(plain) == 1 and len(first.pairs) < first.units * slots * turns:
            first = replace(first, fetched_lag=plain[0])
        return [first, *others]

    @cached_property
    def _middle(self) -> Fraction:
        used = [lag for lag, weight in enumerate(self.taps) if weight]
        return Fraction(used[0] + used[-1], 2)

    @cached_property
    def plain_lag(self) -> int | None:
        """A middle tap that is a power of two takes no multiplier, if the first slot has it."""
        lag, rest = divmod(self._middle, 1)
        is_plain = not rest and self.taps[lag].numerator == 1 and lag >= self.slots - 1
        return lag if is_plain else None

    @cached_property
    def pairs(self) -> list[Pair]:
        """They go from the outside in. A middle tap is paired with itself, at half its weight."""
        return [
            Pair(weight / (2 if lag == self._middle else 1), lag, int(2 * self._middle) - lag)
            for lag, weight in enumerate(self.taps)
            if weight and lag <= self._middle and lag != self.plain_lag
        ]

    @property
    def units(self) -> int:
        return math.ceil(len(self.pairs) / (self.slots * self.turns))

    def pair(self, unit: int, slots_to_go: int, turn: int) -> Pair:
        """Its lags count from that slot's own sample. An idle turn has no weight."""
        rank = (slots_to_go * self.turns + self.turns - 1 - turn) * self.units + unit
        if self.fetched_lag is not None and rank == self.units * self.slots * self.turns - 1:
            return Pair(Fraction(0), self.fetched_lag - slots_to_go, 0)
        if rank >= len(self.pairs):
            return Pair(Fraction(0), 0, 0)
        weight, near, far = self.pairs[rank]
        return Pair(weight, near - slots_to_go, far - slots_to_go)


def fewest_turns(datapath: Datapath, most: int) -> int:
    """This many take no more multipliers or readers than the `most` would."""

    def needs(turns: int) -> tuple[int, int]:
        schedules = PairSchedule.of(datapath, turns)
        return sum(each.units for each in schedules), readers(schedules)

    longest = max(len(each.pairs) for each in PairSchedule.of(datapath, 1)) + 1
    least = needs(min(most, longest))
    return first_enough(lambda turns: needs(turns) <= least, min(most, longest))


def readers(schedules: Sequence[PairSchedule]) -> int:
    """Counts the samples that are read from the line in each turn."""
    is_fetched = schedules[0].fetched_lag is not None
    return sum(2 * s.units + (s.plain_lag is not None and not is_fetched) for s in schedules)


def _trimmed(taps: Taps) -> Taps:
    used = [lag for lag, weight in enumerate(taps) if weight]
    return taps[used[0] : used[-1] + 1]
