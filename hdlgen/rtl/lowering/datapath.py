"""Lowers a data path into a netlist: sequencer, line and kernel.

Only the kernel is copied for each lane, and for I and Q. The sequencer and the variable
coefficients serve a whole beat. The line comes last, once it is known which samples all the lanes
together read.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial

from amaranth import Value, signed

from hdlgen.fixed.datapath import Datapath
from hdlgen.fixed.kernel import values_at_rest
from hdlgen.graph.nodes import INPUT
from hdlgen.planning.hardware_plan import Accumulation, Flow, HardwarePlan, fixed_branches
from hdlgen.rtl.arithmetic import top_bit_flipped
from hdlgen.rtl.lowering.accumulator import Accumulator
from hdlgen.rtl.lowering.kernel import OUTPUT, kernel_operations
from hdlgen.rtl.lowering.lanes import Lanes
from hdlgen.rtl.lowering.line import Taps, fixed_taps, held_taps, moving_taps
from hdlgen.rtl.lowering.ring import Ring
from hdlgen.rtl.lowering.sequencer import add_sequencer
from hdlgen.rtl.lowering.slot import Slot
from hdlgen.rtl.lowering.variables import add_variables
from hdlgen.rtl.netlist.operations import Builder, Kind, Netlist, Operand, Operation

_SAMPLE = "in_sample"

Kernel = Mapping[str, Operation]


def lower(plan: HardwarePlan) -> Netlist:
    net, datapath = Builder(), plan.datapath
    # At full speed, deciding to round up is an operation of its own.
    stepwise_output = plan.flow is Flow.FREE_RUNNING
    parts = [Lanes(plan.lanes, prefix) for prefix in (("i_", "q_") if datapath.is_iq else [""])]
    samples = _add_samples(net, datapath, parts)
    net.stage = 1
    slot = Slot(net, datapath.channels, plan.turns, is_repeated=plan.is_repeated)
    whole, fraction = add_sequencer(net, datapath.sequencer, slot)
    longest_whole = datapath.sequencer.longest_whole
    if isinstance(plan.sharing, Accumulation):
        accumulator = Accumulator(net, datapath, slot, plan.sharing)
        whole, longest_whole = accumulator.add_whole(whole), accumulator.longest_whole
        kernel = accumulator.kernel(fraction, stepwise_output=stepwise_output)
    else:
        variables = add_variables(net, datapath.variables, fraction)
        kernel = kernel_operations(datapath, variables, stepwise_output=stepwise_output)

    if isinstance(whole, int) and slot.is_new:
        oldest = _ages(kernel, parts[0], [INPUT])[-1]
        _add_copies(net, kernel, parts, held_taps(net, parts, _SAMPLE, slot, oldest))
    elif isinstance(whole, int):
        _add_behind_delays(net, kernel, parts, whole * datapath.channels)
    else:
        branches = fixed_branches(datapath) if plan.line.is_behind_branches else ()
        ring = partial(
            Ring, net, slot, plan.lanes, whole, longest_whole, is_banked=plan.line.is_banked
        )
        _add_with_ring(net, kernel, parts, ring, datapath, branches)
    inputs = (*samples, *slot.inputs)
    return Netlist(net.operations, inputs, tuple(_in_beat_order(parts, OUTPUT)))


def _in_beat_order(parts: Sequence[Lanes], signal: str) -> list[str]:
    return [lanes.name(signal, lane) for lane in parts[0] for lanes in parts]


def _add_samples(net: Builder, datapath: Datapath, parts: Sequence[Lanes]) -> list[str]:
    width = datapath.input_format.width

    def decoded(field: Value) -> Value:
        return top_bit_flipped(field[:width]) if datapath.is_unsigned else field

    note = "less mid-scale" if datapath.is_unsigned else ""
    return [
        net.define(name, Kind.INPUT, signed(width), [], decoded, note)
        for name in _in_beat_order(parts, _SAMPLE)
    ]


def _add_behind_delays(net: Builder, kernel: Kernel, parts: Sequence[Lanes], lag: int) -> None:
    taps = fixed_taps(net, parts, _SAMPLE, INPUT, lag, _ages(kernel, parts[0], [INPUT]))
    _add_copies(net, kernel, parts, taps)


def _add_with_ring(
    net: Builder,
    kernel: Kernel,
    parts: Sequence[Lanes],
    ring_for: Callable[[int], Ring],
    datapath: Datapath,
    branches: Sequence[str],
) -> None:
    """Any `branches`, and all that they read, stand ahead of it. `ring_for` takes its window."""
    if not branches:
        ages = _ages(kernel, parts[0], [INPUT])
        ring = ring_for(ages[-1] // datapath.channels + 1)
        _add_copies(net, kernel, parts, moving_taps(ring, parts, _SAMPLE, INPUT, 0, ages))
        return
    ahead = {*branches}
    for name in reversed(list(kernel)):
        if name in ahead:
            ahead |= {operand.name for operand in kernel[name].operands}
    _add_behind_delays(net, {n: op for n, op in kernel.items() if n in ahead}, parts, lag=0)
    behind = {name: op for name, op in kernel.items() if name not in ahead}
    ring, ages, taps = ring_for(parts[0].count), _ages(behind, parts[0], branches), Taps()
    at_rest = values_at_rest(datapath)
    for name in branches:
        taps |= moving_taps(ring, parts, name, name, at_rest[name], ages)
    _add_copies(net, behind, parts, taps)


def _ages(kernel: Kernel, lanes: Lanes, signals: Collection[str]) -> list[int]:
    """Lists the ages at which any lane reads any of those signals."""
    lags = {o.beats for op in kernel.values() for o in op.operands if o.name in signals}
    return sorted({lanes.age(lane, lag) for lane in lanes for lag in lags})


def _add_copies(net: Builder, kernel: Kernel, parts: Sequence[Lanes], taps: Taps) -> None:
    def wired(operand: Operand, lanes: Lanes, lane: int) -> Operand:
        age = lanes.age(lane, operand.beats)
        if operand.name in kernel:
            return lanes.aged(operand.name, age)
        return taps.get((lanes, operand.name, age), operand)

    for lanes in parts:
        for lane in lanes:
            for name, op in kernel.items():
                operands = tuple(wired(operand, lanes, lane) for operand in op.operands)
                net.operations[lanes.name(name, lane)] = replace(op, operands=operands)
