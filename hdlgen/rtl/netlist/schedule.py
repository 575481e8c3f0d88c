"""Pipelining: gives each operation the earliest stage that its operands and the clock allow.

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
from collections.abc import Mapping, Sequence
from dataclasses import replace
from graphlib import TopologicalSorter
from typing import NamedTuple

from hdlgen.fixed.cost import MIN_RAM_SAMPLES
from hdlgen.graph.passes.retime import loops
from hdlgen.rtl.netlist.operations import Kind, Netlist, Operand, Operation

_ADDER_TIMES = {Kind.LOGIC: 1, Kind.TREE: 2, Kind.MULTIPLY: 2, Kind.READ: 1, Kind.STORE: 1}

# A RAM's output is slow, so it takes up part of the stage after the read.
_RAM_TIME = 2

Operations = Mapping[str, Operation]


class _Moment(NamedTuple):
    stage: int
    adder_times: int
    """It lies this far into that stage."""


def pipelined(netlist: Netlist, adders_per_stage: int) -> Netlist:
    """A loop spans only as many stages as its delays have time for, however slow they get."""
    operations = netlist.operations
    edges = [(operand.name, name) for name, op in operations.items() for operand in op.operands]
    loop_of = {name: members for members in loops(edges) for name in members}
    stores = {op.ram: Operand(name) for name, op in operations.items() if op.kind is Kind.STORE}
    needs = {
        name: (*op.operands, stores[op.ram]) if op.kind is Kind.READ and op.ram else op.operands
        for name, op in operations.items()
    }
    ready: dict[str, _Moment] = {}
    stages: dict[str, int] = {}

    def ready_at(operand: Operand) -> _Moment:
        # A loop's past values are in its registers from the start of the clock.
        moment = ready[operand.name]
        in_register = operand.beats and operand.name in loop_of and adders_per_stage > 1
        return _Moment(moment.stage, 0) if in_register else moment

    for group in _in_order(needs, loop_of):
        outside = [o for name in group for o in needs[name] if o.name not in group]
        start = max([_Moment(1, 0), *map(ready_at, outside)])
        name, op = group[0], operations[group[0]]
        if name in loop_of and op.stage:
            first = start.stage + bool(start.adder_times)
            for member, offset in _spread(operations, group, adders_per_stage).items():
                stages[member] = first + offset
                ready[member] = _Moment(first + offset, adders_per_stage)
        elif op.stage == 0:
            # At full speed, the handshake's logic has no time left to write a RAM in its own clock.
            from_ram = any(operand.beats >= MIN_RAM_SAMPLES for operand in op.operands)
            stages[name] = int(from_ram and adders_per_stage == 1)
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


def _after(start: _Moment, operation: Operation, adders_per_stage: int) -> _Moment:
    duration = _ADDER_TIMES.get(operation.kind, 0)
    if not duration or not start.adder_times or start.adder_times + duration <= adders_per_stage:
        return _Moment(start.stage, start.adder_times + duration)
    return _Moment(start.stage + 1, duration)


def _spread(operations: Operations, loop: Sequence[str], adders_per_stage: int) -> dict[str, int]:
    """Gives each member's stage, from the loop's first. Interleaved channels give it time."""
    inner = {name: [o for o in operations[name].operands if o.name in loop] for name in loop}
    for capacity in itertools.count(adders_per_stage):
        ready: dict[str, _Moment] = {}
        for name in loop:
            start = max((ready[o.name] for o in inner[name] if not o.beats), default=_Moment(0, 0))
            ready[name] = _after(start, operations[name], capacity)
        # A value that goes back takes a clock to be written, and one to be read.
        spans = ((ready[o.name].stage - ready[name].stage, o) for name in loop for o in inner[name])
        if all(span <= max(0, operand.beats - 2) for span, operand in spans):
            break
    return {name: moment.stage for name, moment in ready.items()}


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
            if not o.beats and netlist.operations[o.name].stage == op.stage
        )
        time, multipliers, adders = max(before, default=(0, 0, 0))
        paths[name] = (
            time + _ADDER_TIMES.get(op.kind, 0),
            multipliers + (op.kind is Kind.MULTIPLY),
            adders + (op.kind in (Kind.LOGIC, Kind.TREE)),
        )
    return max(paths.values())[1:]
