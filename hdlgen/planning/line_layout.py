"""Where a line whose read position moves stands, and how it is cut into banks.

An output needs a window of consecutive samples. If sample n goes to bank n mod B, a window of up to
B samples has one in each bank, wherever it starts. So each sample is stored once, each bank is read
once, and a rotator puts the words in order.

A rotator grows with its window. But the branches of Farrow's structure are fixed filters, so they
can stand ahead of the line, which then holds their results. Those are wider than a sample, but an
output needs only one set of them. That pays where the line is short and the filter long, and where
several paths read one line.

A spliced line has no window at all: it is read once for each sample, into a row of plain delays.

More banks than the window needs can still cost less: a power of two needs no divider, and one more
bank may let each fit a smaller RAM.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from hdlgen.fixed.cost import MIN_RAM_SAMPLES
from hdlgen.graph.editing import undelayed
from hdlgen.graph.nodes import Sum
from hdlgen.planning.fixed_taps import PairSchedule, readers
from hdlgen.planning.hardware_plan import (
    HardwarePlan,
    KernelForm,
    LineLayout,
    fixed_branches,
    moving_nodes,
)
from hdlgen.planning.memory_mapping import Fabric, MemoryShape, mapped, memory_cells

_LONG_LINE_SAMPLES = 1000
"""From this length on, counting every channel, a line is laid out for block RAM."""

# Each bit of a quotient takes a small subtractor, and a stage of registers for all that passes by.
_DIVIDER_CELLS_PER_BIT = 16


class RingShape(NamedTuple):
    banks: int
    rows: int
    """Each channel has this many in each bank."""

    @classmethod
    def of(cls, layout: LineLayout, lanes: int, windows: Iterable[tuple[int, int]]) -> "RingShape":
        """A window is given as its longest distance from the newest sample, and its length."""
        wholes, lengths = zip(*windows, strict=True)
        least = max(layout.least_banks, *lengths) if layout.is_banked else 1
        banks = least + -least % lanes
        # There is room for the beat that is written while the one before it is read, and for
        # the words of the banks that a short window does not use.
        spans = (max(length + lanes, banks) for length in lengths)
        return cls(banks, max(-(-(w + s) // banks) for w, s in zip(wholes, spans, strict=True)))


class _Line(NamedTuple):
    """These are the figures of a plan's line that its cost depends on."""

    window: int
    shape: RingShape
    depth: int
    widths: list[int]
    """Each bank has a RAM of each of these widths."""

    @property
    def rams(self) -> list[MemoryShape]:
        return [MemoryShape(self.depth, width, ignores_collisions=True) for width in self.widths]

    @classmethod
    def of(cls, plan: HardwarePlan) -> "_Line":
        datapath, sharing = plan.datapath, plan.sharing
        taps, whole = datapath.oldest_tap + 1, datapath.sequencer.longest_whole
        whole -= 0 if plan.is_repeated else datapath.sequencer.least_whole
        widths = [datapath.input_format.width]
        if plan.kernel_form is KernelForm.PAIRED:
            reads = readers(PairSchedule.of(datapath, sharing.turns))
            whole, taps = taps - 1, 1
            widths *= -(-reads // max(1, sharing.clocks_per_turn - 1))
        elif sharing.accumulates:
            whole += plan.lanes - 1
            taps = sharing.units(taps)
            whole += taps * (sharing.turns - 1)
        elif datapath.sequencer.is_spliced:
            taps = 1
        elif plan.line.is_behind_branches:
            branches, graph = fixed_branches(datapath), datapath.graph
            widths = [datapath.formats[name].width for name in branches]
            origins = (undelayed(graph, name) for name in graph.nodes)
            taps = 1 + max(lag for origin, lag in origins if origin in branches)
        window, widths = (
            taps + (plan.lanes - 1) * (not sharing.accumulates),
            widths * datapath.parts,
        )
        shape = RingShape.of(plan.line, plan.lanes, [(whole, window)])
        depth = shape.rows * datapath.channels
        return cls(window, shape, depth, [sum(widths)] if plan.line.is_joined else widths)


def with_cheapest_line(plan: HardwarePlan, heads: int = 1) -> HardwarePlan:
    """That many kernels read it, each through a copy of its RAM."""
    datapath = plan.datapath
    is_long = datapath.reach * datapath.channels >= _LONG_LINE_SAMPLES
    is_long &= plan.kernel_form in (KernelForm.AS_DRAWN, KernelForm.CASCADE)
    plan = _with(plan, is_joined=is_long)
    if not _is_a_ring(plan) or plan.kernel_form is KernelForm.PAIRED:
        return plan
    is_free = not (plan.line.is_behind_branches or datapath.sequencer.is_spliced)
    is_free &= not plan.sharing.accumulates
    if is_free and datapath.oldest_tap + 1 < plan.sharing.turns:
        return _with(plan, is_banked=False)
    layouts = list(_with_any_banks(plan))
    sample_bits = datapath.reach * datapath.columns * datapath.input_format.width
    most_bits = max(2 * sample_bits, min(map(_block_bits, layouts)))
    if is_free and fixed_branches(datapath):
        layouts += _with_any_banks(_with(plan, is_behind_branches=True))
    if is_long:  # However few LUTs the rest takes, RAM is what a long line runs out of.
        layouts = [layout for layout in layouts if _block_bits(layout) <= most_bits]
    return min(layouts, key=lambda layout: line_cells(layout, heads))


def line_cells(plan: HardwarePlan, heads: int = 1) -> int:
    """The cost is in the cells of `fixed.cost`. Plain delays are counted there, and not here.

    It is that of one of its `heads`, less what that saves by sharing the branches with the others.
    """
    if not _is_a_ring(plan):
        return 0
    datapath, line = plan.datapath, _Line.of(plan)
    banks, rows = line.shape
    cells = line.window * sum(line.widths) * (banks - 1).bit_length()
    cells += banks * sum(memory_cells(plan.chip, ram) for ram in line.rams)
    if banks.bit_count() > 1:
        cells += _DIVIDER_CELLS_PER_BIT * rows.bit_length()
    if plan.line.is_behind_branches or datapath.sequencer.is_spliced:
        taps = (datapath.oldest_tap + 1) * min(datapath.channels, MIN_RAM_SAMPLES)
        cells += taps * datapath.input_format.width * datapath.parts
    if plan.line.is_behind_branches:
        cells -= _branch_cells(plan) * (heads - 1) // heads
    return cells


def _branch_cells(plan: HardwarePlan) -> int:
    datapath, moving = plan.datapath, moving_nodes(plan.datapath)
    sums = (name for name, _ in datapath.graph.of_kind(Sum) if name not in moving)
    return plan.lanes * datapath.parts * sum(datapath.formats[name].width for name in sums)


def line_rams(plan: HardwarePlan) -> int:
    """Counts the block RAMs that synthesis will take for a line whose read position moves."""
    if not _is_a_ring(plan):
        return 0
    line = _Line.of(plan)
    return line.shape.banks * sum(mapped(plan.chip, ram).rams for ram in line.rams)


def _with(plan: HardwarePlan, **changes: Any) -> HardwarePlan:
    return replace(plan, line=plan.line._replace(**changes))


def _with_any_banks(plan: HardwarePlan) -> Iterator[HardwarePlan]:
    fewest = _Line.of(plan).shape.banks
    counts = {fewest, 1 << (fewest - 1).bit_length()}
    if fewest > plan.lanes:  # With a bank for each lane, one more would double the rotator.
        counts.add(fewest + plan.lanes)
    for banks in sorted(counts):
        yield _with(plan, least_banks=banks)


def _block_bits(plan: HardwarePlan) -> int:
    """The block RAMs that the line would take could hold this many bits."""
    line = _Line.of(plan)
    blocks = (mapped(plan.chip, ram, Fabric.BLOCKS) for ram in line.rams)
    return line.shape.banks * sum(each.block_bits for each in blocks)


def _is_a_ring(plan: HardwarePlan) -> bool:
    return plan.datapath.sequencer.needs_a_ring or plan.sharing.accumulates
