"""Cuts a deep table into pieces that take fewer block RAMs than the whole.

Synthesis gives a table a power of two of words, all as wide as the widest. But its end is often
empty, and a filter's outer taps are far smaller than its middle ones. So a table is halved for as
long as that saves more than the multiplexer behind the halves costs.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from amaranth import Shape

from hdlgen.arrays import Floats
from hdlgen.chips import CHIPS, GENERIC, Chip
from hdlgen.planning.memory_mapping import MemoryShape, mapped
from hdlgen.rtl.netlist.formulas import Formula, mux
from hdlgen.rtl.netlist.operations import Builder, Kind, Netlist, Storage

# A core for no one chip must lose nothing with small blocks, nor with large ones.
_STAND_INS = (GENERIC, CHIPS["ecp5-25k"])

# This is more than Yosys charges for a bit of a multiplexer, so that a cut must save a whole block.
_SELECTION_PRICE = 2


class _Piece(NamedTuple):
    start: int
    words: Sequence[int]
    shape: Shape
    prices: Floats
    """There is one for each chip."""
    halves: "tuple[_Piece, _Piece] | None" = None

    @property
    def address_bits(self) -> int:
        return max(1, (len(self.words) - 1).bit_length())


def with_cut_tables(netlist: Netlist, chip: Chip) -> Netlist:
    net, chips = Builder(), _STAND_INS if chip is GENERIC else (chip,)
    for name, op in netlist.operations.items():
        net.stage, words = op.stage, op.storage.contents if op.storage else ()
        if words and (table := _cheapest(chips, 0, words, op.shape.signed)).halves:
            assert isinstance(op.formula, Formula)
            net.define(
                name, Kind.LOGIC, op.shape, _add_reads(net, name, table, op.formula), op.note
            )
        else:
            net.operations[name] = op
    return replace(netlist, operations=net.operations)


def _cheapest(chips: Sequence[Chip], start: int, words: Sequence[int], is_signed: bool) -> _Piece:
    width = max(1, max(max(words), ~min(words)).bit_length() + is_signed)
    depth = 1 << (len(words) - 1).bit_length()
    prices = np.array([mapped(c, MemoryShape(depth, width, is_table=True)).price for c in chips])
    whole = _Piece(start, words, Shape(width, is_signed), prices)
    if depth <= max(min(chip.ram.shapes) for chip in chips):
        return whole
    lower = _cheapest(chips, start, words[: depth // 2], is_signed)
    upper = _cheapest(chips, start + depth // 2, words[depth // 2 :], is_signed)
    cut = lower.prices + upper.prices + _SELECTION_PRICE * width
    return (
        whole._replace(prices=cut, halves=(lower, upper)) if _beats(cut, prices, width) else whole
    )


def _beats(cut: Floats, whole: Floats, width: int) -> bool:
    """It must pay on the whole, and cost no chip more than its multiplexer."""
    return bool(cut.sum() < whole.sum() and (cut <= whole + _SELECTION_PRICE * width).all())


def _add_reads(net: Builder, name: str, piece: _Piece, address: Formula) -> Formula:
    if piece.halves:
        lower, upper = (_add_reads(net, name, half, address) for half in piece.halves)
        return mux(address[piece.address_bits - 1], upper, lower)
    label = f"{name}_from{piece.start}"
    table = Storage.table(label, piece.words)
    return net.read(label, piece.shape, table, address[: piece.address_bits])
