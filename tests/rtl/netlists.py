"""Small netlists, written by hand."""

from amaranth import signed

from hdlgen.rtl.netlist.formulas import Operand, Operator
from hdlgen.rtl.netlist.operations import Builder, Kind, Netlist, Storage

KINDS = {"+": Kind.LOGIC, "*": Kind.MULTIPLY, "store": Kind.STORE, "read": Kind.READ}
OPERATORS = {"+": Operator.ADD, "*": Operator.MULTIPLY, "store": Operator.WRITE}


def netlist(inputs, **operations):
    """An operation is its kind and its operands, such as `"+ a y@2"` for a + y[2]. A RAM's name
    follows the kind, as in `"read:line a"`. The last operation is the output."""
    net = Builder()
    for name in inputs:
        net.input(name, signed(8))
    net.stage = 1
    for name, text in operations.items():
        (kind, _, ram), *sources = (word.partition(":") for word in text.split())
        parts = (source.partition("@") for source, _, _ in sources)
        operands = [Operand(source, int(beats or 0)) for source, _, beats in parts]
        storage = Storage(ram, 16) if ram else None
        formula = OPERATORS.get(kind, Operator.CONCATENATE)(*operands)
        net.define(name, KINDS[kind], signed(8), formula, storage=storage)
    return Netlist(net.operations, tuple(inputs), (name,))
