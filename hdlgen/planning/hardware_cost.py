"""Prices a core as it will be built: with its lanes, its line and its shared multipliers."""

import math
from collections.abc import Iterator

from hdlgen.chips import GENERIC, Chip
from hdlgen.fixed.cost import MIN_RAM_SAMPLES, Cost, multiplier_widths
from hdlgen.fixed.datapath import Datapath
from hdlgen.fixed.sizing import Sized
from hdlgen.fixed.variables import CoefficientTable
from hdlgen.graph.editing import reader_counts
from hdlgen.graph.nodes import Delay, Sum
from hdlgen.planning.cascade import links
from hdlgen.planning.fixed_taps import PairSchedule, comb_order
from hdlgen.planning.hardware_options import HardwareOptions, heads_on_a_line, plan_hardware
from hdlgen.planning.hardware_plan import HardwarePlan, KernelForm, has_loop
from hdlgen.planning.line_layout import line_cells, line_rams
from hdlgen.planning.memory_mapping import MemoryShape, memory_cells
from hdlgen.spec import Multipliers

# Whoever asks for DSP blocks has them to spend, and one then counts for no more than an adder.
_DSP_BLOCK_CELLS = 24

# On a named device, a short product uses up a whole block. It counts as one of 16 by 16 bits.
_LEAST_BLOCK_CELLS = 16 * 16 // 2

# This much of a factor may take no block: it may be trimmed away, or left to rows of adders.
_BITS_IN_LUTS = 6


def built_cells(sized: Sized) -> int:
    """The cost is in the cells of `fixed.cost`, which are a yardstick and no synthesis result."""
    plan = plan_hardware(sized)
    if plan.kernel_form is KernelForm.COMB:
        kernel = _comb_cells(plan)
    elif plan.fills_blocks_of(plan.chip):
        kernel = _cascade_cells(plan.datapath)
    elif plan.sharing.accumulates:
        kernel = _accumulator_cells(plan)
    else:
        kernel = _kernel_cells(plan, sized.cost)
    if HardwareOptions.of(sized.realisation.spec).packs_registers:
        kernel -= plan.datapath.parts * _packed_bits(plan.datapath)
    return (
        kernel + line_cells(plan, heads_on_a_line(sized.realisation.spec)) + _overflow_cells(plan)
    )


def _packed_bits(datapath: Datapath) -> int:
    """A register takes no cells of its own if it is all that reads an adder. Without a loop, the
    adders spread over several stages, whose registers take that saving back."""
    graph, readers = datapath.graph, reader_counts(datapath.graph)
    if not has_loop(graph):
        return 0
    adders = {name for name, node in graph.of_kind(Sum) if node.cut and len(node.terms) > 1}
    sources = (delay.source for _, delay in graph.of_kind(Delay))
    return sum(datapath.formats[s].width for s in sources if s in adders and readers[s] == 1)


def block_cells(sample_bits: int) -> int:
    """A block of a chain takes this much for its handshake, its held beat and its rounding."""
    return 60 + 4 * sample_bits


def _comb_cells(plan: HardwarePlan) -> int:
    datapath = plan.datapath
    words = 2 * comb_order(datapath) * (1 + min(datapath.channels, MIN_RAM_SAMPLES))
    return datapath.parts * words * datapath.formats[datapath.graph.output].width


def _cascade_cells(datapath: Datapath) -> int:
    """The blocks have every adder and delay inside them. Only the result needs a register."""
    result = datapath.formats[datapath.graph.output]
    return datapath.parts * (len(links(datapath)) * _DSP_BLOCK_CELLS + result.width)


def _kernel_cells(plan: HardwarePlan, cost: Cost) -> int:
    datapath = plan.datapath
    widths = multiplier_widths(datapath)
    each = [product_cells(plan.chip, plan.multipliers, *pair) for pair in widths]
    # A variable product is pipelined, and so has a register as wide as both its factors. A DSP
    # block has that inside it. One that is isolated has another such register at either side.
    has_registers = bool(datapath.variables) and plan.multipliers is not Multipliers.DSP
    # A resampler's lanes share no branches, so there the adders' registers would be as many.
    is_penalised = plan.isolates_dsp_blocks and (
        datapath.sequencer.is_one_for_one or plan.out_lanes == 1
    )
    registers_each = 3 if has_registers and is_penalised else has_registers
    multipliers = sum(each) + sum(map(sum, widths)) * registers_each
    if plan.sharing.turns > 1 and widths:
        # Each product still takes its part of two multiplexers, and a register for its result.
        multipliers = plan.sharing.units(len(widths)) * max(each) + sum(map(sum, widths))
    adders = cost.cells - cost.register_bits - sum(a * b for a, b in widths) // 2
    # Lanes share their delays. Channels each have their own, until a RAM takes them all.
    registers = cost.register_bits * min(datapath.channels, MIN_RAM_SAMPLES)
    tables = sum(_table_cells(plan.chip, table, turns=1) for table in _tables(datapath))
    tables *= 1 if datapath.sequencer.is_one_for_one else plan.out_lanes
    return datapath.parts * (plan.out_lanes * (multipliers + adders) + registers) + tables


