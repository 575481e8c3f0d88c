"""Shares multipliers and RAM ports among the turns of a slot that takes several clocks."""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from hdlgen.errors import RequestError
from hdlgen.rtl.netlist.formulas import Operator
from hdlgen.rtl.netlist.operations import Kind, Netlist, Storage

# Rows of adders for this many bits, of one factor times the other, are worth a DSP block.
_MOST_BITS_IN_LOGIC = 64


class Booking(NamedTuple):
    """An operation has this unit to itself in this turn."""

    unit: int
    turn: int


@dataclass(frozen=True)
class Folding:
    turns: int
    """A slot takes this many clocks: no more than it needs to get down to the fewest units."""
    products: Mapping[str, Booking]
    reads: Mapping[str, Booking]
    """The reads of a RAM take turns at its one port. A read's word comes a turn later."""


UNFOLDED = Folding(1, {}, {})


def fold(netlist: Netlist, most_turns: int) -> Folding:
    if most_turns == 1:
        return UNFOLDED
    needs = _earlier_products(netlist)
    for units in itertools.count(1):
        products = _list_schedule(needs, units)
        turns = 1 + max((booking.turn for booking in products.values()), default=0)
        if turns <= most_turns:
            break
        if units >= len(needs):
            raise RequestError(
                f"this structure has {turns} multiplications in a row, each of which takes a "
                f"clock; use --cycles-per-sample {turns} or 1, or --section auto"
            )
    reads = _read_bookings(netlist, most_turns - 1)
    turns = max([turns, *(booking.turn + 2 for booking in reads.values())])
    return Folding(turns, products, reads) if turns > 1 else UNFOLDED


def with_remainder_in_logic(netlist: Netlist, turns: int) -> Netlist:
    """If the units' turns leave only small products over, they become rows of adders."""
    operations = dict(netlist.operations)
    widths = {
        name: [operations[factor.name].shape.width for factor in op.factors]
        for name, op in operations.items()
        if op.kind is Kind.MULTIPLY
    }
    smallest = sorted(widths, key=lambda name: math.prod(widths[name]))
    remainder = smallest[: len(widths) % turns] if len(widths) > turns else []
    if sum(math.prod(widths[name]) for name in remainder) > _MOST_BITS_IN_LOGIC:
        return netlist
    for name in remainder:
        rows = Operator.MULTIPLY_IN_LOGIC(*operations[name].factors)
        operations[name] = replace(operations[name], kind=Kind.TREE, formula=rows)
    return replace(netlist, operations=operations)


def _read_bookings(netlist: Netlist, most_reads: int) -> dict[str, Booking]:
    """A RAM with more reads than one port has turns for is copied. A lone read needs no booking."""
    reads: dict[Storage, list[str]] = defaultdict(list)
    for name, op in netlist.operations.items():
        if op.kind is Kind.READ and op.ram:
            reads[op.ram].append(name)
    shared = (names for names in reads.values() if len(names) > 1)
    return {
        name: Booking(*divmod(n, most_reads)) for names in shared for n, name in enumerate(names)
    }


def _earlier_products(netlist: Netlist) -> dict[str, set[str]]:
    """Gives, for each product, those in its own stage that it has to wait for."""
    operations = netlist.operations
    behind: dict[str, set[str]] = {}
    for name, op in operations.items():
        sources = [
            o.name for o in op.operands if not o.lag and operations[o.name].stage == op.stage
        ]
        behind[name] = {
            earlier
            for source in sources
            for earlier in (
                {source} if operations[source].kind is Kind.MULTIPLY else behind[source]
            )
        }
    return {name: behind[name] for name, op in operations.items() if op.kind is Kind.MULTIPLY}


def _list_schedule(needs: Mapping[str, set[str]], units: int) -> dict[str, Booking]:
    bookings: dict[str, Booking] = {}
    busy: Counter[int] = Counter()
    for name, earlier in needs.items():
        first = max((bookings[other].turn + 1 for other in earlier), default=0)
        turn = next(turn for turn in itertools.count(first) if busy[turn] < units)
        bookings[name] = Booking(busy[turn], turn)
        busy[turn] += 1
    return bookings
