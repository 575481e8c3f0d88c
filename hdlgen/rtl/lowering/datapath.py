"""Lowers a data path into a netlist: sequencer, line and kernel.

The kernel is copied for each lane, and for I and Q. As a rule the sequencer and the variable
coefficients serve a whole beat. The line comes last, once it is known which samples all the lanes
together read.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial

from amaranth import signed

from hdlgen.fixed.datapath import Datapath
from hdlgen.fixed.kernel import values_at_rest
from hdlgen.graph.nodes import INPUT
from hdlgen.planning.hardware_plan import HardwarePlan, KernelForm, fixed_branches
from hdlgen.rtl.lowering.accumulator import Accumulator
from hdlgen.rtl.lowering.cascade import cascade_operations
from hdlgen.rtl.lowering.comb import comb_operations
from hdlgen.rtl.lowering.kernel import OUTPUT, kernel_operations
from hdlgen.rtl.lowering.lanes import Lanes
from hdlgen.rtl.lowering.line import Taps, add_line
from hdlgen.rtl.lowering.pairs import PairedAccumulator
from hdlgen.rtl.lowering.readers import Reader, Track
from hdlgen.rtl.lowering.sequencer import Position, add_sequencer
from hdlgen.rtl.lowering.slot import CARRIED, Slot, side_port
from hdlgen.rtl.lowering.variables import add_variables
from hdlgen.rtl.lowering.windows import Windows
from hdlgen.rtl.netlist.formulas import Operand, top_bit_flipped
from hdlgen.rtl.netlist.operations import FIELD, Builder, Netlist, Operation

_SAMPLE, _LATE_SAMPLE, _SPLICED_SAMPLE = "in_sample", "late_sample", "spliced_sample"

Kernel = Mapping[str, Operation]


def lower(plan: HardwarePlan) -> Netlist:
    net, datapath = Builder(), plan.datapath
    prefixes = ("i_", "q_") if datapath.is_iq else [""]
    parts, results = (
        [Lanes(n, prefix) for prefix in prefixes] for n in (plan.lanes, plan.out_lanes)
    )
    samples = _add_samples(net, datapath, parts)
    net.stage = 1
    is_always_new = (
        plan.sharing.trips == 1 and datapath.sequencer.beat_steps(plan.lanes).shortest >= 1
    )
    slot = Slot(
        net,
        datapath.channels,
        plan.sharing.trips,
        is_repeated=plan.is_repeated,
        is_always_new=is_always_new,
    )
    tracks = [Track(lanes, _SAMPLE) for lanes in parts]
    if plan.kernel_form is KernelForm.PAIRED:
        _add_pairs(net, slot, plan, tracks, results)
    elif plan.kernel_form is KernelForm.COMB:
        kernel = comb_operations(datapath, slot, splits_rounding=_splits_rounding(plan))
        _add_copies(
            net, kernel, parts, {(t.lanes, INPUT, 0): t.lanes.of(_SAMPLE)[0] for t in tracks}
        )
    elif (
        position := add_sequencer(net, datapath.sequencer, slot)
    ).lanes and plan.sharing.trips == 1:
        _add_lanes_apart(net, slot, plan, tracks, results, position)
    else:
        _add_lanes_together(net, slot, plan, tracks, results, position)
    outputs = _in_beat_order(results, OUTPUT)
    if plan.carried_bits and not plan.holds_carried:
        carried = slot.told(side_port(CARRIED), plan.carried_bits)
        outputs.append(net.wire(f"out_{CARRIED}", plan.carried_bits, carried).name)
    return Netlist(net.operations, (*samples, *slot.inputs), tuple(outputs))


def _splits_rounding(plan: HardwarePlan) -> bool:
    """At full speed, deciding to round up is an operation of its own."""
    return plan.adders_per_stage == 1


def _kernel(net: Builder, plan: HardwarePlan, fraction: int | Operand, prefix: str = "") -> Kernel:
    if plan.kernel_form is KernelForm.CASCADE:
        return cascade_operations(plan.datapath, splits_rounding=_splits_rounding(plan))
    return kernel_operations(
        plan.datapath,
        add_variables(net, plan.datapath.variables, fraction, prefix),
        splits_rounding=_splits_rounding(plan),
        splits_ties=plan.pipelines_logic_products,
    )


def _add_pairs(
    net: Builder, slot: Slot, plan: HardwarePlan, tracks: Sequence[Track], results: Sequence[Lanes]
) -> None:
    accumulator = PairedAccumulator(net, plan, slot)
    kernels = list(accumulator.kernels(splits_rounding=_splits_rounding(plan)))
    seen = add_line(net, slot, tracks, accumulator.readers, plan.line)
    for track, lanes in zip(tracks, results, strict=True):
        samples = {
            Operand(reader.prefix): taps[track.lanes, INPUT, 0]
            for reader, taps in zip(accumulator.readers, seen, strict=True)
        }
        for lane, kernel in enumerate(kernels):
            _add_copy(net, kernel, lanes.name("", lane), samples)


def _add_lanes_apart(
    net: Builder,
    slot: Slot,
    plan: HardwarePlan,
    tracks: Sequence[Track],
    results: Sequence[Lanes],
    position: Position,
) -> None:
    """Each output lane has its own taps and coefficients, which only I and Q share."""
    windows = Windows(net, slot, plan, tracks, position)
    for lane, own in enumerate(position.lanes):
        net.stage = 1
        kernel = _kernel(net, plan, own.fraction, Lanes(plan.out_lanes).name("", lane))
        read = sorted({o.lag for op in kernel.values() for o in op.operands if o.name == INPUT})
        for track, lanes in zip(tracks, results, strict=True):
            stem = lanes.name("", lane)
            taps = {
                Operand(INPUT, lag): windows.tap(track, stem, own, lag // slot.channels)
                for lag in read
            }
            _add_copy(net, kernel, stem, taps)


def _add_copy(net: Builder, kernel: Kernel, stem: str, taps: Mapping[Operand, Operand]) -> None:
    def wired(operand: Operand) -> Operand:
        if operand.name in kernel:
            return replace(operand, name=stem + operand.name)
        return taps.get(operand, operand)

    net.operations |= {stem + name: operation.rewired(wired) for name, operation in kernel.items()}


def _add_lanes_together(
    net: Builder,
    slot: Slot,
    plan: HardwarePlan,
    tracks: Sequence[Track],
    results: Sequence[Lanes],
    position: Position,
) -> None:
    """The output lanes are consecutive, and so share one window and one set of coefficients."""
    datapath, (whole, fraction, apart) = plan.datapath, position
    longest_whole = plan.lanes - 1 if apart else datapath.sequencer.longest_whole
    # The part of a moving delay that never changes stands ahead of the ring, and keeps it short.
    least = datapath.sequencer.least_whole if isinstance(whole, Operand) else 0
    if least and plan.is_repeated:  # A plain delay cannot wait for a beat's turns.
        whole, least = net.logic("whole_in_line", range(longest_whole + 1), whole + least), 0
    if plan.sharing.accumulates:
        accumulator = Accumulator(net, datapath, slot, plan.sharing)
        whole, longest_whole = accumulator.add_whole(whole, longest_whole)
        kernel: Kernel = accumulator.kernel(fraction, splits_rounding=_splits_rounding(plan))
    else:
        kernel = _kernel(net, plan, fraction)

    def add_reading(
        kernel: Kernel, tracks: Sequence[Track], whole: int | Operand, most: int
    ) -> None:
        reader = Reader(whole, most, _ages(kernel, results[0], {track.name for track in tracks}))
        (taps,) = add_line(net, slot, tracks, [reader], plan.line)
        taps = {
            (replace(own, count=plan.out_lanes), name, age): tap
            for (own, name, age), tap in taps.items()
        }
        _add_copies(net, kernel, results, taps)

    most = longest_whole - least
    is_behind = plan.line.is_behind_branches and isinstance(whole, Operand)
    if least and not is_behind:
        tracks, least = _read_once(net, slot, plan, tracks, _LATE_SAMPLE, least, least), 0
    if datapath.sequencer.is_spliced:
        tracks = _read_once(net, slot, plan, tracks, _SPLICED_SAMPLE, whole, most)
        whole = most = 0
    if is_behind or datapath.stored_filters:
        branches, at_rest = fixed_branches(datapath), values_at_rest(datapath)
        ahead, kernel = _cut_behind(kernel, branches)
        add_reading(ahead, tracks, least, least)
        tracks = [Track(lanes, name, name, at_rest[name]) for name in branches for lanes in results]
    add_reading(kernel, tracks, whole, most)


def _read_once(
    net: Builder,
    slot: Slot,
    plan: HardwarePlan,
    tracks: Sequence[Track],
    name: str,
    whole: int | Operand,
    most: int,
) -> list[Track]:
    """Adds a line with one tap for each lane, and gives what they read as tracks of that name."""
    reader = Reader(whole, most, ages=tuple(range(plan.lanes)), prefix=f"{name}_")
    (taps,) = add_line(net, slot, tracks, [reader], plan.line)
    for lanes in (track.lanes for track in tracks):
        for lane in lanes:
            tap = taps[lanes, INPUT, lanes.age(lane, 0)]
            net.wire(lanes.name(name, lane), net.shape(tap), tap)
    return [Track(track.lanes, name) for track in tracks]


def _in_beat_order(parts: Sequence[Lanes], signal: str) -> list[str]:
    return [lanes.name(signal, lane) for lane in parts[0] for lanes in parts]


def _add_samples(net: Builder, datapath: Datapath, parts: Sequence[Lanes]) -> list[str]:
    width = datapath.input_format.width
    decoded = top_bit_flipped(FIELD[:width]) if datapath.is_unsigned else FIELD
    note = "less mid-scale" if datapath.is_unsigned else ""
    names = _in_beat_order(parts, _SAMPLE)
    return [net.input(name, signed(width), decoded, note).name for name in names]


def _cut_behind(kernel: Kernel, branches: Collection[str]) -> tuple[Kernel, Kernel]:
    """Gives the branches with all that they read, and the rest."""
    ahead = {*branches}
    for name in reversed(list(kernel)):
        if name in ahead:
            ahead |= {operand.name for operand in kernel[name].operands}
    behind = {name: op for name, op in kernel.items() if name not in ahead}
    return {name: op for name, op in kernel.items() if name in ahead}, behind


def _ages(kernel: Kernel, lanes: Lanes, signals: Collection[str]) -> tuple[int, ...]:
    """Lists the ages at which any lane reads any of those signals."""
    lags = {o.lag for op in kernel.values() for o in op.operands if o.name in signals}
    return tuple(sorted({lanes.age(lane, lag) for lane in lanes for lag in lags}))


def _add_copies(net: Builder, kernel: Kernel, parts: Sequence[Lanes], taps: Taps) -> None:
    def wired(lanes: Lanes, lane: int, operand: Operand) -> Operand:
        age = lanes.age(lane, operand.lag)
        if operand.name in kernel:
            return lanes.aged(operand.name, age)
        return taps.get((lanes, operand.name, age), operand)

    for lanes in parts:
        for lane in lanes:
            for name, op in kernel.items():
                net.operations[lanes.name(name, lane)] = op.rewired(partial(wired, lanes, lane))
