"""This gives each operation the earliest stage that its operands and the clock allow.

Time within a stage is counted in adders. With room for two in a stage, `y = (a + b) + k*c + d`
on a sum, a product and two more sums comes out like this:

    operation      takes   starts after     ready at
    s = a + b      1       stage 1, 0       stage 1, 1
    p = k * c      2       stage 1, 0       stage 1, 2
    t = s + p      1       p                stage 2, 1    it no longer fits in stage 1
    y = t + d      1       t                stage 2, 2

`Stages` then puts a register on every wire that crosses into a later stage: here s, p and d.

A loop cannot be cut up like that, since its result is wanted again after a fixed number of beats.
It is placed as a whole, and its stages are as slow as they have to be.
"""

import itertools
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from graphlib import TopologicalSorter
from typing import NamedTuple

from hdlgen.fixed.cost import MIN_RAM_SAMPLES
from hdlgen.graph.passes.retime import loops
from hdlgen.rtl.netlist.formulas import Operand
from hdlgen.rtl.netlist.operations import Kind, Netlist, Operation, Storage

_ADDER_TIMES = {
    **dict.fromkeys([Kind.LOGIC, Kind.CASCADED, Kind.READ, Kind.STORE], 1),
    **dict.fromkeys([Kind.TREE, Kind.MULTIPLY], 2),
}

# A RAM's output is slow, so it takes up part of the stage after the read.
_RAM_TIME = 2

Operations = Mapping[str, Operation]


class _Moment(NamedTuple):
    stage: int
    adder_times: int
    """It lies this far into that stage."""


class _LoopStages:
    """A chain of adders and delays that a loop feeds can work beside it, in the time that the loop
    takes anyway. In a later stage, it would need a register for each word that it is fed."""

    def __init__(self, operations: Operations) -> None:
        self._ready: dict[str, _Moment] = {}
        self._longest: dict[int, int] = defaultdict(int)
        self._admitted: set[str] = set()
        delayed = {o.name for op in operations.values() for o in op.operands if o.lag}
        wires = (operations[name] for name in delayed if operations[name].kind is Kind.WIRE)
        self._delayed = delayed | {o.name for wire in wires for o in wire.operands}

    def add(self, member: str, ready: _Moment) -> None:
        self._ready[member] = ready
        self._longest[ready.stage] = max(self._longest[ready.stage], ready.adder_times)

    def admit(self, name: str, op: Operation) -> int | None:
        """Gives the operation's stage, if it is a link of such a chain and there is time for it."""
        is_link = name in self._delayed or any(
            o.lag and o.name in self._admitted for o in op.operands
        )
        is_fed = op.operands and all(o.name in self._ready for o in op.operands)
        if not (is_link and is_fed and op.kind in (Kind.LOGIC, Kind.WIRE)):
            return None
        stage, start = max(
            _Moment(self._ready[o.name].stage, 0) if o.lag else self._ready[o.name]
            for o in op.operands
        )
        if (end := start + _ADDER_TIMES.get(op.kind, 0)) > self._longest[stage]:
            return None
        self._ready[name] = _Moment(stage, end)
        self._admitted.add(name)
        return stage


