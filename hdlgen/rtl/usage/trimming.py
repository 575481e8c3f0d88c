"""Reduces a circuit to the cells that Yosys 0.71 has left when it maps products and memories.

`opt_expr` drops a factor's low zeros, `opt_dff` a register's constant bits, and `opt_merge` a cell
that repeats another. `wreduce` drops the repeats of a sign, and the top bits that nothing reads.
None of them sees through a memory, or finds the low zeros of a sum or of a multiplexer.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

import networkx

from hdlgen.rtl.emit import tree
from hdlgen.rtl.emit.tree import Net

Bit = int | tuple["Cell", int]
"""A bit is 0, 1, or the output of a cell at some place."""
Bits = tuple[Bit, ...]
"""The lowest bit comes first."""

# The second round finds what the first has learnt about the far end of a loop.
_ROUNDS = 2


class Role(Enum):
    SUM = auto()
    PRODUCT = auto()
    GATE = auto()
    MULTIPLEXER = auto()
    TEST = auto()
    REGISTER = auto()
    MEMORY = auto()


@dataclass(eq=False)
class Cell:
    role: Role
    operands: Sequence[Bits] = ()
    """The result's low bits depend only on the low bits of these."""
    controls: Bits = ()
    """Every bit of the result depends on all of these."""
    is_signed: bool = True
    read_bits: int = 0
    """The circuit's outputs depend on this many of the result's low bits."""


class _Update(NamedTuple):
    """A register takes the value if each condition comes out as stated."""

    guards: tuple[tuple[tree.Expression, bool], ...]
    value: tree.Expression | tree.Multiplication


