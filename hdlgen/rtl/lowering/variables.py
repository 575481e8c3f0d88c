"""The variable coefficients of `fixed/variables.py`, as operations on the fraction."""

from collections.abc import Mapping

from amaranth import Cat, Const, Value, signed

from hdlgen.fixed.variables import CoefficientTable, Mu, Variable
from hdlgen.rtl.arithmetic import top_bit_flipped
from hdlgen.rtl.netlist.operations import Builder, Kind, Storage


def add_variables(
    net: Builder, variables: Mapping[str, Variable], fraction: int | str
) -> dict[str, str]:
    """Names the operation that gives each. They are in capitals, as constant coefficients are."""
    if isinstance(fraction, int):
        return {}
    return {
        name: _add_mu(net, variable, fraction)
        if isinstance(variable, Mu)
        else add_table(net, name.upper(), variable, fraction)
        for name, variable in variables.items()
    }


def _add_mu(net: Builder, mu: Mu, fraction: str) -> str:
    """One operation serves every product by it."""
    return net.wire("MU", signed(mu.width), fraction, top_bit_flipped, "the fraction, less a half")


def add_table(net: Builder, name: str, table: CoefficientTable, fraction: str) -> str:
    low_bits = table.low_bits

    def looked_up(label: str, words: tuple[int, ...]) -> str:
        rom = Storage.table(label, words)
        shape = signed(max(abs(word).bit_length() for word in words) + 1)
        return net.define(label, Kind.READ, shape, [fraction], lambda f: f[low_bits:], "", rom)

    def low_part(fraction: Value) -> Value:
        return Cat(fraction[:low_bits], Const(0, 1))

    def less_one(fraction: Value) -> Value:
        return Cat(fraction[:low_bits], Const(1, 1))

    def interpolated(base: Value, rise: Value) -> Value:
        return base + rise.shift_right(low_bits) + rise[low_bits - 1]

    if not low_bits:
        return looked_up(name, table.values)
    base, slope = looked_up(f"{name}_base", table.values), looked_up(f"{name}_slope", table.slopes)
    if table.bends:
        bend = looked_up(f"{name}_bend", table.bends)
        to_go = net.wire(f"{name}_low_less_one", signed(low_bits + 1), fraction, less_one)
        steepest = max(map(abs, table.slopes)) + max(map(abs, table.bends))
        sources = [slope, net.product(f"{name}_turn", bend, to_go)]
        slope = net.logic(f"{name}_chord", signed(steepest.bit_length() + 1), sources, interpolated)
    low = net.wire(f"{name}_low", signed(low_bits + 1), fraction, low_part)
    rise = net.product(f"{name}_rise", slope, low)
    return net.logic(name, signed(table.width), [base, rise], interpolated)
