"""An accumulator for fixed, mirrored taps, in the turns that `planning/fixed_taps.py` gives them.

Tables say, for each turn of each slot, which two samples a multiplier gets and their weight. Each
of those samples has its own reader on the line. Nothing is rounded before the total.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import product

from amaranth import Shape, signed

from hdlgen.planning.fixed_taps import PairSchedule
from hdlgen.planning.hardware_plan import HardwarePlan
from hdlgen.rtl.lowering.kernel import add_output
from hdlgen.rtl.lowering.readers import Reader
from hdlgen.rtl.lowering.slot import TIME, Slot
from hdlgen.rtl.netlist.formulas import Formula, Operand, Operator, concatenated, mux
from hdlgen.rtl.netlist.operations import Builder, Kind, Operation, Storage

# Beyond this many channels, the totals that wait for their next slot are better kept in a RAM.
_MOST_WAITING_TOTALS = 8


class PairedAccumulator:
    """Its kernels read each of the `readers` by that one's prefix, as if it were an operation."""

    def __init__(self, net: Builder, plan: HardwarePlan, slot: Slot) -> None:
        self._net, self._datapath, self._slot = net, plan.datapath, slot
        self._schedules = PairSchedule.of(plan.datapath, slot.turns)
        self._slots = self._schedules[0].slots
        self._format = plan.datapath.formats[plan.datapath.graph.output]
        self._shape = signed(self._format.width)
        self.readers: list[Reader] = []

    def kernels(self, *, splits_rounding: bool) -> Iterator[dict[str, Operation]]:
        """Yields one for each output lane."""
        for lane, schedule in enumerate(self._schedules):
            net, stem = Builder(), f"phase{lane}_" if len(self._schedules) > 1 else ""
            net.stage = 1
            units = range(schedule.units)
            products = [self._add_product(net, schedule, unit, stem) for unit in units]
            self._add_total(net, products, self._start(schedule, stem))
            add_output(net, self._datapath, splits_rounding=splits_rounding)
            yield net.operations

    @cached_property
    def _slots_to_go(self) -> list[Operand]:
        return [self._slot.told(TIME, range(self._slots))] if self._slots > 1 else []

    @cached_property
    def _turn(self) -> list[Operand]:
        return [self._slot.turn] if self._slot.turns > 1 else []

    def _reader(self, name: str, whole: int | Operand) -> Operand:
        """A power of two of rows lets the addresses wrap round by themselves."""
        rows = 1 << (self._datapath.oldest_tap + 1).bit_length()
        longest = whole if isinstance(whole, int) else rows - 2
        self.readers.append(Reader(whole, longest, (0,), f"{name}_"))
        return Operand(f"{name}_")

    def _looked_up(self, name: str, shape: Shape, words: Sequence[int]) -> Operand:
        if len(words) == 1:
            return self._net.define(name, Kind.WIRE, shape, words[0])
        address = concatenated(*self._slots_to_go, *self._turn)
        return self._net.read(name, shape, Storage.table(name, words), address)

    def _add_product(self, net: Builder, schedule: PairSchedule, unit: int, stem: str) -> Operand:
        # The addresses have whole bits for the turn, and the words between repeat the last.
        turns = [min(t, schedule.turns - 1) for t in range(1 << (schedule.turns - 1).bit_length())]
        pairs = [schedule.pair(unit, *when) for when in product(range(self._slots), turns)]
        weights, *lags = zip(*pairs, strict=True)
        near, far = (
            self._reader(name, own[0] if len(own) == 1 else self._lag(name, own))
            for name, own in zip((f"{stem}near{unit}", f"{stem}far{unit}"), lags, strict=True)
        )
        bits = max(weight.denominator for weight in weights).bit_length() - 1
        mantissas = [int(weight * 2**bits) for weight in weights]
        weight_shape = signed(max(max(word, ~word).bit_length() for word in mantissas) + 1)
        weight = self._looked_up(f"{stem}B{unit}".upper(), weight_shape, mantissas)
        pair_width = self._datapath.input_format.width + 1
        pair = net.logic(f"pair{unit}", signed(pair_width), near + far)
        shape = signed(pair_width + weight_shape.width)
        exact = net.define(f"product{unit}", Kind.MULTIPLY, shape, Operator.MULTIPLY(pair, weight))
        # A middle tap that was halved to pair it with itself has a last bit that is always zero.
        return net.wire(f"term{unit}", self._shape, exact << self._format.fraction_bits - bits)

    def _lag(self, name: str, lags: Sequence[int]) -> Operand:
        return self._looked_up(f"{name}_lag", Shape.cast(range(max(max(lags), 1) + 1)), lags)

    def _start(self, schedule: PairSchedule, stem: str) -> Formula | int:
        """Gives what the total starts from, in the first turn of the first slot."""
        if (lag := schedule.plain_lag) is None:
            return 0
        if (first := self._schedules[0]).fetched_lag is None:
            sample = self._reader(f"{stem}middle", lag - (self._slots - 1))
        else:
            sample = Operand(self.readers[2 * first.units - 2].prefix)
        weight = schedule.taps[lag]
        return sample << self._format.fraction_bits + 1 - weight.denominator.bit_length()

    def _add_total(self, net: Builder, terms: Sequence[Operand], start: Formula | int) -> None:
        name, pending = self._datapath.graph.output, list(terms)
        for number in range(1, len(terms)):
            first, second, *others = pending
            pending = [*others, net.logic(f"{name}_{number}", self._shape, first + second)]
        so_far = start
        if self._slots > 1:
            so_far = mux(self._is_first_slot, start, self._waiting(net, name))
        if self._turn:
            so_far = mux(self._is_first_turn, so_far, Operand(name, 1))
        net.logic(name, self._shape, sum(pending, so_far), f"{self._format}, after the last turn")

    @cached_property
    def _is_first_slot(self) -> Operand:
        return self._net.logic("is_first_slot", 1, self._slots_to_go[0].equals(self._slots - 1))

    @cached_property
    def _is_first_turn(self) -> Operand:
        return self._net.logic("is_first_turn", 1, self._turn[0].equals(0))

    def _waiting(self, net: Builder, total: str) -> Operand:
        """Gives, in a slot's first turn, the total that its channel's last slot ended with."""
        others, turns = self._slot.channels - 1, self._slot.turns
        if turns == 1 or others >= _MOST_WAITING_TOTALS:
            return Operand(total, others * turns + 1)
        newer = Operand(total, 1)
        for number in range(others):
            own = Operand(f"{total}_waiting{number}", 1)
            net.logic(own.name, self._shape, mux(self._is_first_turn, newer, own))
            newer = own
        return newer
