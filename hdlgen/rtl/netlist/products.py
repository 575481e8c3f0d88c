"""Fits the product of two signals to DSP blocks, in pieces that can be pipelined."""

from collections.abc import Iterator
from dataclasses import replace

from amaranth import Cat, Const, Mux, Value, signed

from hdlgen.fixed.precision import DSP_BITS
from hdlgen.rtl.arithmetic import Addend, add
from hdlgen.rtl.netlist.operations import Builder, Kind, Netlist, Operand, Operation
from hdlgen.spec import Multipliers

# A piece of up to this many bits takes a few rows of adders, and no DSP block.
_NARROW_BITS = {Multipliers.AUTO: 6, Multipliers.DSP: 0}


def with_split_products(
    netlist: Netlist, multipliers: Multipliers, *, is_isolated: bool
) -> Netlist:
    """If `is_isolated`, each piece stands between two stages of registers that serve nothing else.
    They can be placed beside its DSP block, however far that is from the rest of the logic."""
    net = Builder()
    for name, op in netlist.operations.items():
        net.stage = op.stage
        operands = [netlist.operations[operand.name] for operand in op.operands]
        if op.kind is Kind.MULTIPLY and not any(operand.is_constant for operand in operands):
            _split(net, name, op, multipliers, is_isolated)
        else:
            net.operations[name] = op
    return replace(netlist, operations=net.operations)


def _split(
    net: Builder, name: str, op: Operation, multipliers: Multipliers, is_isolated: bool
) -> None:
    block_bits = DSP_BITS if multipliers is not Multipliers.LOGIC else 4
    narrow_bits = _NARROW_BITS.get(multipliers, block_bits)
    left, right = op.operands
    if multipliers is Multipliers.LOGIC:
        narrow, wide = sorted(op.operands, key=lambda o: net.operations[o.name].shape.width)
        pairs = [(piece, (wide, 0)) for piece in _pieces(net, f"{name}_a", narrow, block_bits)]
    else:
        rights = list(_pieces(net, f"{name}_b", right, block_bits))
        pairs = [(a, b) for a in _pieces(net, f"{name}_a", left, block_bits) for b in rights]

    parts, shifts = [], []
    for number, ((a, a_shift), (b, b_shift)) in enumerate(pairs):
        a, b = sorted((a, b), key=lambda o: net.operations[o.name].shape.width)
        part = f"{name}_part{number}" if len(pairs) > 1 else name
        product = f"{part}_product" if is_isolated else part
        if is_isolated:
            a, b = _copy(net, f"{part}_left", a, b), _copy(net, f"{part}_right", b, a)
        net.product(product, a, b)
        if net.operations[a.name].shape.width <= narrow_bits:
            net.operations[product] = replace(
                net.operations[product], kind=Kind.TREE, build=rows_of_adders
            )
        if is_isolated:
            net.logic(part, net.operations[product].shape, [product], lambda word: word)
        parts.append(part)
        shifts.append(a_shift + b_shift)

    def total(*words: Value) -> Value:
        return add([Addend(1, word, shift) for word, shift in zip(words, shifts, strict=True)])

    if len(parts) > 1:
        net.define(
            name, Kind.TREE if len(parts) > 2 else Kind.LOGIC, op.shape, parts, total, op.note
        )
    else:
        net.operations[name] = replace(net.operations[name], shape=op.shape, note=op.note)


def _copy(net: Builder, name: str, factor: Operand, other: Operand) -> Operand:
    """It waits for the `other`, so that both are copied just ahead of their product."""
    net.logic(name, net.operations[factor.name].shape, [factor, other], lambda own, _: own)
    net.operations[name] = replace(net.operations[name], is_kept=True)
    return Operand(name)


def _pieces(
    net: Builder, stem: str, word: Operand, block_bits: int
) -> Iterator[tuple[Operand, int]]:
    """Yields signed pieces and their shifts, from the top. The lower ones have a zero sign."""
    width = net.operations[word.name].shape.width
    if width <= block_bits:
        yield word, 0
        return
    stop, start = width, width - block_bits
    while stop > 0:

        def piece(value: Value, start: int = start, stop: int = stop) -> Value:
            return value[start:] if stop == width else Cat(value[start:stop], Const(0, 1))

        shape = signed(stop - start + (stop < width))
        yield Operand(net.wire(f"{stem}{start}", shape, word, piece)), start
        stop, start = start, max(0, start - block_bits + 1)


def rows_of_adders(narrow: Value, wide: Value) -> Value:
    top = len(narrow) - 1
    rows = [Mux(bit, wide.shift_left(place), 0) for place, bit in enumerate(narrow)]
    return sum(rows[1:top], rows[0]) - rows[top] if top else -rows[0]
