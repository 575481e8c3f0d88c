"""A fixed FIR as a cascade of DSP blocks, written so that synthesis finds each block's parts.

Every link has a stage for its pre-adder, one for its product and one for its sum. No word is wider
than its operands can make it: Yosys 0.71 miswires a block's register that repeats a sign.
"""

from amaranth import signed

from hdlgen.fixed.datapath import Datapath
from hdlgen.graph.nodes import INPUT
from hdlgen.planning.cascade import CascadeLink, links
from hdlgen.rtl.lowering.kernel import add_output
from hdlgen.rtl.netlist.formulas import Operand, Operator
from hdlgen.rtl.netlist.operations import Builder, Kind, Operation


def cascade_operations(datapath: Datapath, *, splits_rounding: bool) -> dict[str, Operation]:
    """Gives what `kernel_operations` does."""
    net, chain = Builder(), links(datapath)
    net.stage, format = 1, datapath.formats[datapath.graph.output]
    has_pre_adders = any(len(link.lags) > 1 for link in chain)
    total, place = None, 0
    for link in chain:
        product = _add_product(net, datapath, link, has_pre_adders=has_pre_adders)
        name, width = f"sum{link.place}", net.shape(product).width
        if total is None:
            total = net.define(name, Kind.CASCADED, signed(width), product)
        else:
            # The output's format holds the magnitudes of all the products, and so any sum of them.
            width = min(max(width, net.shape(total).width) + 1, format.width)
            earlier = Operand(total.name, place - link.place)
            total = net.define(name, Kind.CASCADED, signed(width), earlier + product)
        place = link.place
    assert total is not None
    net.wire(datapath.graph.output, signed(format.width), total, str(format))
    add_output(net, datapath, splits_rounding=splits_rounding)
    return net.operations


def _add_product(
    net: Builder, datapath: Datapath, link: CascadeLink, *, has_pre_adders: bool
) -> Operand:
    # The older sample comes first, for the port that has two registers.
    word, *newer = (Operand(INPUT, lag) for lag in reversed(link.lags))
    width = link.operand_bits(datapath.input_format.width)
    if has_pre_adders:  # A middle tap adds nothing, but has to keep up with those that do.
        word = net.logic(f"pair{link.place}", signed(width), sum(newer, word))
    fraction_bits = datapath.formats[datapath.graph.output].fraction_bits
    note = f"/ 2^{fraction_bits} = {link.weight / 2**fraction_bits:.9g}"
    weight = net.define(f"TAP{link.place}", Kind.WIRE, signed(link.weight_bits), link.weight, note)
    product = Operator.MULTIPLY(word, weight)
    shape = signed(width + link.weight_bits)
    return net.define(f"product{link.place}", Kind.MULTIPLY, shape, product)
