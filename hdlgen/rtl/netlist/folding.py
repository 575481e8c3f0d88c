"""Shares multipliers and RAM ports among the phases of a beat that takes several clocks."""

import itertools
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from hdlgen.errors import RequestError
from hdlgen.rtl.netlist.operations import Kind, Netlist, Storage


class Turn(NamedTuple):
    unit: int
    phase: int


@dataclass(frozen=True)
class Folding:
    phases: int
    """A beat takes this many clocks: no more than it needs to get down to the fewest units."""
    products: Mapping[str, Turn]
    reads: Mapping[str, Turn]
    """The reads of a RAM take turns at its one port. A read's word comes a phase later."""


UNFOLDED = Folding(1, {}, {})


def fold(netlist: Netlist, most_phases: int) -> Folding:
    if most_phases == 1:
        return UNFOLDED
    needs = _earlier_products(netlist)
    for units in itertools.count(1):
        products = _list_schedule(needs, units)
        phases = 1 + max((turn.phase for turn in products.values()), default=0)
        if phases <= most_phases:
            break
        if units >= len(needs):
            raise RequestError(
                f"this structure has {phases} multiplications in a row, each of which takes a "
                f"clock; use --cycles-per-sample {phases} or 1, or --section auto"
            )
    reads = _read_turns(netlist)
    phases = max([phases, *(turn.phase + 2 for turn in reads.values())])
    return Folding(phases, products, reads) if phases > 1 else UNFOLDED


def _read_turns(netlist: Netlist) -> dict[str, Turn]:
    """A line is cut into banks until each has few enough reads."""
    turns: dict[str, Turn] = {}
    busy: Counter[Storage] = Counter()
    for name, op in netlist.operations.items():
        if op.kind is Kind.READ and op.ram:
            turns[name] = Turn(unit=0, phase=busy[op.ram])
            busy[op.ram] += 1
    return turns


def _earlier_products(netlist: Netlist) -> dict[str, set[str]]:
    """Gives, for each product, those in its own stage that it has to wait for."""
    operations = netlist.operations
    behind: dict[str, set[str]] = {}
    for name, op in operations.items():
        sources = [
            o.name for o in op.operands if not o.beats and operations[o.name].stage == op.stage
        ]
        behind[name] = {
            earlier
            for source in sources
            for earlier in (
                {source} if operations[source].kind is Kind.MULTIPLY else behind[source]
            )
        }
    return {name: behind[name] for name, op in operations.items() if op.kind is Kind.MULTIPLY}


def _list_schedule(needs: Mapping[str, set[str]], units: int) -> dict[str, Turn]:
    turns: dict[str, Turn] = {}
    busy: Counter[int] = Counter()
    for name, earlier in needs.items():
        first = max((turns[other].phase + 1 for other in earlier), default=0)
        phase = next(phase for phase in itertools.count(first) if busy[phase] < units)
        turns[name] = Turn(busy[phase], phase)
        busy[phase] += 1
    return turns
