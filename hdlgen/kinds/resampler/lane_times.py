"""The netlist's operations that turn the time of a beat's last output into each lane's position.

That time is a sample of the input beat, and a phase. The output i lanes before it is i steps
earlier, which moves it back by some whole samples and gives it a phase of its own.
"""

import math
from abc import ABC, abstractmethod
from fractions import Fraction
from functools import cached_property

from amaranth import signed

from hdlgen.kinds.resampler.sequencer import PhaseSequencer
from hdlgen.rtl.lowering.sequencer import LanePosition, Position
from hdlgen.rtl.lowering.slot import TIME, Slot
from hdlgen.rtl.netlist.formulas import Formula, Operand, concatenated, mux, times
from hdlgen.rtl.netlist.operations import Builder, Kind

FINE_TIME, LANE_STEP, REMAINDER = "slot_fine_time", "slot_step", "slot_remainder"


class _LaneTimes(ABC):
    def __init__(self, net: Builder, sequencer: PhaseSequencer, slot: Slot) -> None:
        self._net, self._sequencer, self._slot = net, sequencer, slot
        self._lanes, self._phases = sequencer.lanes, sequencer.phases

    def position(self) -> Position:
        whole, phase = self._last_lane
        count = self._sequencer.out_lanes
        earlier = [self._earlier(f"lane{lane}_", count - 1 - lane) for lane in range(count - 1)]
        return Position(whole, phase, [*earlier, LanePosition(0, 0, 0, phase)])

    @cached_property
    def _last_lane(self) -> tuple[int | Operand, int | Operand]:
        """Gives its distance from the beat's newest sample, and its phase."""
        return self._add_last_lane()

    def _add_last_lane(self) -> tuple[int | Operand, int | Operand]:
        net, lanes, phases = self._net, self._lanes, self._phases
        time = self._slot.told(TIME, range(lanes * phases))
        if lanes == 1:
            return 0, time
        sample, rest = self._divided(time)
        whole = net.logic("beat_whole", range(lanes), lanes - 1 - sample)
        return whole, net.wire("beat_phase", (phases - 1).bit_length(), rest) if phases > 1 else 0

    def _divided(self, time: Operand) -> tuple[Formula, Formula]:
        """Gives the quotient and the rest by the phases. Long division finds a bit at a time."""
        net, phases, quotient = self._net, self._phases, []
        if phases.bit_count() == 1:
            return time >> phases.bit_length() - 1, time
        for bit in reversed(range((self._lanes - 1).bit_length())):
            part = phases << bit
            quotient.append(net.logic(f"beat_sample_bit{bit}", 1, time > part - 1))
            less = mux(time > part - 1, time - part, time)
            time = net.logic(f"beat_time_rest{bit}", range(part), less)
        return concatenated(*quotient), time

    @abstractmethod
    def _earlier(self, stem: str, steps: int) -> LanePosition:
        """Adds the position of the output that is so many steps before the last."""


class ExactLanes(_LaneTimes):
    """An exact ratio comes back to the same few times, so much of a position may never change.

    Counted in phases, the last lane's time starts at T and moves on by S, modulo a beat of Q P. So
    it takes only the values T + n gcd(S, Q P), and its phase only T + n gcd(S, P).
    """

    @cached_property
    def _step(self) -> Fraction:
        return self._sequencer.ratio * self._phases

    def _times_modulo(self, period: int) -> tuple[Fraction, Fraction]:
        """Gives the least and the greatest that the last lane's time can be, modulo the period."""
        count = self._sequencer.out_lanes
        stride = count * self._step
        apart = Fraction(math.gcd(stride.numerator, period), stride.denominator)
        least = (count - 1) * self._step % apart
        return least, least + period - apart

    @cached_property
    def _last_lane(self) -> tuple[int | Operand, int | Operand]:
        first, last = (
            time // self._phases for time in self._times_modulo(self._lanes * self._phases)
        )
        least, greatest = map(int, self._times_modulo(self._phases))
        if first == last and least == greatest:
            return self._lanes - 1 - first, least
        whole, phase = self._add_last_lane()
        return (
            self._lanes - 1 - first if first == last else whole,
            least if least == greatest else phase,
        )

    def _earlier(self, stem: str, steps: int) -> LanePosition:
        net, phases = self._net, self._phases
        samples, back = divmod(steps * self._step, phases)
        least, greatest = (time - back for time in self._times_modulo(phases))
        if math.floor(least) == math.floor(greatest):
            return LanePosition(samples + (least < 0), 0, 0, math.floor(least) % phases)
        shape = signed(phases.bit_length() + 1)
        own = net.logic(f"{stem}time", shape, self._less(stem, back))
        wrapped = own if phases.bit_count() == 1 else mux(own[-1], own + phases, own)
        phase = net.logic(f"{stem}phase", range(phases), wrapped)
        if (least < 0) == (greatest < 0):
            return LanePosition(samples + (least < 0), 0, 0, phase)
        return LanePosition(samples, net.wire(f"{stem}is_further", 1, own[-1]), 1, phase)

    def _less(self, stem: str, back: Fraction) -> Formula:
        """Gives the last lane's phase less `back`, rounded down. What is left of a phase counts."""
        (_, phase), count = self._last_lane, self._sequencer.out_lanes
        parts = (count * self._step).denominator
        unseen = (count - 1) * self._step % Fraction(1, parts)
        borrows_below = math.ceil((back % 1 - unseen) * parts)
        if not 0 < borrows_below < parts:
            assert isinstance(phase, Operand), "or this lane's phase would be fixed too"
            return phase - (int(back) + (borrows_below > 0))
        borrows = self._net.logic(f"{stem}borrows", 1, self._remainder < borrows_below)
        return phase - int(back) - borrows

    @cached_property
    def _remainder(self) -> Operand:
        parts = (self._sequencer.out_lanes * self._step).denominator
        return self._slot.told(REMAINDER, range(parts))


class TunedLanes(_LaneTimes):
    def _earlier(self, stem: str, steps: int) -> LanePosition:
        net, sequencer = self._net, self._sequencer
        step, time = self._told
        bits, (_, shortest, longest) = net.shape(time).width, sequencer.steps
        least, most = math.floor(steps * shortest), math.ceil(steps * longest)
        back = net.define(
            f"{stem}back", Kind.TREE, net.shape(step).width + steps.bit_length(), times(step, steps)
        )
        own = net.logic(f"{stem}time", signed(bits + most.bit_length() + 1), time - back)
        phase_bits = (self._phases - 1).bit_length()
        phase = net.wire(f"{stem}phase", phase_bits, own[bits - phase_bits : bits])
        further = net.logic(f"{stem}further", range(most - least + 1), -least - (own >> bits))
        return LanePosition(least, further, most - least, phase)

    @cached_property
    def _told(self) -> tuple[Operand, Operand]:
        """These are the step, and the last lane's phase with all its bits."""
        sequencer = self._sequencer
        assert sequencer.tuning is not None
        step = self._slot.told(LANE_STEP, sequencer.tuning.width)
        return step, self._slot.told(FINE_TIME, range(sequencer.counted_units))
