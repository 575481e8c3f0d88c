"""Predicts what Yosys 0.71 builds a memory from, by the rules of its `memory_libmap`.

Yosys prices every shape of every kind of RAM, and takes the cheapest. A memory that is deeper than
a shape is cut into slices, with a multiplexer behind them. The slices lie side by side in one long
word, and that is then cut to the shape's width.
"""

import math
from collections.abc import Iterator
from enum import StrEnum
from typing import NamedTuple

from hdlgen.chips import GENERIC, Chip, LutRam, RamBlock

_BLOCK_CELLS_PER_KBIT = 12

_PORT_PRICE = 2
_SELECTION_PRICE = 0.5
"""Each bit of a multiplexer costs this much, and so does each slice's write enable."""


class Fabric(StrEnum):
    """A memory is built from one of these. The values are those of a `ram_style` attribute."""

    BLOCKS = "block"
    LUT_RAM = "distributed"
    LOGIC = "logic"


class MemoryShape(NamedTuple):
    """A memory has one port that reads into a register. All but a table have one that writes."""

    depth: int
    width: int
    is_table: bool = False
    unread_bits: int = 0
    """Nothing reads this many top bits, so a block that holds only those is dropped."""
    ignores_collisions: bool = False
    """If this is set, reading a word while it is written may give anything."""


class MappedMemory(NamedTuple):
    price: float
    fabric: Fabric
    rams: int
    luts: int
    """This is an estimate, which includes the multiplexer."""
    block_bits: int = 0
    """The blocks could hold this many bits."""


def mapped(chip: Chip, memory: MemoryShape, fabric: Fabric | None = None) -> MappedMemory:
    """A `fabric` forces Yosys's choice, if the chip has any of it."""
    ways = [_in_logic(chip, memory)]
    if not memory.is_table:
        ways += (_in_lut_ram(chip, cell, memory) for cell in chip.lut_rams)
    for block in (chip.ram, *chip.ram.doubles):
        ways += _in_blocks(chip, block, memory)
    return min([way for way in ways if way.fabric is fabric] or ways, key=lambda way: way.price)


def memory_cells(chip: Chip, memory: MemoryShape) -> int:
    """Gives the cost in the cells of `fixed.cost`. With no device, that is only a guess."""
    if chip is not GENERIC:
        built = mapped(chip, memory)
        return built.luts + built.block_bits // 1024 * _BLOCK_CELLS_PER_KBIT
    in_luts = math.ceil(memory.depth / (1 << chip.lut_inputs)) * memory.width
    blocks = math.ceil(memory.depth * memory.width / chip.ram.bits)
    return min(in_luts, blocks * chip.ram.bits // 1024 * _BLOCK_CELLS_PER_KBIT)


def _in_logic(chip: Chip, memory: MemoryShape) -> MappedMemory:
    bits = memory.depth * memory.width
    price = bits / 2**chip.lut_inputs if memory.is_table else bits
    return MappedMemory(price, Fabric.LOGIC, rams=0, luts=math.ceil(price))


def _in_lut_ram(chip: Chip, cell: LutRam, memory: MemoryShape) -> MappedMemory:
    slices = math.ceil(memory.depth / cell.depth)
    cells, used = slices * math.ceil(memory.width / cell.width), slices * memory.width / cell.width
    price = cells * cell.price - (cells - used) * cell.refund + _access_price(memory, slices)
    luts = cells * cell.luts + _multiplexer_luts(chip, memory, slices)
    return MappedMemory(price, Fabric.LUT_RAM, rams=0, luts=luts)


def _in_blocks(chip: Chip, block: RamBlock, memory: MemoryShape) -> Iterator[MappedMemory]:
    may_collide = not memory.is_table and not memory.ignores_collisions
    extras = block.power_up_price + (block.collision_price if may_collide else 0)
    for depth, width in block.shapes.items():
        slices = math.ceil(memory.depth / depth)
        byte_bits = 1 if memory.is_table else min(block.byte_bits, width)
        slice_bits = math.ceil(memory.width / byte_bits) * byte_bits
        blocks = math.ceil(slices * slice_bits / width)
        kept = blocks
        if memory.unread_bits:
            starts = range(0, slices * slice_bits, slice_bits)
            read = range(memory.width - memory.unread_bits)
            kept = len({(start + bit) // width for start in starts for bit in read})
        yield MappedMemory(
            blocks * block.price + extras + _access_price(memory, slices),
            Fabric.BLOCKS,
            rams=kept * block.cell_count,
            luts=_multiplexer_luts(chip, memory, slices),
            block_bits=kept * block.bits,
        )


def _access_price(memory: MemoryShape, slices: int) -> float:
    enables = 0 if memory.is_table or slices == 1 else slices
    return _PORT_PRICE + ((slices - 1) * memory.width + enables) * _SELECTION_PRICE


def _multiplexer_luts(chip: Chip, memory: MemoryShape, slices: int) -> int:
    return math.ceil((slices - 1) * memory.width / (chip.lut_inputs - 3))
