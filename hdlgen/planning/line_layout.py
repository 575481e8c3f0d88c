"""Where a line whose read position moves stands, and how it is cut into banks.

An output needs a window of consecutive samples. If sample n goes to bank n mod B, a window of up to
B samples has one in each bank, wherever it starts. So each sample is stored once, each bank is read
once, and a rotator puts the words in order.

A rotator grows with its window. But the branches of Farrow's structure are fixed filters, so they
can stand ahead of the line, which then holds their results. Those are wider than a sample, but an
output needs only one set of them. That pays where the line is short and the filter long.
"""

import math
from typing import NamedTuple

from hdlgen.fixed.cost import MIN_RAM_SAMPLES, memory_cells
from hdlgen.fixed.datapath import Datapath
from hdlgen.graph.editing import undelayed
from hdlgen.graph.nodes import INPUT, Delay, VariableProduct, sources
from hdlgen.spec import Spec


class Sharing(NamedTuple):
    """How the taps of an accumulated filter share multipliers."""

    units: int
    turns: int

    @classmethod
    def of(cls, datapath: Datapath, most: int) -> "Sharing":
        """In at most that many turns. Any other filter has all its taps in one."""
        taps = datapath.oldest_tap + 1
        return cls.among(taps, most if datapath.graph.is_accumulated else 1)

    @classmethod
    def among(cls, taps: int, most: int) -> "Sharing":
        units = math.ceil(taps / most)
        return cls(units, math.ceil(taps / units))


class LineLayout(NamedTuple):
    branches: tuple[str, ...]
    """The nodes that it holds in place of the samples, if it stands behind them."""
    is_banked: bool
    """If not, it is one RAM, and there are clocks enough to read the taps in turn."""
    cells: int
    """In the cells of `fixed.cost`."""


def bank_count(window: int) -> int:
    """A power of two, so that a position's low bits are its bank."""
    return 1 << (window - 1).bit_length()


def line_layout(spec: Spec, datapath: Datapath) -> LineLayout:
    """The cheapest."""
    width, taps = datapath.input_format.width, datapath.oldest_tap + 1

    def cells(window: int, *widths: int) -> int:
        banks = bank_count(window)
        rows = math.ceil((datapath.reach + 2 * spec.lanes) / banks) * datapath.channels
        rotators = window * sum(widths) * (banks.bit_length() - 1)
        return datapath.parts * (rotators + banks * sum(memory_cells(rows, w) for w in widths))

    if datapath.graph.is_accumulated:
        return LineLayout(
            (), True, cells(Sharing.of(datapath, spec.cycles_per_sample).units, width)
        )
    if not spec.is_variable or not datapath.sequencer.longest_whole:
        return LineLayout((), True, 0)  # Nothing moves, so it is plain delays.
    if taps < spec.cycles_per_sample:
        return LineLayout((), False, cells(1, width))
    layouts = [LineLayout((), True, cells(taps + spec.lanes - 1, width))]
    if branches := _fixed_branches(datapath):
        widths = (datapath.formats[name].width for name in branches)
        registers = taps * width * datapath.parts * min(datapath.channels, MIN_RAM_SAMPLES)
        layouts.append(LineLayout(branches, True, cells(spec.lanes, *widths) + registers))
    return min(layouts, key=lambda layout: layout.cells)


def _moving_nodes(datapath: Datapath) -> set[str]:
    """Those that depend on the fraction."""
    graph, moving = datapath.graph, set[str]()
    for name, node in graph.nodes.items():
        is_past_output = isinstance(node, Delay) and undelayed(graph, name)[0] != INPUT
        if isinstance(node, VariableProduct) or is_past_output or moving & {*sources(node)}:
            moving.add(name)
    return moving


def _fixed_branches(datapath: Datapath) -> tuple[str, ...]:
    """All that the moving nodes read of the others. None, if they read a tap itself."""
    moving, nodes = _moving_nodes(datapath), datapath.graph.nodes
    read = {s: None for n in nodes if n in moving for s in sources(nodes[n]) if s not in moving}
    return () if read.keys() & datapath.line_taps.keys() else tuple(read)