def pipelined(netlist: Netlist, adders_per_stage: int) -> Netlist:
    """A loop spans only as many stages as its delays have time for, however slow they get."""
    operations = netlist.operations
    edges = [(operand.name, name) for name, op in operations.items() for operand in op.operands]
    loop_of = {name: members for members in loops(edges) for name in members}
    needs = _needs(operations)
    ready: dict[str, _Moment] = {}
    stages: dict[str, int] = {}
    loop_stages = _LoopStages(operations)

    def ready_at(operand: Operand) -> _Moment:
        # A loop's past values are in its registers from the start of the clock, as are a cascade's.
        moment = ready[operand.name]
        in_register = operand.name in loop_of and adders_per_stage > 1
        in_register |= operations[operand.name].kind is Kind.CASCADED
        return _Moment(moment.stage, 0) if operand.lag and in_register else moment

    for group in _in_order(needs, loop_of):
        outside = [o for name in group for o in needs[name] if o.name not in group]
        start = max([_Moment(1, 0), *map(ready_at, outside)])
        name, op = group[0], operations[group[0]]
        if name in loop_of and op.stage:
            first = start.stage + bool(start.adder_times)
            for member, moment in _spread(operations, group, adders_per_stage).items():
                stages[member] = first + moment.stage
                ready[member] = _Moment(stages[member], adders_per_stage)
                loop_stages.add(member, moment._replace(stage=stages[member]))
        elif (stage := loop_stages.admit(name, op)) is not None:
            stages[name], ready[name] = stage, _Moment(stage, adders_per_stage)
        elif op.stage == 0:
            # At full speed, the handshake's logic has no time left to write a RAM in its own clock.
            from_ram = any(operand.lag >= MIN_RAM_SAMPLES for operand in op.operands)
            behind = (stages[operand.name] for operand in op.operands if operand.name in stages)
            stages[name] = max([int(from_ram and adders_per_stage == 1), *behind])
            ready[name] = _Moment(stages[name], adders_per_stage)
        elif op.kind is Kind.STORE:
            ready[name] = _Moment(_after(start, op, adders_per_stage).stage + 1, 0)
        elif op.kind is Kind.READ:
            stages[name] = max(_after(start, op, adders_per_stage).stage, 2)
            ready[name] = _Moment(stages[name] + 1, _RAM_TIME)
        else:
            ready[name] = _after(start, op, adders_per_stage)
            stages[name] = ready[name].stage

    # Lanes leave together, a RAM is written just before it is read, and a constant stands where
    # it is used.
    stages |= dict.fromkeys(netlist.outputs, max(stages[name] for name in netlist.outputs))
    reads = {name: op.ram for name, op in operations.items() if op.kind is Kind.READ}
    for name, op in operations.items():
        if op.kind is Kind.STORE:
            stages[name] = min(stages[read] for read, ram in reads.items() if ram == op.ram) - 1
        stages |= {o.name: stages[name] for o in op.operands if operations[o.name].is_constant}
    return replace(
        netlist,
        operations={name: replace(op, stage=stages[name]) for name, op in operations.items()},
    )


def _needs(operations: Operations) -> dict[str, Sequence[Operand]]:
    """A read of a RAM waits for its writer, and for the addresses of all its other reads. In a
    later stage than they, it could find its word overwritten."""
    of_ram: dict[Storage, list[Operand]] = defaultdict(list)
    for name, op in operations.items():
        if op.ram:
            of_ram[op.ram] += op.operands if op.kind is Kind.READ else [Operand(name)]
    return {
        name: of_ram[op.ram] if op.kind is Kind.READ and op.ram else op.operands
        for name, op in operations.items()
    }


def _after(start: _Moment, operation: Operation, adders_per_stage: int) -> _Moment:
    duration = _ADDER_TIMES.get(operation.kind, 0)
    if not duration or not start.adder_times or start.adder_times + duration <= adders_per_stage:
        return _Moment(start.stage, start.adder_times + duration)
    return _Moment(start.stage + 1, duration)


def _spread(
    operations: Operations, loop: Sequence[str], adders_per_stage: int
) -> dict[str, _Moment]:
    """Says when each member is ready, from the loop's start. Interleaved channels give it time."""
    inner = {name: [o for o in operations[name].operands if o.name in loop] for name in loop}
    for capacity in itertools.count(adders_per_stage):
        ready: dict[str, _Moment] = {}
        for name in loop:
            start = max((ready[o.name] for o in inner[name] if not o.lag), default=_Moment(0, 0))
            ready[name] = _after(start, operations[name], capacity)
        # A value that goes back takes a clock to be written, and one to be read.
        spans = ((ready[o.name].stage - ready[name].stage, o) for name in loop for o in inner[name])
        if all(span <= max(0, operand.lag - 2) for span, operand in spans):
            break
    return ready


def _in_order(
    needs: Mapping[str, Sequence[Operand]], loop_of: Mapping[str, set[str]]
) -> Sequence[tuple[str, ...]]:
    """Lists each loop as a group, and each other operation alone, after all that they read."""
    places = {name: place for place, name in enumerate(needs)}
    group_of = {n: tuple(sorted(loop_of.get(n, [n]), key=places.__getitem__)) for n in needs}
    sorter: TopologicalSorter[tuple[str, ...]] = TopologicalSorter()
    for name, group in group_of.items():
        sorter.add(group, *(group_of[o.name] for o in needs[name] if o.name not in group))
    return list(sorter.static_order())


def longest_path(netlist: Netlist) -> tuple[int, int]:
    """Counts the multipliers and adders on the slowest path between two registers."""
    paths: dict[str, tuple[int, int, int]] = {}
    for name, op in netlist.operations.items():
        before = (
            paths[o.name]
            for o in op.operands
            if not o.lag and netlist.operations[o.name].stage == op.stage
        )
        time, multipliers, adders = max(before, default=(0, 0, 0))
        paths[name] = (
            time + _ADDER_TIMES.get(op.kind, 0),
            multipliers + (op.kind is Kind.MULTIPLY),
            adders + (op.kind in (Kind.LOGIC, Kind.TREE, Kind.CASCADED)),
        )
    return max(paths.values())[1:]
