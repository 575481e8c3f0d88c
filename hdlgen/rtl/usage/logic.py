"""Estimates a circuit's LUTs and flip-flops. Only synthesis can count them."""

import math
from collections.abc import Iterator

from hdlgen.rtl.usage.trimming import Bit, Cell, Role, TrimmedCircuit, low_zeros

LUTS_PER_PRODUCT_BIT = 2.5
"""A `*` in LUTs takes this many for each pair of bits: a gate, and most of a full adder."""


def logic_luts(circuit: TrimmedCircuit) -> int:
    """The count leaves out the products and the memories."""
    return math.ceil(sum(map(_luts, _outside_blocks(circuit))))


def flip_flops(circuit: TrimmedCircuit) -> int:
    registers = (cell for cell in _outside_blocks(circuit) if cell.role is Role.REGISTER)
    return sum(len({*_columns(cell)} - {()}) for cell in registers)


def _outside_blocks(circuit: TrimmedCircuit) -> list[Cell]:
    products = circuit.of_role(Role.PRODUCT) if circuit.fills_blocks else ()
    inside = {cell for product in products for cell in _beside(circuit, product)}
    return [cell for cell in circuit.cells if cell not in inside]


def _beside(circuit: TrimmedCircuit, product: Cell) -> Iterator[Cell]:
    """Yields the registers and adders that share a product's block. A pre-adder is among them
    only if it gives the wider factor."""
    cell = product
    for role in (Role.REGISTER, Role.SUM, Role.REGISTER):
        if [reader.role for reader in circuit.readers[cell]] == [role]:
            yield (cell := circuit.readers[cell][0])
    bit = max(product.operands, key=len)[0]
    for role in (Role.REGISTER, Role.SUM):
        if not isinstance(bit, int) and bit[0].role is role:
            yield bit[0]
            bit = bit[0].operands[0][0]


def _luts(cell: Cell) -> float:
    match cell.role:
        case Role.SUM:
            return max(0, cell.read_bits - max(map(low_zeros, cell.operands)))
        case Role.MULTIPLEXER | Role.GATE | Role.REGISTER:
            # A bit with one source is gated at most, which the next LUT or flip-flop can do.
            return sum(max(0, len(column) - 1) for column in {*_columns(cell)})
        case Role.TEST:
            return len({bit for bit in cell.controls if not isinstance(bit, int)}) / 3
    return 0


def _columns(cell: Cell) -> list[tuple[Bit, ...]]:
    """Lists the signals that each bit of the result is made from."""
    columns = zip(*(bits[: cell.read_bits] for bits in cell.operands), strict=True)
    return [tuple(bit for bit in column if not isinstance(bit, int)) for column in columns]
