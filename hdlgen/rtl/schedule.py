"""Pipelining: gives each operation the earliest stage that its operands and the clock allow."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from graphlib import TopologicalSorter
from typing import NamedTuple

from hdlgen.graph.passes.retime import loops
from hdlgen.rtl.netlist import Kind, Netlist, Operation

_ADDER_TIMES = {Kind.INPUT: 0, Kind.WIRE: 0, Kind.LOGIC: 1, Kind.MULTIPLY: 2}


class _Moment(NamedTuple):
    stage: int
    adder_times: int
    """Into that stage."""


def pipelined(netlist: Netlist, adders_per_stage: int) -> Netlist:
    """A loop stays within one stage, however long that makes it."""
    operations = netlist.operations
    edges = [(operand.name, name) for name, op in operations.items() for operand in op.operands]
    loop_of = {name: members for members in loops(edges) for name in members}
    ready: dict[str, _Moment] = {}
    for group in _in_order(operations, loop_of):
        outside = [
            o.name for name in group for o in operations[name].operands if o.name not in group
        ]
        start = max((ready[name] for name in outside), default=_Moment(0, 0))
        first = operations[group[0]]
        if group[0] in loop_of:
            stage = start.stage + bool(start.adder_times or not start.stage)
            ready |= dict.fromkeys(group, _Moment(stage, adders_per_stage))
        elif first.stage == 0:
            ready[group[0]] = _Moment(0, adders_per_stage)
        else:
            ready[group[0]] = _after(start, first, adders_per_stage)
    # Lanes leave together.
    last = max(1, *(ready[name].stage for name in netlist.outputs))
    stages = {name: moment.stage for name, moment in ready.items()} | dict.fromkeys(
        netlist.outputs, last
    )
    # A constant belongs where it is used.
    stages |= {
        o.name: stages[name]
        for name, op in operations.items()
        for o in op.operands
        if is_constant(operations[o.name])
    }
    return replace(
        netlist,
        operations={name: replace(op, stage=stages[name]) for name, op in operations.items()},
    )


def is_constant(operation: Operation) -> bool:
    return operation.kind is Kind.WIRE and not operation.operands


def _after(start: _Moment, operation: Operation, adders_per_stage: int) -> _Moment:
    duration = _ADDER_TIMES[operation.kind]
    if not duration or not start.adder_times or start.adder_times + duration <= adders_per_stage:
        return _Moment(start.stage, start.adder_times + duration)
    return _Moment(start.stage + 1, duration)


def _in_order(
    operations: Mapping[str, Operation], loop_of: Mapping[str, set[str]]
) -> Sequence[tuple[str, ...]]:
    """Each loop as one group, and each other operation by itself, after all that they read."""
    group_of = {name: tuple(sorted(loop_of.get(name, [name]))) for name in operations}
    sorter: TopologicalSorter[tuple[str, ...]] = TopologicalSorter()
    for name, group in group_of.items():
        sorter.add(
            group, *(group_of[o.name] for o in operations[name].operands if o.name not in group)
        )
    return list(sorter.static_order())


def longest_path(netlist: Netlist) -> tuple[int, int]:
    """The multipliers and adders on the slowest path between two registers."""
    paths: dict[str, tuple[int, int, int]] = {}
    for name, op in netlist.operations.items():
        before = (
            paths[o.name]
            for o in op.operands
            if not o.beats and netlist.operations[o.name].stage == op.stage
        )
        time, multipliers, adders = max(before, default=(0, 0, 0))
        paths[name] = (
            time + _ADDER_TIMES[op.kind],
            multipliers + (op.kind is Kind.MULTIPLY),
            adders + (op.kind is Kind.LOGIC),
        )
    return max(paths.values())[1:]
