"""The line: it takes in every beat, and gives the kernel the samples that it wants.

One whose read position moves is a `Ring`. `planning/line_layout.py` says how that is laid out.
"""

from collections.abc import Sequence

from amaranth import Mux, Value

from hdlgen.graph.nodes import INPUT
from hdlgen.rtl.lowering.lanes import Lanes
from hdlgen.rtl.lowering.ring import Ring
from hdlgen.rtl.lowering.slot import Slot
from hdlgen.rtl.netlist.operations import Builder, Operand

Taps = dict[tuple[Lanes, str, int], Operand]
"""The key is the part, the signal and its age. An age counts the samples of every channel, from the
first tap's."""


def fixed_taps(
    net: Builder, parts: Sequence[Lanes], source: str, name: str, lag: int, ages: Sequence[int]
) -> Taps:
    """`name` is `source`, `lag` samples later. Like any other delay, a short one will be registers
    and a long one a RAM."""
    net.stage = 0
    for lanes in parts:
        for lane in lanes:
            sample = lanes.aged(source, lanes.age(lane, lag))
            net.wire(lanes.name(name, lane), net.operations[sample.name].shape, sample, Value.cast)
    return {(lanes, name, age): lanes.aged(name, age) for lanes in parts for age in ages}


def held_taps(net: Builder, parts: Sequence[Lanes], source: str, slot: Slot, oldest: int) -> Taps:
    """A resampler's taps are delays that move up only in a slot with a new sample."""
    net.stage, taps = 0, Taps()
    for lanes in parts:
        newer = Operand(lanes.name(source, 0))
        for lag in range(oldest // slot.channels + 1):
            own = Operand(lanes.name(f"tap{lag}", 0), slot.channels)
            net.logic(own.name, net.operations[newer.name].shape, [*slot.is_new, newer, own], Mux)
            taps[lanes, INPUT, lag * slot.channels], newer = Operand(own.name), own
    return taps


def moving_taps(
    ring: Ring, parts: Sequence[Lanes], source: str, name: str, at_rest: int, ages: Sequence[int]
) -> Taps:
    """`name` is `source`, as late as the ring reads it. Before the reset it was `at_rest`."""
    stem = "" if name == INPUT else f"{name}_"
    return {
        (lanes, name, age): Operand(tap)
        for lanes in parts
        for age, tap in ring.add(lanes.prefix + stem, lanes.of(source), at_rest, ages).items()
    }
