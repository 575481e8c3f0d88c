"""Kernels that read one line, each at a position of its own.

A head's output lanes are consecutive, and so share one window, and as a rule their coefficients.
The line comes last, once it is known which samples all the heads and lanes together read.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import cycle
from typing import NamedTuple

from hdlgen.fixed.kernel import values_at_rest
from hdlgen.graph.nodes import INPUT
from hdlgen.planning.hardware_plan import HardwarePlan, KernelForm, fixed_branches
from hdlgen.rtl.lowering.accumulator import Accumulator
from hdlgen.rtl.lowering.cascade import cascade_operations
from hdlgen.rtl.lowering.kernel import Kernel, kernel_operations
from hdlgen.rtl.lowering.lanes import Lanes
from hdlgen.rtl.lowering.line import Taps, add_line
from hdlgen.rtl.lowering.readers import Reader, Track
from hdlgen.rtl.lowering.sequencer import Position
from hdlgen.rtl.lowering.slot import Slot
from hdlgen.rtl.lowering.variables import add_variables
from hdlgen.rtl.netlist.formulas import Operand
from hdlgen.rtl.netlist.operations import Builder

_LATE_SAMPLE, _SPLICED_SAMPLE = "late_sample", "spliced_sample"


class Head(NamedTuple):
    results: Sequence[Lanes]
    """Each part has a copy of the kernel in each of these lanes."""
    kernels: Sequence[Kernel]
    """There is one for all the lanes, or one for each."""
    whole: int | Operand
    most: int
    """Its `whole` is at most this."""

    @property
    def owner(self) -> str:
        return self.results[0].owner


def add_heads(
    net: Builder,
    slot: Slot,
    plan: HardwarePlan,
    tracks: Sequence[Track],
    positions: Mapping[tuple[Lanes, ...], Position],
) -> None:
    """Adds the line of those tracks, and for each position a kernel in the lanes that it has."""
    datapath = plan.datapath
    is_moving = any(isinstance(position.whole, Operand) for position in positions.values())
    # The part of a moving delay that never changes stands ahead of the ring, and keeps it short.
    # But a plain delay cannot wait for a beat's turns.
    least = datapath.sequencer.least_whole if is_moving and not slot.is_repeated else 0
    heads = [_head(net, slot, plan, *each, least) for each in positions.items()]
    is_behind = plan.line.is_behind_branches and isinstance(heads[0].whole, Operand)
    if least and not is_behind:
        late = Head([track.lanes for track in tracks], [], least, least)
        (tracks,), least = _read_once(net, slot, plan, tracks, _LATE_SAMPLE, [late]), 0
    if datapath.sequencer.is_spliced:
        spliced = _read_once(net, slot, plan, tracks, _SPLICED_SAMPLE, heads)
        for own, head in zip(spliced, heads, strict=True):
            _add_kernels(net, slot, plan, own, [head._replace(whole=0, most=0)], 0, is_behind=False)
        return
    _add_kernels(net, slot, plan, tracks, heads, least, is_behind=is_behind)


def _head(
    net: Builder,
    slot: Slot,
    plan: HardwarePlan,
    results: Sequence[Lanes],
    position: Position,
    least: int,
) -> Head:
    """Its `whole` leaves out that many samples, which stand ahead of it."""
    sequencer, (whole, fraction, apart, by_lane) = plan.datapath.sequencer, position
    most = plan.lanes - 1 if apart else sequencer.longest_whole
    if isinstance(whole, Operand) and (rest := sequencer.least_whole - least):
        whole = net.logic(f"{results[0].owner}whole_in_line", range(most + 1), whole + rest)
    if plan.sharing.accumulates:
        accumulator = Accumulator(net, plan.datapath, slot, plan.sharing)
        whole, most = accumulator.add_whole(whole, most)
        kernels: list[Kernel] = [accumulator.kernel(fraction, splits_rounding=plan.splits_rounding)]
    elif by_lane:
        stems = (results[0].name("", lane) for lane in results[0])
        kernels = [plain_kernel(net, plan, *each) for each in zip(by_lane, stems, strict=True)]
    else:
        kernels = [plain_kernel(net, plan, fraction, results[0].owner)]
    return Head(results, kernels, whole, whole if isinstance(whole, int) else most - least)


def plain_kernel(net: Builder, plan: HardwarePlan, fraction: int | Operand, prefix: str) -> Kernel:
    """Adds the coefficients of a kernel that takes no turns. Their names start with `prefix`."""
    if plan.kernel_form is KernelForm.CASCADE:
        return cascade_operations(plan.datapath, splits_rounding=plan.splits_rounding)
    return kernel_operations(
        plan.datapath,
        add_variables(net, plan.datapath.variables, fraction, prefix),
        splits_rounding=plan.splits_rounding,
        splits_ties=plan.pipelines_logic_products,
    )


def _add_kernels(
    net: Builder,
    slot: Slot,
    plan: HardwarePlan,
    tracks: Sequence[Track],
    heads: Sequence[Head],
    least: int,
    *,
    is_behind: bool,
) -> None:
    """Branches that stand ahead of the line serve all its heads."""
    datapath = plan.datapath
    if is_behind or datapath.stored_filters:
        branches, at_rest = fixed_branches(datapath), values_at_rest(datapath)
        shared = [replace(track.lanes, count=plan.out_lanes) for track in tracks]
        halves = [_cut_behind(head.kernels[0], branches) for head in heads]
        _add_reading(net, slot, plan, tracks, [Head(shared, halves[0][:1], least, least)])
        tracks = [Track(lanes, name, name, at_rest[name]) for name in branches for lanes in shared]
        heads = [head._replace(kernels=own[1:]) for head, own in zip(heads, halves, strict=True)]
    _add_reading(net, slot, plan, tracks, heads)


def _add_reading(
    net: Builder, slot: Slot, plan: HardwarePlan, tracks: Sequence[Track], heads: Sequence[Head]
) -> None:
    signals = {track.name for track in tracks}
    readers = [
        Reader(h.whole, h.most, ages_read(h.kernels, h.results[0], signals), _prefix(h, tracks))
        for h in heads
    ]
    for head, seen in zip(heads, add_line(net, slot, tracks, readers, plan.line), strict=True):
        taps = {
            (replace(own, count=plan.out_lanes, owner=head.owner), name, age): tap
            for (own, name, age), tap in seen.items()
        }
        add_copies(net, head.kernels, head.results, taps)


def _prefix(head: Head, tracks: Sequence[Track]) -> str:
    """A tap's name has its track's owner already."""
    return "" if head.owner == tracks[0].lanes.owner else head.owner


def _read_once(
    net: Builder,
    slot: Slot,
    plan: HardwarePlan,
    tracks: Sequence[Track],
    name: str,
    heads: Sequence[Head],
) -> list[list[Track]]:
    """Adds a line with one tap for each lane. What each head reads becomes tracks of that name."""
    ages = tuple(range(plan.lanes))
    readers = [Reader(h.whole, h.most, ages, f"{_prefix(h, tracks)}{name}_") for h in heads]
    found = []
    for head, taps in zip(heads, add_line(net, slot, tracks, readers, plan.line), strict=True):
        found.append([Track(replace(track.lanes, owner=head.owner), name) for track in tracks])
        for (source, *_), (lanes, *_) in zip(tracks, found[-1], strict=True):
            for lane in lanes:
                tap = taps[source, INPUT, lanes.age(lane, 0)]
                net.wire(lanes.name(name, lane), net.shape(tap), tap)
    return found


def _cut_behind(kernel: Kernel, branches: Collection[str]) -> tuple[Kernel, Kernel]:
    """Gives the branches with all that they read, and the rest."""
    ahead = {*branches}
    for name in reversed(list(kernel)):
        if name in ahead:
            ahead |= {operand.name for operand in kernel[name].operands}
    behind = {name: op for name, op in kernel.items() if name not in ahead}
    return {name: op for name, op in kernel.items() if name in ahead}, behind


def ages_read(kernels: Sequence[Kernel], lanes: Lanes, signals: Collection[str]) -> tuple[int, ...]:
    """Lists the ages at which any lane reads any of those signals."""
    lags = [{o.lag for op in k.values() for o in op.operands if o.name in signals} for k in kernels]
    ages = {lanes.age(lane, lag) for lane, own in zip(lanes, cycle(lags)) for lag in own}
    return tuple(sorted(ages))


def add_copies(net: Builder, kernels: Sequence[Kernel], parts: Sequence[Lanes], taps: Taps) -> None:
    """Adds a kernel in every lane of each of those parts."""

    def wired(kernel: Kernel, lanes: Lanes, lane: int, operand: Operand) -> Operand:
        age = lanes.age(lane, operand.lag)
        if operand.name in kernel:
            return lanes.aged(operand.name, age)
        return taps.get((lanes, operand.name, age), operand)

    for lanes in parts:
        for lane, kernel in zip(lanes, cycle(kernels)):
            own = partial(wired, kernel, lanes, lane)
            net.operations |= {lanes.name(n, lane): op.rewired(own) for n, op in kernel.items()}


def add_copy(net: Builder, kernel: Kernel, stem: str, taps: Mapping[Operand, Operand]) -> None:
    """Adds the kernel once, with names that start with `stem`."""

    def wired(operand: Operand) -> Operand:
        if operand.name in kernel:
            return replace(operand, name=stem + operand.name)
        return taps.get(operand, operand)

    net.operations |= {stem + name: operation.rewired(wired) for name, operation in kernel.items()}
