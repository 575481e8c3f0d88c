"""Counts the DSP blocks that Yosys 0.71 gives each product, by the rules of its `mul2dsp.v`.

The wider factor goes to port A. A factor that is too wide for its port is cut into slices from
the bottom, until the rest fits. Each pair of slices takes a block, unless it is too narrow to be
worth one. So 19 x 18 bits take one 18 x 18 block and a row of adders, and 20 x 18 bits take two.
"""

import math
from collections.abc import Hashable, Iterator
from itertools import product
from typing import NamedTuple

from hdlgen.chips import DspBlock
from hdlgen.rtl.usage.trimming import Bits, Cell, Role, TrimmedCircuit, trimmed

_MIN_FACTOR_BITS = 2  # DSP_A_MINWIDTH and DSP_B_MINWIDTH, on every family.


class Multiplier(NamedTuple):
    """This is one `*` of the Verilog."""

    operand_bits: tuple[int, int]
    """These are the widths as they are written, the wider first."""
    dsps: int
    bit_pairs_in_luts: int
    """If it takes no block, LUTs have to multiply this many pairs of bits."""


def multipliers_of(circuit: TrimmedCircuit, dsp: DspBlock | None) -> list[Multiplier]:
    multipliers, taken = [], set[Hashable]()
    for written, cell in circuit.products:
        wider, narrower = sorted((written.left.width, written.right.width), reverse=True)
        count = bit_pairs = 0
        if dsp and cell.read_bits:
            product_bits = _product_bits(circuit, cell) if dsp.widens_products else cell.read_bits
            blocks = list(_blocks(dsp, cell, product_bits))
            merges_twins = dsp.merges_twins and not circuit.fills_blocks
            count = len({*blocks} - taken) if merges_twins else len(blocks)
            taken.update(blocks)
        if cell.read_bits and not count:
            bit_pairs = math.prod(sum(bit != 0 for bit in factor) for factor in cell.operands)
        multipliers.append(Multiplier((wider, narrower), count, bit_pairs))
    return multipliers


def _product_bits(circuit: TrimmedCircuit, multiplier: Cell) -> int:
    """A product that only a sum reads becomes part of that sum, and takes its width."""
    cell = multiplier
    while len(readers := circuit.readers[cell]) == 1 and (total := readers[0]).role is Role.SUM:
        whole = tuple((cell, place) for place in range(cell.read_bits))
        terms = (trimmed(term, is_signed=total.is_signed) for term in total.operands)
        if whole not in (term[: total.read_bits] for term in terms):
            break
        cell = total
    return cell.read_bits


def _blocks(dsp: DspBlock, cell: Cell, product_bits: int) -> Iterator[tuple[Bits, Bits]]:
    """Yields the two factors of each block."""
    wide, narrow = sorted(cell.operands, key=len, reverse=True)
    if len(narrow) < _MIN_FACTOR_BITS or product_bits < dsp.min_product_bits:
        return
    if dsp.signed_only and not cell.is_signed:
        wide, narrow = (*wide, 0), (*narrow, 0)
    pairs = list(product(_slices(dsp, wide, dsp.a_bits), _slices(dsp, narrow, dsp.b_bits)))
    for (a_start, a), (b_start, b) in pairs:
        is_worth_one = min(len(a), len(b)) >= _MIN_FACTOR_BITS
        is_worth_one &= len(a) + len(b) >= dsp.min_product_bits
        if len(pairs) == 1 or (is_worth_one and a_start + b_start < product_bits):
            yield a, b


def _slices(dsp: DspBlock, factor: Bits, port_bits: int) -> list[tuple[int, Bits]]:
    """Lists each slice with its place in the factor."""
    sign = (0,) if dsp.signed_only else ()
    starts = range(0, len(factor) - port_bits, dsp.slice_bits)
    lower = [(start, factor[start : start + dsp.slice_bits] + sign) for start in starts]
    top = len(lower) * dsp.slice_bits
    return [*lower, (top, factor[top:])]