def _accumulator_cells(plan: HardwarePlan) -> int:
    datapath, sharing = plan.datapath, plan.sharing
    units = sharing.units(datapath.oldest_tap + 1)
    if plan.kernel_form is KernelForm.PAIRED:
        units = sum(each.units for each in PairSchedule.of(datapath, sharing.turns))
    total = datapath.formats[datapath.graph.output]
    coef_width = total.fraction_bits + 2
    one_value = CoefficientTable((1 << total.fraction_bits,))
    table = max(_tables(datapath), key=lambda table: table.width, default=one_value)
    multiplier = product_cells(plan.chip, plan.multipliers, datapath.input_format.width, coef_width)
    # The running total has a register and a multiplexer besides its adder.
    each_part = units * (multiplier + total.width) + 2 * total.width
    return datapath.parts * each_part + units * _table_cells(plan.chip, table, sharing.turns)


def _tables(datapath: Datapath) -> list[CoefficientTable]:
    return [table for table in datapath.variables.values() if isinstance(table, CoefficientTable)]


def product_cells(
    chip: Chip, multipliers: Multipliers, operand_bits: int, coefficient_bits: int
) -> int:
    dsp = chip.dsp
    if dsp and multipliers is Multipliers.DSP:
        operand_port, coefficient_port = dsp.ports(operand_bits, coefficient_bits)
        rows = math.ceil(coefficient_bits / coefficient_port)
        return rows * math.ceil(operand_bits / operand_port) * _DSP_BLOCK_CELLS
    # In logic, a coefficient that varies takes a row of adders for each of its bits.
    if dsp is None or multipliers is Multipliers.LOGIC:
        return operand_bits * coefficient_bits
    takes_a_block = chip is not GENERIC and min(operand_bits, coefficient_bits) > _BITS_IN_LUTS
    return max(operand_bits * coefficient_bits // 2, _LEAST_BLOCK_CELLS if takes_a_block else 0)


def _table_cells(chip: Chip, table: CoefficientTable, turns: int) -> int:
    memories = _table_memories(table, turns)
    return sum(memory_cells(chip, memory) + table.low_bits * memory.width for memory in memories)


def _table_memories(table: CoefficientTable, turns: int) -> Iterator[MemoryShape]:
    yield MemoryShape((len(table.values) + len(table.slopes)) * turns, table.width, is_table=True)
    for words in filter(None, (table.bends, table.twists)):
        yield MemoryShape(len(words) * turns, max(map(abs, words)).bit_length() + 1, is_table=True)


def _overflow_cells(plan: HardwarePlan) -> int:
    """Each block that the chip surely lacks costs as much as all its LUTs."""
    chip = plan.chip
    if chip.dsps is None or chip.rams is None or chip.luts is None:
        return 0
    lacking = max(0, _fewest_dsps(plan) - chip.dsps) + max(0, _fewest_rams(plan) - chip.rams)
    return lacking * chip.luts


def _fewest_dsps(plan: HardwarePlan) -> int:
    datapath, dsp = plan.datapath, plan.chip.dsp
    if dsp is None or plan.multipliers is Multipliers.LOGIC:
        return 0

    least = int(plan.multipliers is Multipliers.DSP or plan.sharing.clocks_per_stage > 1)

    def blocks(*factors: int) -> int:
        fits = zip(factors, dsp.ports(*factors), strict=True)
        slices = (math.ceil((bits - _BITS_IN_LUTS) / port) for bits, port in fits)
        return math.prod(max(least, count) for count in slices)

    if plan.kernel_form is not KernelForm.AS_DRAWN:
        return 0  # It has a few at most.
    products = sum(blocks(*pair) for pair in multiplier_widths(datapath))
    return math.ceil(products * plan.out_lanes * datapath.parts / plan.sharing.clocks)


def _fewest_rams(plan: HardwarePlan) -> int:
    memories = (each for table in _tables(plan.datapath) for each in _table_memories(table, 1))
    bits = sum(memory.depth * memory.width for memory in memories)
    # An accumulator may store only half of its tables, and their outer taps in narrower words.
    return line_rams(plan) + bits // plan.chip.ram.bits // (4 if plan.sharing.accumulates else 1)
