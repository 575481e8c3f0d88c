"""What a core will cost as it is built: with its lanes, its channels and its shared multipliers."""

import math

from hdlgen.fixed.cost import MIN_RAM_SAMPLES, Cost, memory_cells, multiplier_widths
from hdlgen.fixed.datapath import Datapath
from hdlgen.fixed.precision import DSP_BITS
from hdlgen.fixed.sizing import Sized
from hdlgen.fixed.variables import CoefficientTable
from hdlgen.planning.hardware_options import plan_hardware
from hdlgen.planning.hardware_plan import Accumulation, HardwarePlan
from hdlgen.planning.line_layout import line_cells
from hdlgen.spec import Multipliers

# Whoever asks for DSP blocks has them to spend, and one then counts for no more than an adder.
_DSP_BLOCK_CELLS = 24


def built_cells(sized: Sized) -> int:
    """In the cells of `fixed.cost`. Like those, it is a yardstick and not a synthesis result."""
    plan = plan_hardware(sized)
    if isinstance(plan.sharing, Accumulation):
        return _accumulator_cells(plan, plan.sharing) + line_cells(plan)
    return _kernel_cells(plan, sized.cost) + line_cells(plan)


def _kernel_cells(plan: HardwarePlan, cost: Cost) -> int:
    datapath = plan.datapath
    widths = multiplier_widths(datapath)
    each = [_multiplier_cells(*pair, plan.multipliers) for pair in widths]
    # A variable product is pipelined, and so has a register as wide as both its factors. A DSP
    # block has that inside it. One that is isolated has another such register at either side.
    has_registers = bool(datapath.variables) and plan.multipliers is not Multipliers.DSP
    registers_each = 3 if has_registers and plan.isolates_dsp_blocks else has_registers
    multipliers = sum(each) + sum(map(sum, widths)) * registers_each
    if plan.most_phases > 1 and widths:
        # Each product still takes its part of two multiplexers, and a register for its result.
        units = math.ceil(len(widths) / plan.most_phases)
        multipliers = units * max(each) + sum(map(sum, widths))
    adders = cost.cells - cost.register_bits - sum(a * b for a, b in widths) // 2
    # Lanes share their delays. Channels each have their own, until a RAM takes them all.
    registers = cost.register_bits * min(datapath.channels, MIN_RAM_SAMPLES)
    tables = sum(_table_cells(table, turns=1) for table in _tables(datapath))
    return datapath.parts * (plan.lanes * (multipliers + adders) + registers) + tables


def _accumulator_cells(plan: HardwarePlan, sharing: Accumulation) -> int:
    datapath = plan.datapath
    total = datapath.formats[datapath.graph.output]
    coef_width = total.fraction_bits + 2
    one_value = CoefficientTable((1 << total.fraction_bits,))
    table = max(_tables(datapath), key=lambda table: table.width, default=one_value)
    multiplier = _multiplier_cells(datapath.input_format.width, coef_width, plan.multipliers)
    # The running total has a register and a multiplexer besides its adder.
    each_part = sharing.units * (multiplier + total.width) + 2 * total.width
    return datapath.parts * each_part + sharing.units * _table_cells(table, sharing.turns)


def _tables(datapath: Datapath) -> list[CoefficientTable]:
    return [table for table in datapath.variables.values() if isinstance(table, CoefficientTable)]


def _multiplier_cells(operand_bits: int, coefficient_bits: int, kind: Multipliers) -> int:
    if kind is Multipliers.DSP:
        blocks = math.ceil(operand_bits / DSP_BITS) * math.ceil(coefficient_bits / DSP_BITS)
        return blocks * _DSP_BLOCK_CELLS
    # In logic, a coefficient that varies takes a row of adders for each of its bits.
    return operand_bits * coefficient_bits // (1 if kind is Multipliers.LOGIC else 2)


def _table_cells(table: CoefficientTable, turns: int) -> int:
    depth = (len(table.values) + len(table.slopes)) * turns
    cells = memory_cells(depth, table.width) + table.low_bits * table.width
    if table.bends:
        width = max(map(abs, table.bends)).bit_length() + 1
        cells += memory_cells(len(table.bends) * turns, width) + table.low_bits * width
    return cells
