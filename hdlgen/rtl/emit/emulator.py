"""Runs a `Circuit` clock by clock, with no outside tool.

The circuit is what the printers turn into Verilog and VHDL. Here it becomes one Python generator,
in which each net is a variable that holds its bits as an unsigned integer.
"""

from collections.abc import Generator, Iterator, Sequence
from graphlib import TopologicalSorter
from typing import Any, assert_never

from hdlgen.rtl.emit import tree
from hdlgen.rtl.emit.layout import indented
from hdlgen.rtl.emit.tree import Circuit, Expression, Net, Opcode

Clocks = Generator[tuple[int, ...], tuple[int, ...], None]
"""Each `send` is one clock. It takes the inputs, and gives the outputs just before the edge."""

# Python's compiler recurses once for each operator in a row.
_MOST_CHAINED_TERMS = 64


class Emulator:
    """`inputs` and `outputs` name ports, in the order in which `Clocks` takes and gives them."""

    def __init__(self, circuit: Circuit, inputs: Sequence[str], outputs: Sequence[str]) -> None:
        self._circuit = circuit
        self._numbers = {net: number for number, net in enumerate(circuit.nets)}
        ports = {port.name: self._now(port) for port in circuit.ports}
        self._memories = [memory for region in circuit.regions for memory in region.memories]
        self._registers = [net for net in circuit.nets if net.power_up is not None]
        self._each_clock = [
            f"{', '.join(ports[name] for name in inputs)}, = yield seen",
            *self._wires(),
            f"seen = {', '.join(ports[name] for name in outputs)},",
            *self._edge(),
        ]

    @property
    def statements_per_clock(self) -> int:
        """The time that a clock takes is about in proportion to this."""
        return len(self._each_clock)

    def start(self) -> Clocks:
        """Powers the circuit up. A RAM gives junk wherever its word is not defined."""
        lines = [
            *(
                f"{self._now(net)} = {self._next(net)} = {(net.power_up or 0) & _mask(net.width)}"
                for net in self._registers
            ),
            "seen = ()",
            "while True:",
            *indented(self._each_clock),
        ]
        names: dict[str, Any] = {
            f"memory{number}": memory.words if isinstance(memory, tree.Rom) else {}
            for number, memory in enumerate(self._memories)
        }
        exec("\n".join(["def clocks():", *indented(lines)]), names)
        clocks: Clocks = names["clocks"]()
        next(clocks)
        return clocks

    def _now(self, net: Net) -> str:
        return f"n{self._numbers[net]}"

    def _next(self, register: Net) -> str:
        return f"r{self._numbers[register]}"

    def _wires(self) -> Iterator[str]:
        values = {w.target: w.value for region in self._circuit.regions for w in region.wires}
        order = TopologicalSorter({net: tree.nets_in(value) for net, value in values.items()})
        for net in filter(values.__contains__, order.static_order()):
            yield f"{self._now(net)} = {self._value(values[net])}"

    def _edge(self) -> Iterator[str]:
        for region in self._circuit.regions:
            for body in region.processes:
                yield from self._body(body)
        for number, memory in enumerate(self._memories):
            yield from self._accesses(f"memory{number}", memory)
        for net in self._registers:
            yield f"{self._now(net)} = {self._next(net)}"

    def _body(self, body: tree.Body) -> Iterator[str]:
        for assignment in body.assignments:
            yield f"{self._next(assignment.target)} = {self._value(assignment.value)}"
        for chain in body.chains:
            for number, branch in enumerate(chain):
                yield f"{'elif' if number else 'if'} {self._enable(branch.condition)}:"
                yield from indented(list(self._body(branch.body)) or ["pass"])

    def _accesses(self, name: str, memory: tree.Ram | tree.Rom) -> Iterator[str]:
        junk = _mask(memory.width) // 3 | 1
        for read in memory.reads:
            address = self._value(read.address)
            word = f"[{address}]" if isinstance(memory, tree.Rom) else f".get({address}, {junk})"
            word = name + word
            if isinstance(memory, tree.Ram) and memory.ignores_collisions:
                for write in memory.writes:
                    hit = f"{self._enable(write.enable)} and {self._value(write.address)}"
                    word = f"{junk} if {hit} == {address} else {word}"
            yield f"if {self._enable(read.enable)}: {self._next(read.register)} = {word}"
        if isinstance(memory, tree.Rom):
            return
        for write in memory.writes:
            address, word = self._value(write.address), self._value(write.word)
            is_inside = f"{address} < {memory.depth}"
            yield f"if {self._enable(write.enable)} and {is_inside}: {name}[{address}] = {word}"

    def _enable(self, condition: Expression | None) -> str:
        return "True" if condition is None else self._value(condition)

    def _value(self, value: Expression | tree.Multiplication) -> str:
        mask = _mask(value.width)
        match value:
            case tree.Selection(net, low):
                bits = f"({self._now(net)} >> {low})" if low else self._now(net)
                return bits if low + value.width == net.width else f"({bits} & {mask})"
            case tree.Literal(number):
                return str(number & mask)
            case tree.Repetition(bit):
                return f"({mask} if {self._value(bit)} else 0)"
            case tree.Concatenation(parts):
                return self._side_by_side(parts)
            case tree.ZeroExtension(operand):
                return self._value(operand)
            case tree.Inversion(operand):
                return f"({self._value(operand)} ^ {mask})"
            case tree.Negation(operand):
                return f"(-{self._value(operand)} & {mask})"
            case tree.Binary(operation) if operation in tree.SUMS:
                return f"({self._sum(value)} & {mask})"
            case tree.Binary(operation, left, right):
                return f"({self._value(left)} {operation} {self._value(right)})"
            case tree.Reduction(operation, operand):
                return self._reduced(operation, operand)
            case tree.Condition(relation, left, right, is_signed):
                side = self._signed if is_signed else self._value
                return f"({side(left)} {relation} {side(right)})"
            case tree.Choice(condition, then, otherwise):
                return "({} if {} else {})".format(*map(self._value, (then, condition, otherwise)))
            case tree.Multiplication(left, right):
                return f"({self._signed(left)} * {self._signed(right)} & {mask})"
        assert_never(value)

    def _signed(self, value: Expression) -> str:
        sign = 1 << (value.width - 1)
        return f"(({self._value(value)} ^ {sign}) - {sign})"

    def _reduced(self, operation: Opcode, operand: Expression) -> str:
        bits = self._value(operand)
        if operation is Opcode.XOR:
            return f"(({bits}).bit_count() & 1)"
        return (
            f"({bits} == {_mask(operand.width)})" if operation is Opcode.AND else f"({bits} != 0)"
        )

    def _side_by_side(self, parts: Sequence[Expression]) -> str:
        terms, low = [], 0
        for part in reversed(parts):
            if (bits := self._value(part)) != "0":
                terms.append(f"+({bits} << {low})" if low else f"+{bits}")
            low += part.width
        return _added(terms or ["+0"])

    def _sum(self, value: Expression) -> str:
        terms = []
        while isinstance(value, tree.Binary) and value.operation in tree.SUMS:
            terms.append(value.operation + self._value(value.right))
            value = value.left
        return _added([f"+{self._value(value)}", *terms])


def _added(terms: Sequence[str]) -> str:
    """Each term starts with its sign, and the first is positive."""
    if len(terms) > _MOST_CHAINED_TERMS:
        return f"sum(({', '.join(terms)}))"
    return f"({' '.join(terms).removeprefix('+')})"


def _mask(width: int) -> int:
    return (1 << width) - 1
