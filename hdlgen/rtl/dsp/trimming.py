"""The bits that Yosys drops from a netlist's words before it maps their products to DSP blocks.

`opt_expr` drops an operand's low zeros. `wreduce` drops the repeats of its sign, and the top bits
of a result that nothing reads. Both always see through wires and registers. What they find behind
an adder, a multiplexer or a memory depends on how it is written, so there are two views of a word:
with what is sure to be found, and with all that may be.
"""

from collections.abc import Hashable, Iterable, Iterator, Sequence

import numpy as np
from amaranth.hdl import Const, Signal, Value
from amaranth.hdl._ast import Concat, Operator, Slice, SwitchValue

from hdlgen.rtl.netlist.operations import Kind, Netlist, Operand, Operation

Bits = Sequence[Hashable]
"""Of a signed word, lowest first. Each is 0, 1, or a label that it shares with its copies."""

# A longer delay may be a RAM: see `Stages._tap`.
_SURELY_REGISTERS_BEATS = 2


def low_zeros(bits: Bits) -> int:
    return next((place for place, bit in enumerate(bits) if bit != 0), len(bits))


def without_sign_repeats(bits: Bits) -> Bits:
    width = len(bits)
    while width > 1 and bits[width - 1] == bits[width - 2]:
        width -= 1
    return bits[:width]


def _resized(bits: Bits, width: int) -> Bits:
    return [*bits, *[bits[-1]] * (width - len(bits))][:width]


def _unknown(source: Hashable, width: int) -> Bits:
    return [(source, place) for place in range(width)]


def _side_by_side(words: Iterable[Bits]) -> Bits:
    """The word that can be any of these, which are of one width."""
    return [column[0] if len({*column}) == 1 else column for column in zip(*words, strict=True)]


def _columns(table: Sequence[int], width: int) -> Bits:
    """As `_side_by_side` does for a few words, for a long table."""
    words = np.array(table)
    columns = (words >> place & 1 for place in range(width))
    return [int(c[0]) if c.min() == c.max() else np.packbits(c).tobytes() for c in columns]


class Trimming:
    def __init__(self, netlist: Netlist) -> None:
        self._operations = netlist.operations
        self._values = {name: self._value(op) for name, op in self._operations.items()}
        self._sure, self._possible = self._words(sure=True), self._words(sure=False)
        self.read_bits = self._read_bits(netlist.outputs)
        """How many of each result's low bits the outputs depend on."""

    def bits(self, choices: Sequence[Operand], *, sure: bool) -> Bits:
        """Of an operand, or of the multiplexer that chooses among several."""
        width = max(self._operations[choice.name].shape.width for choice in choices)
        if sure and len(choices) > 1:
            return _unknown("choice", width)
        words = self._sure if sure else self._possible
        return _side_by_side(_resized(self._seen(c, words, sure), width) for c in choices)

    def _value(self, op: Operation) -> Value:
        """Each signal in it is named for its place among the operands."""
        if op.kind in (Kind.INPUT, Kind.STORE, Kind.READ):
            return Const(0)
        shapes = (self._operations[operand.name].shape for operand in op.operands)
        return Value.cast(op.build(*(Signal(s, name=str(n)) for n, s in enumerate(shapes))))

    def _seen(self, operand: Operand, words: dict[str, Bits], sure: bool) -> Bits:
        word = words[operand.name]
        hidden = sure and operand.beats > _SURELY_REGISTERS_BEATS
        return _unknown(operand, len(word)) if hidden else word

    def _words(self, *, sure: bool) -> dict[str, Bits]:
        """Goes round until nothing changes, because a delayed operand can come later."""
        words = {name: _unknown(name, op.shape.width) for name, op in self._operations.items()}
        for name, op in self._operations.items():
            if op.storage and op.reads_rom and not sure:
                words[name] = _columns(op.storage.contents, op.shape.width)
        before = None
        while words != before:
            before = dict(words)
            for name, op in self._operations.items():
                if op.kind not in (Kind.INPUT, Kind.STORE, Kind.READ):
                    operands = [self._seen(operand, words, sure) for operand in op.operands]
                    words[name] = _resized(
                        _bits(self._values[name], operands, sure), op.shape.width
                    )
        return words

    def _read_bits(self, outputs: Sequence[str]) -> dict[str, int]:
        operations = self._operations
        read = dict.fromkeys(operations, 0)
        pending = [(name, operations[name].shape.width) for name in outputs]
        while pending:
            name, width = pending.pop()
            if width > read[name]:
                read[name] = width
                operands = operations[name].operands
                pending += [(operands[n].name, w) for n, w in _reads(self._values[name], width)]
        return read


def _constant(value: int, width: int) -> Bits:
    return [value >> place & 1 for place in range(width)]


def _bits(value: Value, operands: Sequence[Bits], sure: bool) -> Bits:
    """An unsigned value gains a zero for a sign."""

    def of(part: Value) -> Bits:
        return _resized(_bits(part, operands, sure), len(part)) if len(part) else []

    def significant(part: Value) -> int:
        return len(without_sign_repeats(_bits(part, operands, sure)))

    match value:
        case Signal():
            bits = operands[int(value.name)]
        case Const():
            bits = _constant(value.value, len(value))
        case Operator(operator="s" | "u", operands=(operand,)):
            bits = of(operand)
        case Slice():
            bits = of(value.value)[value.start : value.stop]
        case Concat():
            bits = [bit for part in value.parts for bit in of(part)]
        case Operator(operator="+" | "-", operands=(left, right)) if not sure:
            return _unknown(id(value), max(significant(left), significant(right)) + 1)
        case Operator(operator="*", operands=(left, right)) if not sure:
            zeros = low_zeros(of(left)) + low_zeros(of(right))
            return [
                *[0] * zeros,
                *_unknown(id(value), significant(left) + significant(right))[zeros:],
            ]
        case _:
            bits = _unknown(id(value), len(value))
    return bits if value.shape().signed else [*bits, 0]


def _reads(value: Value, width: int) -> Iterator[tuple[int, int]]:
    """Each operand that the low `width` bits of `value` depend on, and how many of its own."""
    if width <= 0:
        return
    match value:
        case Signal():
            yield int(value.name), min(width, len(value))
        case Slice():
            yield from _reads(value.value, min(value.start + width, value.stop))
        case Concat():
            for part in value.parts:
                yield from _reads(part, width)
                width -= len(part)
        case Operator():
            carries_up = value.operator in ("s", "u", "+", "-")
            for operand in value.operands:
                yield from _reads(operand, width if carries_up else len(operand))
        case SwitchValue():
            yield from _reads(value.test, len(value.test))
            for _, choice in value.cases:
                yield from _reads(choice, width)
