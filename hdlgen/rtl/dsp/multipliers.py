"""The multipliers of a core, as they stand in its Verilog."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from amaranth import Const

from hdlgen.rtl.dsp.trimming import Bits, Trimming, low_zeros, without_sign_repeats
from hdlgen.rtl.netlist.folding import Folding
from hdlgen.rtl.netlist.operations import Kind, Netlist, Operand
from hdlgen.rtl.netlist.products import rows_of_adders


class Trimmed(NamedTuple):
    """A product as synthesis sees it."""

    left: Bits
    right: Bits
    is_signed: bool
    product_bits: int


@dataclass(frozen=True)
class Multiplier:
    """One `*`."""

    operand_bits: tuple[int, int]
    """As written, the wider first."""
    largest: Trimmed
    smallest: Trimmed
    """Synthesis leaves something between these two."""
    may_be_merged: bool
    """With an earlier one that takes the same signal and constant, as `opt_merge` would do."""


def multipliers_of(netlist: Netlist, folding: Folding) -> list[Multiplier]:
    units: dict[int | str, list[str]] = defaultdict(list)
    for name, op in netlist.operations.items():
        if op.kind is Kind.MULTIPLY:
            units[folding.products[name].unit if folding.products else name].append(name)
    if not units:
        return []
    trimming, repeats = Trimming(netlist), _repeated_products(netlist)
    return [_multiplier(netlist, products, trimming, repeats) for products in units.values()]


def products_in_logic(netlist: Netlist) -> list[tuple[int, int]]:
    """The operand widths, the wider first, of the products that are written as rows of adders."""
    operations = netlist.operations
    return [
        (operations[wide.name].shape.width, operations[narrow.name].shape.width)
        for op in operations.values()
        if op.build is rows_of_adders
        for narrow, wide in [op.operands]
    ]


def _multiplier(
    netlist: Netlist, products: Sequence[str], trimming: Trimming, repeats: set[str]
) -> Multiplier:
    operations = netlist.operations
    lefts, rights = ([operations[name].operands[side] for name in products] for side in (0, 1))
    sure, possible = (
        [trimming.bits(choices, sure=sure) for choices in (lefts, rights)] for sure in (True, False)
    )
    wider, narrower = sorted(map(len, sure), reverse=True)
    return Multiplier(
        operand_bits=(wider, narrower),
        largest=_trimmed(sure, read_bits=wider + narrower),
        smallest=_trimmed(possible, read_bits=max(trimming.read_bits[p] for p in products)),
        may_be_merged=repeats.issuperset(products),
    )


def _trimmed(operands: Sequence[Bits], read_bits: int) -> Trimmed:
    left, right = (without_sign_repeats(bits[low_zeros(bits) :]) for bits in operands)
    is_unsigned = left[-1:] == right[-1:] == [0]
    if is_unsigned:  # `wreduce` then drops both signs.
        left, right = left[:-1], right[:-1]
    product_bits = min(len(left) + len(right), read_bits - sum(map(low_zeros, operands)))
    return Trimmed(left, right, not is_unsigned, product_bits)


def _repeated_products(netlist: Netlist) -> set[str]:
    """Those that follow one of the same signal by the same constant, give or take a shift."""
    operations = netlist.operations
    twins: dict[tuple[Operand, int], list[str]] = defaultdict(list)
    for name, op in operations.items():
        if op.kind is Kind.MULTIPLY and (constant := operations[op.operands[1].name]).is_constant:
            value = Const.cast(constant.build()).value
            twins[_origin(netlist, op.operands[0]), value // (value & -value)].append(name)
    return {name for names in twins.values() for name in names[1:]}


def _origin(netlist: Netlist, operand: Operand) -> Operand:
    """Goes back past all that only cuts, rounds or shifts one signal."""
    while len(sources := netlist.operations[operand.name].operands) == 1:
        operand = Operand(sources[0].name, operand.beats + sources[0].beats)
    return operand
