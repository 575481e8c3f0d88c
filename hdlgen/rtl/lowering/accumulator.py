"""An FIR filter whose taps take turns at a few multipliers.

With U of them, turn t has the taps from t U on. The line gives those samples, and each multiplier's
table their coefficients. Nothing is rounded before the total, so the order does not matter, and the
result is that of the graph. The logic depends on U alone: more taps are only more turns.
"""

import operator
from collections.abc import Callable, Sequence
from fractions import Fraction

import numpy as np
from amaranth import Shape, signed

from hdlgen.fixed.datapath import Datapath
from hdlgen.fixed.variables import CoefficientTable
from hdlgen.graph.nodes import INPUT
from hdlgen.graph.reduction import transfer_function
from hdlgen.planning.hardware_plan import Sharing
from hdlgen.rtl.lowering.kernel import add_output
from hdlgen.rtl.lowering.slot import Slot
from hdlgen.rtl.lowering.tap_tables import end_to_end, mirror_of
from hdlgen.rtl.lowering.variables import add_table
from hdlgen.rtl.netlist.formulas import Formula, Operand, Operator, concatenated, mux, times
from hdlgen.rtl.netlist.operations import Builder, Kind, Operation

# Up to this depth a table takes no more block RAM for being padded, nor less for being halved.
_MOST_PADDED_WORDS = 512


class Accumulator:
    def __init__(self, net: Builder, datapath: Datapath, slot: Slot, sharing: Sharing) -> None:
        self._net, self._datapath, self._slot = net, datapath, slot
        self._units, self._turns = sharing.units(datapath.oldest_tap + 1), sharing.turns
        self._format = datapath.formats[datapath.graph.output]
        self._is_first = net.logic("is_first_turn", 1, slot.turn.equals(0))

    def add_whole(self, whole: int | Operand, longest: int) -> tuple[Operand, int]:
        """Adds the distance from the newest sample to this turn's first tap, and gives its most."""
        lag = times(self._slot.turn, self._units)
        later, longest = (
            lag if whole == 0 else lag + whole,
            longest + self._units * (self._turns - 1),
        )
        return self._net.logic("turn_whole", range(longest + 1), later), longest

    def kernel(self, fraction: int | Operand, *, splits_rounding: bool) -> dict[str, Operation]:
        """Gives what `kernel_operations` does, less the coefficients, which I and Q share."""
        coefficients, datapath = self._add_coefficients(fraction), self._datapath
        net = Builder()
        net.stage, products = 1, []
        for unit, coefficient in enumerate(coefficients):
            shape = signed(datapath.input_format.width + self._net.shape(coefficient).width)
            product = Operator.MULTIPLY(Operand(INPUT, unit * datapath.channels), coefficient)
            products.append(net.define(f"product{unit}", Kind.MULTIPLY, shape, product))
        # The format holds the magnitudes of all the products, and so any total on the way.
        shape, note = signed(self._format.width), f"{self._format}, after the last turn"
        self._add_total(net, datapath.graph.output, shape, products, operator.add, 0, note)
        add_output(net, datapath, splits_rounding=splits_rounding)
        return net.operations

    def _add_total(
        self,
        net: Builder,
        name: str,
        shape: Shape,
        terms: Sequence[Operand],
        join: Callable[[Formula, Formula], Formula],
        start: int,
        note: str,
    ) -> Operand:
        """Adds the running total of the terms of all the turns so far."""
        pending = list(terms)
        for number in range(1, len(terms)):
            first, second, *others = pending
            pending = [*others, net.logic(f"{name}_{number}", shape, first + second)]
        so_far = mux(self._is_first, start, Operand(name, 1))
        return net.logic(name, shape, join(so_far, pending[0]), note)

    def _add_coefficients(self, fraction: int | Operand) -> list[Operand]:
        net, tables = self._net, self._tap_tables()
        units, turns, taps = self._units, self._turns, self._datapath.oldest_tap + 1
        place = turn = self._slot.turn
        rest, stride, low_bits = len(tables), 1, tables[0].low_bits
        if isinstance(fraction, Operand):
            entry: Formula = fraction[low_bits:]
            is_deep = len(tables[0].values) * turns > _MOST_PADDED_WORDS
            if is_deep and units == 1 and (mirror := mirror_of(tables, taps)):
                tables, (turn, entry) = mirror.halves, self._add_mirrored(fraction, mirror.axis)
            # With a power of two of entries the address needs no adder.
            entries = len(tables[0].values)
            entry_bits = (entries - 1).bit_length()
            stride = entries if is_deep else 1 << entry_bits
            row: Formula
            if stride.bit_count() == 1:
                kind, row = Kind.WIRE, concatenated(turn, entry[:entry_bits])
            else:
                kind, row = Kind.TREE, times(turn, stride) + entry
            address = concatenated(row, fraction[:low_bits])
            bits = low_bits + (turns * stride - 1).bit_length()
            place = net.define("table_place", kind, bits, address, order=[turn])
        names = [
            add_table(net, f"B{u}", end_to_end(tables[u::units], tables[0], turns, stride), place)
            for u in range(units)
        ]
        if rest < taps:
            names[rest % units] = self._with_rest(names, names[rest % units])
        return names

    def _add_mirrored(self, fraction: Operand, axis: int) -> tuple[Operand, Operand]:
        """Adds the tap and the entry at which the stored half has this turn's coefficient."""
        net, turn, last = self._net, self._slot.turn, self._turns - 1
        is_image = net.logic("is_mirror_image", 1, fraction > axis // 2)
        return (
            net.logic("table_tap", range(last + 1), mux(is_image, last - turn, turn)),
            net.logic(
                "table_entry", range(axis // 2 + 1), mux(is_image, axis - fraction, fraction)
            ),
        )

    def _tap_tables(self) -> list[CoefficientTable]:
        """The last tap has no table, if it is what the others leave of 1."""
        if variables := self._datapath.variables.values():
            return [table for table in variables if isinstance(table, CoefficientTable)]
        taps, one = transfer_function(self._datapath.graph).b, 1 << self._format.fraction_bits
        taps += (Fraction(0),) * (self._datapath.oldest_tap + 1 - len(taps))
        return [CoefficientTable((int(tap * one),)) for tap in taps]

    def _with_rest(self, coefficients: Sequence[Operand], own: Operand) -> Operand:
        """The last tap takes what the others leave. With several units, its table has zeros."""
        net, one = self._net, 1 << self._format.fraction_bits
        tables = self._tap_tables()
        rests = one - np.sum([table.knots for table in tables], axis=0)
        # Between two entries, each of the others can add its bulge and its rounding.
        peak = int(abs(rests).max()) + sum(t.bulge + bool(t.low_bits) for t in tables)
        width = max(peak.bit_length() + 1, net.shape(own).width)
        note = "what the taps so far leave of 1"
        rest = self._add_total(net, "REST", signed(width), coefficients, operator.sub, one, note)
        turn, rest = self._slot.turn, Operand(rest.name, int(self._units == 1))
        chosen = mux(turn.equals(self._turns - 1), rest, own)
        return net.logic(f"{own.name}_OR_REST", signed(width), chosen, order=[turn, rest])
