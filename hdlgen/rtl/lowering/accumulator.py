"""An FIR filter whose taps take turns at a few multipliers.

With U of them, turn t has the taps from t U on. The line gives those samples, and each multiplier's
table their coefficients. Nothing is rounded before the total, so the order does not matter, and the
result is that of the graph. The logic depends on U alone: more taps are only more turns.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction

import numpy as np
from amaranth import Cat, Mux, Shape, Value, signed

from hdlgen.fixed.datapath import Datapath
from hdlgen.fixed.variables import CoefficientTable
from hdlgen.graph.nodes import INPUT
from hdlgen.graph.passes.digits import signed_digits
from hdlgen.graph.reduction import transfer_function
from hdlgen.planning.hardware_plan import Accumulation
from hdlgen.rtl.arithmetic import Addend, add
from hdlgen.rtl.lowering.kernel import add_output
from hdlgen.rtl.lowering.slot import Slot
from hdlgen.rtl.lowering.variables import add_table
from hdlgen.rtl.netlist.operations import Builder, Kind, Operand, Operation


class Accumulator:
    def __init__(self, net: Builder, datapath: Datapath, slot: Slot, sharing: Accumulation) -> None:
        self._net, self._datapath, self._slot, self._sharing = net, datapath, slot, sharing
        self._format = datapath.formats[datapath.graph.output]
        self._is_first = net.logic("is_first_turn", 1, [slot.turn], lambda turn: turn == 0)

    @property
    def longest_whole(self) -> int:
        return self._datapath.sequencer.longest_whole + self._sharing.units * (
            self._sharing.turns - 1
        )

    def add_whole(self, whole: int | str) -> str:
        """Adds the distance from the newest sample to this turn's first tap."""

        def later(turn: Value, whole: Value | int = whole) -> Value:
            lag = _times(turn, self._sharing.units)
            return lag if isinstance(whole, int) and not whole else lag + whole

        sources = [self._slot.turn, *([Operand(whole)] if isinstance(whole, str) else [])]
        return self._net.logic("turn_whole", range(self.longest_whole + 1), sources, later)

    def kernel(self, fraction: int | str, *, stepwise_output: bool) -> dict[str, Operation]:
        """Gives what `kernel_operations` does, less the coefficients, which I and Q share."""
        coefficients, datapath = self._add_coefficients(fraction), self._datapath
        net = Builder()
        net.stage, products = 1, []
        for unit, name in enumerate(coefficients):
            width = datapath.input_format.width + self._net.operations[name].shape.width
            factors: list[str | Operand] = [Operand(INPUT, unit * datapath.channels), name]
            products.append(
                net.define(f"product{unit}", Kind.MULTIPLY, signed(width), factors, Value.__mul__)
            )
        # The format holds the magnitudes of all the products, and so any total on the way.
        shape, note = signed(self._format.width), f"{self._format}, after the last turn"
        self._add_total(net, datapath.graph.output, shape, products, Value.__add__, 0, note)
        add_output(net, datapath, stepwise=stepwise_output)
        return net.operations

    def _add_total(
        self,
        net: Builder,
        name: str,
        shape: Shape,
        terms: Sequence[str],
        join: Callable[[Value, Value], Value],
        start: int,
        note: str,
    ) -> str:
        """Adds the running total of the terms of all the turns so far."""
        pending = list(terms)
        for number in range(1, len(terms)):
            first, second, *others = pending
            pending = [
                *others,
                net.logic(f"{name}_{number}", shape, [first, second], Value.__add__),
            ]

        def total(before: Value, is_first: Value, term: Value) -> Value:
            return join(Mux(is_first, start, before), term)

        return net.logic(name, shape, [Operand(name, 1), self._is_first, *pending], total, note)

    def _add_coefficients(self, fraction: int | str) -> list[str]:
        net, tables = self._net, self._tap_tables()
        units, turns = self._sharing.units, self._sharing.turns
        entries, low_bits = len(tables[0].values), tables[0].low_bits
        # With a power of two of turns the address needs no adder, unless that doubles the tables.
        padded = 1 << (turns - 1).bit_length()
        is_free = (entries * padded - 1).bit_length() == (entries * turns - 1).bit_length()
        stride = padded if is_free else turns

        def address(turn: Value, fraction: Value) -> Value:
            entry = fraction[low_bits:]
            return Cat(
                fraction[:low_bits], Cat(turn, entry) if is_free else _times(entry, stride) + turn
            )

        place = self._slot.turn.name
        if isinstance(fraction, str):
            bits, kind = (
                low_bits + (entries * stride - 1).bit_length(),
                Kind.WIRE if is_free else Kind.TREE,
            )
            place = net.define("table_place", kind, Shape(bits), [place, fraction], address)
        names = [
            add_table(net, f"B{unit}", _interleaved(tables[unit::units], tables[0], stride), place)
            for unit in range(units)
        ]
        if (rest := len(tables)) == self._datapath.oldest_tap:
            names[rest % units] = self._with_rest(names, names[rest % units])
        return names

    def _tap_tables(self) -> list[CoefficientTable]:
        """The last tap has no table, if it is what the others leave of 1."""
        if variables := self._datapath.variables.values():
            return [table for table in variables if isinstance(table, CoefficientTable)]
        taps, one = transfer_function(self._datapath.graph).b, 1 << self._format.fraction_bits
        taps += (Fraction(0),) * (self._datapath.oldest_tap + 1 - len(taps))
        return [CoefficientTable((int(tap * one),)) for tap in taps]

    def _with_rest(self, coefficients: Sequence[str], own: str) -> str:
        """The last tap has zeros in its table, and takes what is left in the last turn."""
        net, one = self._net, 1 << self._format.fraction_bits
        tables = self._tap_tables()
        rests = one - np.sum([table.knots for table in tables], axis=0)
        # Between two entries, each of the others can add its bulge and its rounding.
        peak = int(abs(rests).max()) + sum(t.bulge + bool(t.low_bits) for t in tables)
        width = max(peak.bit_length() + 1, net.operations[own].shape.width)
        note = "what the taps so far leave of 1"
        rest = self._add_total(net, "REST", signed(width), coefficients, Value.__sub__, one, note)

        def choose(turn: Value, rest: Value, own: Value) -> Value:
            return Mux(turn == self._sharing.turns - 1, rest, own)

        return net.logic(f"{own}_OR_REST", signed(width), [self._slot.turn, rest, own], choose)


def _interleaved(
    tables: Sequence[CoefficientTable], like: CoefficientTable, stride: int
) -> CoefficientTable:
    """Entry e of table t goes to e * stride + t. Zeros fill the rest."""

    def merged(columns: list[tuple[int, ...]], length: int) -> tuple[int, ...]:
        columns += [(0,) * length] * (stride - len(columns))
        return tuple(word for row in zip(*columns, strict=True) for word in row)

    return CoefficientTable(
        merged([table.values for table in tables], len(like.values)),
        merged([table.slopes for table in tables], len(like.slopes)),
        like.low_bits,
        merged([table.bends for table in tables], len(like.bends)),
    )


def _times(word: Value, factor: int) -> Value:
    """Multiplies in shifts and adds."""
    return add([Addend(sign, word, shift) for sign, shift in signed_digits(Fraction(factor))])
