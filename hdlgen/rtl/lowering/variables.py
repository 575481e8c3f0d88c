"""The variable coefficients of `fixed/variables.py`, as operations on the fraction."""

from collections.abc import Mapping
from string import digits

import numpy as np
from amaranth import signed

from hdlgen.fixed.variables import CoefficientTable, Gate, Mu, Variable
from hdlgen.rtl.netlist.formulas import Formula, Operand, concatenated, top_bit_flipped
from hdlgen.rtl.netlist.operations import Builder, Storage


def add_variables(
    net: Builder, variables: Mapping[str, Variable], fraction: int | Operand, prefix: str = ""
) -> dict[str, int | Operand]:
    """Gives the value of each. Their names are in capitals, as constant coefficients' are."""
    if isinstance(fraction, int):
        return {name: int(each.mantissas(np.array(fraction))) for name, each in variables.items()}
    return {
        name: _add_variable(net, name, each, fraction, prefix) for name, each in variables.items()
    }


def _add_variable(
    net: Builder, name: str, variable: Variable, fraction: Operand, prefix: str
) -> int | Operand:
    """One operation serves every product by mu, and one every gate on the same bit."""
    match variable:
        case Gate(level=0):
            return 0  # A multiplexer goes by its other gate.
        case Gate(bit):
            return net.wire(f"{prefix}IS_{name.rstrip(digits).upper()}", 1, fraction[bit])
        case Mu():
            own = (
                fraction
                if variable.bits == net.shape(fraction).width
                else fraction[: variable.bits]
            )
            label, note = name.rstrip(digits + "_").upper(), "the fraction, from its middle"
            return net.wire(prefix + label, signed(variable.width), top_bit_flipped(own), note)
    assert isinstance(variable, CoefficientTable), "only a mix reads a port's own codes"
    return add_table(net, prefix + name.upper(), variable, fraction)


def add_table(net: Builder, name: str, table: CoefficientTable, fraction: Operand) -> Operand:
    low_bits = table.low_bits

    def looked_up(label: str, words: tuple[int, ...]) -> Operand:
        shape = signed(max(abs(word).bit_length() for word in words) + 1)
        return net.read(label, shape, Storage.table(label, words), fraction[low_bits:])

    def interpolated(base: Operand, rise: Operand) -> Formula:
        return base + (rise >> low_bits) + rise[low_bits - 1]

    if not low_bits:
        return looked_up(name, table.values)
    base, slope = looked_up(f"{name}_base", table.values), looked_up(f"{name}_slope", table.slopes)
    low_shape, low_part = signed(low_bits + 1), fraction[:low_bits]
    if table.bends:
        bend = looked_up(f"{name}_bend", table.bends)
        if table.twists:
            twist = looked_up(f"{name}_twist", table.twists)
            off_middle = net.wire(
                f"{name}_low_less_half", signed(low_bits), top_bit_flipped(low_part)
            )
            twisted = interpolated(bend, net.product(f"{name}_skew", twist, off_middle))
            bend = net.logic(f"{name}_curve", signed(table.sharpest_bend.bit_length() + 1), twisted)
        to_go = net.wire(f"{name}_low_less_one", low_shape, concatenated(1, low_part))
        steepest = max(map(abs, table.slopes)) + table.sharpest_bend
        chord = interpolated(slope, net.product(f"{name}_turn", bend, to_go))
        slope = net.logic(f"{name}_chord", signed(steepest.bit_length() + 1), chord)
    low = net.wire(f"{name}_low", low_shape, concatenated(0, low_part))
    rise = net.product(f"{name}_rise", slope, low)
    return net.logic(name, signed(table.width), interpolated(base, rise))
