"""A comb of order N that keeps one sample in M, with two adders for each order.

Its taps are those of ((1 - z^-M) / (1 - z^-1))^N. So N integrators run at the input's rate, and N
differences at the output's. The integrators overflow, but every word wraps round at the width of
the result, and modulo that they still give it exactly.
"""

from amaranth import signed

from hdlgen.fixed.datapath import Datapath
from hdlgen.graph.nodes import INPUT
from hdlgen.planning.fixed_taps import comb_order
from hdlgen.rtl.lowering.kernel import add_output
from hdlgen.rtl.lowering.slot import HAS_OUTPUT, Slot
from hdlgen.rtl.netlist.formulas import Operand, mux
from hdlgen.rtl.netlist.operations import Builder, Operation


def comb_operations(
    datapath: Datapath, slot: Slot, *, splits_rounding: bool
) -> dict[str, Operation]:
    """Gives what `kernel_operations` does."""
    net, has_output, word = Builder(), slot.told(HAS_OUTPUT, 1), Operand(INPUT)
    order, output = comb_order(datapath), datapath.graph.output
    shape, net.stage = signed(datapath.formats[output].width), 1
    for number in range(order):
        so_far = Operand(f"integral{number}", slot.channels)
        word = net.logic(so_far.name, shape, so_far + word, "wraps round")
    for number in range(order):
        before = Operand(f"last_kept{number}", slot.channels)
        net.logic(before.name, shape, mux(has_output, word, before))
        word = net.logic(f"difference{number}", shape, word - before, "wraps round")
    net.wire(output, shape, word, str(datapath.formats[output]))
    add_output(net, datapath, splits_rounding=splits_rounding)
    return net.operations
