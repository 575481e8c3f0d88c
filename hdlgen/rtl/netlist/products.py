"""This cuts the product of two signals into pieces that can be pipelined, in DSP blocks or LUTs."""

from collections.abc import Iterator
from dataclasses import replace

from amaranth import signed

from hdlgen.planning.hardware_plan import HardwarePlan
from hdlgen.rtl.netlist.formulas import Addend, Operand, Operator, add, concatenated, mux
from hdlgen.rtl.netlist.operations import Builder, Kind, Netlist, Operation
from hdlgen.spec import Multipliers

# A piece of up to this many bits takes a few rows of adders, and no DSP block.
_NARROW_BITS = {Multipliers.AUTO: 6, Multipliers.DSP: 0}

# On a shared block a piece takes only a turn, and its part of two multiplexers.
_NARROW_BITS_IF_FOLDED = 3

# Without DSP blocks, the narrower factor is cut into pieces of this many bits.
_LOGIC_PIECE_BITS = 4


def with_split_products(netlist: Netlist, plan: HardwarePlan) -> Netlist:
    """If the plan isolates DSP blocks, each piece stands between registers that serve nothing else.
    They can be placed beside its block, however far that is from the rest of the logic."""
    net = Builder()
    for name, op in netlist.operations.items():
        net.stage = op.stage
        if op.factors and not any(netlist.operations[f.name].is_constant for f in op.factors):
            _split(net, name, op, plan)
        else:
            net.operations[name] = op
    return replace(netlist, operations=net.operations)


def _split(net: Builder, name: str, op: Operation, plan: HardwarePlan) -> None:
    dsp, multipliers, is_isolated = plan.chip.dsp, plan.multipliers, plan.isolates_dsp_blocks
    left, right = op.factors
    if dsp is None or multipliers is Multipliers.LOGIC:
        narrow, wide = sorted(op.factors, key=lambda o: net.shape(o).width)
        narrow_bits = (
            net.shape(narrow).width if plan.pipelines_logic_products else _LOGIC_PIECE_BITS
        )
        is_isolated = False
        pairs = [(piece, (wide, 0)) for piece in _pieces(net, f"{name}_a", narrow, narrow_bits)]
    else:
        narrow_bits = _NARROW_BITS[multipliers]
        if plan.sharing.clocks_per_stage > 1:
            narrow_bits = min(narrow_bits, _NARROW_BITS_IF_FOLDED)
        left_port, right_port = dsp.ports(net.shape(left).width, net.shape(right).width)
        rights = list(_pieces(net, f"{name}_b", right, right_port))
        pairs = [(a, b) for a in _pieces(net, f"{name}_a", left, left_port) for b in rights]

    parts = []
    for number, ((a, a_shift), (b, b_shift)) in enumerate(pairs):
        a, b = sorted((a, b), key=lambda o: net.shape(o).width)
        part = f"{name}_part{number}" if len(pairs) > 1 else name
        product = f"{part}_product" if is_isolated else part
        if is_isolated:
            a, b = _copy(net, f"{part}_left", a, b), _copy(net, f"{part}_right", b, a)
        result = net.product(product, a, b)
        if net.shape(a).width <= narrow_bits:
            net.define(product, Kind.TREE, net.shape(result), Operator.MULTIPLY_IN_LOGIC(a, b))
        if is_isolated:
            result = net.logic(part, net.shape(result), result)
        parts.append(Addend(1, result, a_shift + b_shift))

    if len(parts) > 1:
        net.define(name, Kind.TREE if len(parts) > 2 else Kind.LOGIC, op.shape, add(parts), op.note)
    else:
        net.operations[name] = replace(net.operations[name], shape=op.shape, note=op.note)


def with_rows_apart(netlist: Netlist) -> Netlist:
    """Gives each row and each adder of a product in logic an operation of its own.

    A row is the wide factor or zero. If a register follows it, that register's reset does the
    choosing, so the only LUTs are those of the adders.
    """
    net = Builder()
    for name, op in netlist.operations.items():
        net.stage = op.stage
        if op.factors and op.kind is not Kind.MULTIPLY:
            narrow, wide = op.factors
            total = _added_rows(net, name, narrow, wide, range(net.shape(narrow).width))
            net.define(
                name, Kind.WIRE if total.sign > 0 else Kind.LOGIC, op.shape, add([total]), op.note
            )
        else:
            net.operations[name] = op
    return replace(netlist, operations=net.operations)


def _added_rows(net: Builder, stem: str, narrow: Operand, wide: Operand, bits: range) -> Addend:
    """Multiplies by those bits of the `narrow` factor, whose top bit has a negative weight."""
    first, width = bits[0], net.shape(wide).width
    if len(bits) == 1:
        row = net.logic(f"{stem}_row{first}", signed(width), mux(narrow[first], wide, 0))
        return Addend(-1 if bits.stop == net.shape(narrow).width else 1, row, first)
    middle = len(bits) // 2
    low, high = (
        _added_rows(net, stem, narrow, wide, half) for half in (bits[:middle], bits[middle:])
    )
    total = add([part._replace(alignment=part.alignment - first) for part in (low, high)])
    name = f"{stem}_rows{first}_{bits[-1]}"
    return Addend(1, net.logic(name, signed(width + len(bits)), total), first)


def _copy(net: Builder, name: str, factor: Operand, other: Operand) -> Operand:
    """It waits for the `other`, so that both are copied just ahead of their product."""
    net.logic(name, net.shape(factor), factor, order=[factor, other])
    net.operations[name] = replace(net.operations[name], is_kept=True)
    return Operand(name)


def _pieces(
    net: Builder, stem: str, word: Operand, block_bits: int
) -> Iterator[tuple[Operand, int]]:
    """Yields signed pieces and their shifts, from the top. The lower ones have a zero sign."""
    width = net.shape(word).width
    if width <= block_bits:
        yield word, 0
        return
    stop, start = width, width - block_bits
    while stop > 0:
        piece = word[start:] if stop == width else concatenated(0, word[start:stop])
        yield net.wire(f"{stem}{start}", signed(stop - start + (stop < width)), piece), start
        stop, start = start, max(0, start - block_bits + 1)
