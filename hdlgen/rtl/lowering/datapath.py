"""Lowers a data path into a netlist: sequencer, line and kernel.

The kernel is copied for each lane, and for I and Q. As a rule the sequencer and the variable
coefficients serve a whole beat.
"""

from collections.abc import Sequence

from amaranth import signed

from hdlgen.fixed.datapath import Datapath
from hdlgen.fixed.mix import part_prefixes
from hdlgen.graph.nodes import INPUT
from hdlgen.planning.hardware_plan import HardwarePlan, KernelForm
from hdlgen.rtl.lowering.comb import comb_operations
from hdlgen.rtl.lowering.heads import add_copies, add_copy, add_heads, plain_kernel
from hdlgen.rtl.lowering.kernel import OUTPUT
from hdlgen.rtl.lowering.lanes import Lanes
from hdlgen.rtl.lowering.line import add_line
from hdlgen.rtl.lowering.pairs import PairedAccumulator
from hdlgen.rtl.lowering.paths import add_paths_side_by_side
from hdlgen.rtl.lowering.paths_in_turn import add_paths_in_turn
from hdlgen.rtl.lowering.readers import Track
from hdlgen.rtl.lowering.saturation import add_saturation_flags
from hdlgen.rtl.lowering.sequencer import Position, add_sequencer
from hdlgen.rtl.lowering.slot import CARRIED, Slot, side_port
from hdlgen.rtl.lowering.windows import Windows
from hdlgen.rtl.netlist.formulas import Operand, top_bit_flipped
from hdlgen.rtl.netlist.operations import FIELD, Builder, Netlist

_SAMPLE = "in_sample"


def lower(plan: HardwarePlan) -> Netlist:
    net, datapath = Builder(), plan.datapath
    count, prefixes = datapath.routes.inputs, part_prefixes(datapath.parts)
    owners = [f"in{number}_" for number in range(count)] if count > 1 else [""]
    inputs = [[Track(Lanes(plan.lanes, p, owner), _SAMPLE) for p in prefixes] for owner in owners]
    samples = [name for tracks in inputs for name in _add_samples(net, datapath, tracks)]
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
    if datapath.mix:
        add_paths = add_paths_in_turn if plan.takes_paths_in_turn else add_paths_side_by_side
        outputs = add_paths(net, slot, plan, inputs)
    else:
        outputs = _add_one_path(net, slot, plan, inputs[0])
    if plan.has_registers:
        outputs += add_saturation_flags(net, outputs)
    if plan.carried_bits and not plan.holds_carried:
        carried = slot.told(side_port(CARRIED), plan.carried_bits)
        outputs.append(net.wire(f"out_{CARRIED}", plan.carried_bits, carried).name)
    return Netlist(net.operations, (*samples, *slot.inputs), tuple(outputs))


def _add_one_path(
    net: Builder, slot: Slot, plan: HardwarePlan, tracks: Sequence[Track]
) -> list[str]:
    """Gives the words of the output beat."""
    datapath = plan.datapath
    results = tuple(Lanes(plan.out_lanes, track.lanes.prefix) for track in tracks)
    if plan.kernel_form is KernelForm.PAIRED:
        _add_pairs(net, slot, plan, tracks, results)
    elif plan.kernel_form is KernelForm.COMB:
        kernel = comb_operations(datapath, slot, splits_rounding=plan.splits_rounding)
        taps = {(t.lanes, INPUT, 0): t.lanes.of(_SAMPLE)[0] for t in tracks}
        add_copies(net, [kernel], [track.lanes for track in tracks], taps)
    elif (position := add_sequencer(net, datapath.sequencer, slot)).lanes and slot.turns == 1:
        _add_lanes_apart(net, slot, plan, tracks, results, position)
    else:
        add_heads(net, slot, plan, tracks, {results: position})
    return _in_beat_order(results, OUTPUT)


def _add_pairs(
    net: Builder, slot: Slot, plan: HardwarePlan, tracks: Sequence[Track], results: Sequence[Lanes]
) -> None:
    accumulator = PairedAccumulator(net, plan, slot)
    kernels = list(accumulator.kernels(splits_rounding=plan.splits_rounding))
    seen = add_line(net, slot, tracks, accumulator.readers, plan.line)
    for track, lanes in zip(tracks, results, strict=True):
        samples = {
            Operand(reader.prefix): taps[track.lanes, INPUT, 0]
            for reader, taps in zip(accumulator.readers, seen, strict=True)
        }
        for lane, kernel in enumerate(kernels):
            add_copy(net, kernel, lanes.name("", lane), samples)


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
        kernel = plain_kernel(net, plan, own.fraction, Lanes(plan.out_lanes).name("", lane))
        read = sorted({o.lag for op in kernel.values() for o in op.operands if o.name == INPUT})
        for track, lanes in zip(tracks, results, strict=True):
            stem = lanes.name("", lane)
            taps = {
                Operand(INPUT, lag): windows.tap(track, stem, own, lag // slot.channels)
                for lag in read
            }
            add_copy(net, kernel, stem, taps)


def _in_beat_order(parts: Sequence[Lanes], signal: str) -> list[str]:
    return [lanes.name(signal, lane) for lane in parts[0] for lanes in parts]


def _add_samples(net: Builder, datapath: Datapath, tracks: Sequence[Track]) -> list[str]:
    width = datapath.input_format.width
    decoded = top_bit_flipped(FIELD[:width]) if datapath.is_unsigned else FIELD
    note = "less mid-scale" if datapath.is_unsigned else ""
    names = _in_beat_order([track.lanes for track in tracks], _SAMPLE)
    return [net.input(name, signed(width), decoded, note).name for name in names]
