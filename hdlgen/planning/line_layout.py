"""Where a line whose read position moves stands, and how it is cut into banks.

An output needs a window of consecutive samples. If sample n goes to bank n mod B, a window of up to
B samples has one in each bank, wherever it starts. So each sample is stored once, each bank is read
once, and a rotator puts the words in order.

A rotator grows with its window. But the branches of Farrow's structure are fixed filters, so they
can stand ahead of the line, which then holds their results. Those are wider than a sample, but an
output needs only one set of them. That pays where the line is short and the filter long.
"""

import math
from dataclasses import replace

from hdlgen.fixed.cost import MIN_RAM_SAMPLES, memory_cells
from hdlgen.fixed.sequencer import ConstantSequencer
from hdlgen.planning.hardware_plan import Accumulation, HardwarePlan, LineLayout, fixed_branches


def bank_count(window: int) -> int:
    """It is a power of two, so that a position's low bits are its bank."""
    return 1 << (window - 1).bit_length()


def with_cheapest_line(banked: HardwarePlan) -> HardwarePlan:
    if isinstance(banked.sharing, Accumulation) or not _moves(banked):
        return banked
    if banked.datapath.oldest_tap + 1 < banked.most_phases:
        return replace(banked, line=LineLayout(is_banked=False))
    if not fixed_branches(banked.datapath):
        return banked
    return min(banked, replace(banked, line=LineLayout(is_behind_branches=True)), key=line_cells)


def line_cells(plan: HardwarePlan) -> int:
    """The cost is in the cells of `fixed.cost`. Plain delays are counted there, and not here."""
    datapath = plan.datapath
    width, taps = datapath.input_format.width, datapath.oldest_tap + 1

    def cells(window: int, *widths: int) -> int:
        banks = bank_count(window)
        rows = math.ceil((datapath.reach + 2 * plan.lanes) / banks) * datapath.channels
        rotators = window * sum(widths) * (banks.bit_length() - 1)
        return datapath.parts * (rotators + banks * sum(memory_cells(rows, w) for w in widths))

    if isinstance(plan.sharing, Accumulation):
        return cells(plan.sharing.units, width)
    if not _moves(plan):
        return 0
    if not plan.line.is_behind_branches:
        return cells(taps + plan.lanes - 1 if plan.line.is_banked else 1, width)
    widths = (datapath.formats[name].width for name in fixed_branches(datapath))
    registers = taps * width * datapath.parts * min(datapath.channels, MIN_RAM_SAMPLES)
    return cells(plan.lanes, *widths) + registers


def _moves(plan: HardwarePlan) -> bool:
    sequencer = plan.datapath.sequencer
    return not isinstance(sequencer, ConstantSequencer) and sequencer.longest_whole > 0
