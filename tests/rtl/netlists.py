"""Small netlists, written by hand."""

from amaranth import Value, signed

from hdlgen.rtl.netlist.operations import Builder, Kind, Netlist, Operand, Storage

KINDS = {"+": Kind.LOGIC, "*": Kind.MULTIPLY, "store": Kind.STORE, "read": Kind.READ}


def netlist(inputs, **operations):
    """An operation is its kind and its operands, such as `"+ a y@2"` for a + y[2]. A RAM's name
    follows the kind, as in `"read:line a"`. The last operation is the output."""
    net = Builder()
    for name in inputs:
        net.define(name, Kind.INPUT, signed(8), [], Value.cast)
    net.stage = 1
    for name, text in operations.items():
        (kind, _, ram), *sources = (word.partition(":") for word in text.split())
        parts = (source.partition("@") for source, _, _ in sources)
        operands = [Operand(source, int(beats or 0)) for source, _, beats in parts]
        storage = Storage(ram, 16) if ram else None
        net.define(name, KINDS[kind], signed(8), operands, Value.cast, storage=storage)
    return Netlist(net.operations, tuple(inputs), (name,))
