"""The steered coefficients, from the fraction in an offset's low bits."""

from amaranth import Cat, Const, Value, signed

from hdlgen.fixed.steering import Steering, Table
from hdlgen.rtl.netlist import Builder, Kind, Storage
from hdlgen.structures.steerable import MU


def add_coefficients(net: Builder, steering: Steering, offset: str) -> None:
    bits = steering.delay_bits

    def less_a_half(offset: Value) -> Value:
        return Cat(offset[: bits - 1], ~offset[bits - 1])

    if not steering.tables:
        net.wire(MU.upper(), signed(bits), offset, less_a_half, "the fraction, less a half")
    for name, table in steering.tables.items():
        _add_table(net, name.upper(), table, offset, bits)


def _add_table(net: Builder, name: str, table: Table, offset: str, bits: int) -> None:
    low_bits = table.low_bits

    def looked_up(label: str, words: tuple[int, ...]) -> str:
        rom = Storage(f"{label}_table", max(2, len(words)), words)
        shape = signed(max(abs(word).bit_length() for word in words) + 1)
        return net.define(label, Kind.READ, shape, [offset], lambda o: o[low_bits:bits], "", rom)

    def low_part(offset: Value) -> Value:
        return Cat(offset[:low_bits], Const(0, 1))

    def interpolated(base: Value, rise: Value) -> Value:
        return base + rise.shift_right(low_bits) + rise[low_bits - 1]

    if not low_bits:
        looked_up(name, table.values)
        return
    base, slope = looked_up(f"{name}_base", table.values), looked_up(f"{name}_slope", table.slopes)
    low = net.wire(f"{name}_low", signed(low_bits + 1), offset, low_part)
    net.logic(
        name, signed(table.width), [base, net.product(f"{name}_rise", slope, low)], interpolated
    )