class TrimmedCircuit:
    """If it `fills_blocks`, it follows the script for a cascade, which simplifies no product."""

    def __init__(self, circuit: tree.Circuit, *, fills_blocks: bool = False) -> None:
        self.fills_blocks = fills_blocks
        self.memories = [memory for region in circuit.regions for memory in region.memories]
        self._wires = {w.target: w.value for region in circuit.regions for w in region.wires}
        self._updates: dict[Net, list[_Update]] = defaultdict(list)
        for body in (body for region in circuit.regions for body in region.processes):
            self._note_updates(body, ())
        self._reads = {r.register: (memory, r) for memory in self.memories for r in memory.reads}
        self._cells: dict[int, Cell] = {}
        self._products: dict[int, tree.Multiplication] = {}
        self._words = {
            net: _result(self._cell(net, Role.REGISTER), net.width) for net in circuit.nets
        }
        order = list(networkx.dfs_postorder_nodes(self._dependencies()))
        for _ in range(_ROUNDS):
            self._twins: dict[Hashable, Cell] = {}
            for net in order:
                self._words[net] = self._driven(net)
        self._mark_read(bit for net in circuit.outputs for bit in self._words[net])
        self.cells = [cell for cell in self._cells.values() if cell.read_bits]

    @cached_property
    def readers(self) -> Mapping[Cell, Sequence[Cell]]:
        readers = defaultdict(list)
        for cell in self.cells:
            inputs = (bit for bits in (*cell.operands, cell.controls) for bit in bits)
            for source in {bit[0] for bit in inputs if not isinstance(bit, int)}:
                readers[source].append(cell)
        return readers

    @property
    def products(self) -> list[tuple[tree.Multiplication, Cell]]:
        """Every `*` has a cell here. Nothing reads one that was merged, or that became a shift."""
        return [(value, self._cells[place]) for place, value in self._products.items()]

    def of_role(self, role: Role) -> Iterator[Cell]:
        return (cell for cell in self.cells if cell.role is role)

    def read_bits(self, read: tree.MemoryRead) -> int:
        return self._cells[id(read.register)].read_bits

    def bits(self, value: tree.Expression | tree.Multiplication) -> Bits:
        match value:
            case tree.Literal(number, width):
                return tuple(number >> place & 1 for place in range(width))
            case tree.Selection(net, low, width):
                return self._words[net][low : low + width]
            case tree.Repetition(bit, width):
                return self.bits(bit) * width
            case tree.Concatenation(parts):
                return tuple(bit for part in reversed(parts) for bit in self.bits(part))
            case tree.ZeroExtension(operand, width):
                return _extended(self.bits(operand), width, is_signed=False)
        operands = [self.bits(operand) for operand in tree.operands_of(value)]
        match value:
            case tree.Multiplication():
                return self._product(value, operands)
            case tree.Binary(operation) if operation in tree.SUMS:
                return self._sum(value, operands)
            case tree.Choice():
                return self._choice(value, *operands)
            case tree.Reduction(how) | tree.Condition(how):
                tested = tuple(bit for operand in operands for bit in operand)
                return _result(self._merged(value, how, Role.TEST, controls=tested), 1)
        role = Role.SUM if isinstance(value, tree.Negation) else Role.GATE
        opcode = value.operation if isinstance(value, tree.Binary) else None
        return _result(self._merged(value, opcode, role, operands), value.width)

    def _note_updates(
        self, body: tree.Body, guards: tuple[tuple[tree.Expression, bool], ...]
    ) -> None:
        for assignment in body.assignments:
            self._updates[assignment.target].append(_Update(guards, assignment.value))
        for chain in body.chains:
            passed = guards
            for branch in chain:
                if branch.condition is None:
                    self._note_updates(branch.body, passed)
                else:
                    self._note_updates(branch.body, (*passed, (branch.condition, True)))
                    passed = (*passed, (branch.condition, False))

    def _dependencies(self) -> "networkx.DiGraph[Net]":
        graph: networkx.DiGraph[Net] = networkx.DiGraph()
        places = {net: place for place, net in enumerate(self._words)}
        for net in self._words:
            values = [self._wires[net]] if net in self._wires else self._memory_inputs(net)
            for guards, value in self._updates.get(net, ()):
                values += [value, *(condition for condition, _ in guards)]
            graph.add_node(net)
            sources = sorted(set().union(*map(tree.nets_in, values)), key=places.__getitem__)
            graph.add_edges_from((net, source) for source in sources)
        return graph

    def _memory_inputs(self, net: Net) -> list[tree.Expression | tree.Multiplication]:
        if net not in self._reads:
            return []
        memory, read = self._reads[net]
        writes = memory.writes if isinstance(memory, tree.Ram) else ()
        written = (value for write in writes for value in (write.enable, write.address, write.word))
        return [read.address, *filter(None, [read.enable]), *written]

    def _driven(self, net: Net) -> Bits:
        if net in self._wires:
            return self.bits(self._wires[net])
        if net in self._updates:
            return self._register(net)
        cell = self._cell(net, Role.MEMORY)
        cell.controls = tuple(bit for value in self._memory_inputs(net) for bit in self.bits(value))
        return self._words[net]

    def _register(self, net: Net) -> Bits:
        updates = self._updates[net]
        values = [self.bits(update.value) for update in updates]
        guards = [guard for update in updates for guard in update.guards]
        controls = tuple(self.bits(condition)[0] for condition, _ in guards)
        identity = net if net.is_kept else (net.power_up, *(holds for _, holds in guards))
        cell = self._merged(net, identity, Role.REGISTER, values, controls)
        power_up = self.bits(tree.Literal(net.power_up or 0, net.width))
        columns = list(zip(power_up, *values, strict=True))
        # Two sources need a multiplexer, whose outputs all look different.
        has_one_source = sum(not is_constant(value) for value in values) < 2
        width = net.width
        while has_one_source and width > 1 and columns[width - 1] == columns[width - 2]:
            width -= 1
        return tuple(
            column[0] if len({*column}) == 1 else (cell, min(place, width - 1))
            for place, column in enumerate(columns)
        )

    def _sum(self, value: tree.Binary, operands: Sequence[Bits]) -> Bits:
        cell = self._merged(value, value.operation, Role.SUM, operands)
        signed, unsigned = (
            max(len(trimmed(bits, is_signed=is_signed)) for bits in operands)
            for is_signed in (True, False)
        )
        cell.is_signed = signed < unsigned
        result = _result(cell, min(signed + 1, unsigned + 1, value.width))
        is_signed = cell.is_signed or value.operation is tree.Opcode.SUBTRACT
        return _extended(result, value.width, is_signed=is_signed)

    def _product(self, value: tree.Multiplication, operands: Sequence[Bits]) -> Bits:
        self._products[id(value)] = value
        self._cell(value, Role.PRODUCT)
        zeros = [0 if self.fills_blocks else low_zeros(bits) for bits in operands]
        left, right = (bits[count:] for bits, count in zip(operands, zeros, strict=True))
        padding, width = (0,) * sum(zeros), value.width - sum(zeros)
        if not left or not right:
            return (0,) * value.width
        for one, other in ((left, right), (right, left)):
            if trimmed(one, is_signed=True) == (1, 0) and not self.fills_blocks:
                return padding + _extended(other, width, is_signed=True)
        identity = id(value) if self.fills_blocks else (width, frozenset([left, right]))
        cell = self._merged(value, identity, Role.PRODUCT)
        cell.is_signed = not left[-1] == right[-1] == 0
        cell.operands = [trimmed(bits, is_signed=cell.is_signed) for bits in (left, right)]
        result = _result(cell, min(width, sum(map(len, cell.operands))))
        return padding + _extended(result, width, is_signed=cell.is_signed)

    def _choice(self, value: tree.Choice, condition: Bits, then: Bits, otherwise: Bits) -> Bits:
        if is_constant(condition):
            return then if condition[0] else otherwise
        width = value.width
        while width and then[width - 1] == otherwise[width - 1]:
            width -= 1
        cell = self._merged(value, None, Role.MULTIPLEXER, [then, otherwise], condition)
        return _result(cell, width) + then[width:]

    def _cell(self, place: object, role: Role) -> Cell:
        """Each place in the circuit keeps its cell from one round to the next."""
        cell = self._cells.setdefault(id(place), Cell(role))
        cell.role = role
        return cell

    def _merged(
        self,
        place: object,
        identity: Hashable,
        role: Role,
        operands: Sequence[Bits] = (),
        controls: Bits = (),
    ) -> Cell:
        """Gives the first cell that has these inputs, and is alike in the rest, its `identity`."""
        cell = self._cell(place, role)
        cell.operands, cell.controls = operands, controls
        return self._twins.setdefault((identity, role, *operands, controls), cell)

    @staticmethod
    def _mark_read(outputs: Iterable[Bit]) -> None:
        pending = list(outputs)
        while pending:
            if isinstance(bit := pending.pop(), int):
                continue
            cell, place = bit
            if place >= cell.read_bits:
                pending += () if cell.read_bits else cell.controls
                pending += (b for bits in cell.operands for b in bits[cell.read_bits : place + 1])
                cell.read_bits = place + 1


def is_constant(bits: Bits) -> bool:
    return all(isinstance(bit, int) for bit in bits)


def low_zeros(bits: Bits) -> int:
    return next((place for place, bit in enumerate(bits) if bit != 0), len(bits))


def trimmed(bits: Bits, *, is_signed: bool) -> Bits:
    """Drops the top bits that only extend the word."""
    width = len(bits)
    while width > 1 and bits[width - 1] == (bits[width - 2] if is_signed else 0):
        width -= 1
    return bits[:width]


def _extended(bits: Bits, width: int, *, is_signed: bool) -> Bits:
    return (bits + (bits[-1] if is_signed else 0,) * (width - len(bits)))[:width]


def _result(cell: Cell, width: int) -> Bits:
    return tuple((cell, place) for place in range(width))
