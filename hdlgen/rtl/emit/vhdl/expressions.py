"""The tree's expressions in VHDL.

Bits are the same in every type, so an expression is printed in the type that its place wants, and
only its nets are converted.
"""

from collections.abc import Iterator, Sequence
from functools import reduce

from hdlgen.rtl.emit import tree
from hdlgen.rtl.emit.tree import Expression, Opcode, Relation
from hdlgen.rtl.emit.vhdl.bit_types import SIGN_EXTENDED_BITS, BitType, bit_string, integer
from hdlgen.rtl.emit.vhdl.dataflow import Unknowns
from hdlgen.rtl.emit.vhdl.factors import FactorSignals
from hdlgen.rtl.emit.vhdl.functions import Functions
from hdlgen.rtl.emit.vhdl.names import VhdlNames
from hdlgen.rtl.emit.vhdl.phrases import Phrase, infix, prefix, untyped

_LOGIC = {Opcode.AND: "and", Opcode.OR: "or", Opcode.XOR: "xor"}
_EQUALITIES = {Relation.EQUAL: "=", Relation.UNEQUAL: "/="}
_OPPOSITES = {Relation.EQUAL: Relation.UNEQUAL, Relation.UNEQUAL: Relation.EQUAL}
_LOW, _HIGH = untyped("'0'"), untyped("'1'")
_MOST_BITS_SPELLED_OUT = 8


class VhdlExpressions:
    def __init__(
        self,
        names: VhdlNames,
        functions: Functions,
        factors: FactorSignals,
        unknowns: Unknowns,
        *,
        is_clocked: bool,
    ) -> None:
        self._names = names
        self._functions = functions
        self._factors = factors
        self._unknowns = unknowns
        self._is_clocked = is_clocked

    def assigned(self, value: Expression | tree.Multiplication, kind: BitType) -> str:
        """Writes it as the whole value of a target of that type."""
        if isinstance(value, tree.Multiplication):
            return self._product(value).converted(BitType.SIGNED, kind).text
        if kind is not BitType.BIT and _is_zero(value):
            return "(others => '0')"
        return self._phrase(value, kind).text

    def boolean(self, value: Expression) -> Phrase:
        """Tells whether a bit is high."""
        match value:
            case tree.Condition():
                return self._comparison(value)
            case tree.Inversion(tree.Condition(relation, left, right)) if relation in _OPPOSITES:
                return self._comparison(tree.Condition(_OPPOSITES[relation], left, right))
            case tree.Inversion(tree.Selection() | tree.Reduction() as operand):
                return infix(self._typed(operand, BitType.BIT), "=", _LOW)
            case tree.Inversion(operand):
                return prefix("not", self.boolean(operand))
            case tree.Binary(operation, left, right) if operation in _LOGIC:
                return infix(self.boolean(left), _LOGIC[operation], self.boolean(right))
        return infix(self._typed(value, BitType.BIT), "=", _HIGH)

    def index(self, address: Expression) -> str:
        return f"to_integer({self._known(address, BitType.UNSIGNED).text})"

    def _phrase(self, value: Expression, kind: BitType) -> Phrase:
        if isinstance(value, tree.Choice):
            arms = [self._typed(value.then, kind), self._phrase(value.otherwise, kind)]
            texts = [phrase.text for phrase in (self.boolean(value.condition), *arms)]
            return Phrase(self._functions.call("choose", kind, *texts))
        return self._bit(value) if kind is BitType.BIT else self._array(value, kind)

    def _typed(self, value: Expression, kind: BitType) -> Phrase:
        return self._phrase(value, kind).qualified(kind)

    def _known(self, value: Expression, kind: BitType) -> Phrase:
        phrase = self._typed(value, kind)
        if self._unknowns.can_reach(value, is_clocked=self._is_clocked):
            return Phrase(self._functions.call("known", kind, phrase.text))
        return phrase

    # ---- One bit

    def _bit(self, value: Expression) -> Phrase:
        match value:
            case tree.Literal(number):
                return _HIGH if number else _LOW
            case tree.Selection(net, low):
                name = self._names[net]
                return Phrase(name if self._names.kind(net) is BitType.BIT else f"{name}({low})")
            case tree.Condition() | tree.Inversion(tree.Condition()):
                condition = self.boolean(value).text
                return Phrase(self._functions.call("to_std_logic", BitType.BIT, condition))
            case tree.Inversion(operand):
                return prefix("not", self._phrase(operand, BitType.BIT))
            case tree.Binary(operation, left, right):
                # With the carry lost, the sum or the difference of two bits is their XOR.
                operator = _LOGIC.get(operation, "xor")
                return infix(
                    self._phrase(left, BitType.BIT), operator, self._phrase(right, BitType.BIT)
                )
            case tree.Reduction(operation, operand) if operand.width > 1:
                kind = self._natural_kind(operand)
                bits = self._typed(operand, kind).text
                return Phrase(self._functions.call(f"{_LOGIC[operation]}_reduce", kind, bits))
        # Negating, reducing or concatenating a single bit leaves it as it is.
        (operand,) = tree.operands_of(value)
        return self._phrase(operand, BitType.BIT)

    def _comparison(self, value: tree.Condition) -> Phrase:
        left, right = value.left, value.right
        operator = _EQUALITIES.get(value.relation, value.relation)
        if value.relation not in _EQUALITIES:
            kind = BitType.SIGNED if value.signed else BitType.UNSIGNED
        elif left.width > 1:
            kind = self._natural_kind(left, right)
        else:
            return infix(self._typed(left, BitType.BIT), operator, self._phrase(right, BitType.BIT))
        other = _as_integer(right, kind) or self._known(right, kind)
        return infix(self._known(left, kind), operator, other)

    # ---- Arrays

    def _array(self, value: Expression, kind: BitType) -> Phrase:
        match value:
            case tree.Literal():
                return _constant(value, kind)
            case tree.Selection(net, low, width) if self._names.kind(net) is not BitType.BIT:
                bounds = "" if value.is_whole else f"({low + width - 1} downto {low})"
                return Phrase(self._names[net] + bounds).converted(self._names.kind(net), kind)
            case _ if value.width == 1:
                return Phrase(f"{kind}'(0 => {self._phrase(value, BitType.BIT).text})")
            case tree.Repetition(bit, width):
                return Phrase(f"{kind}'({width - 1} downto 0 => {self._bit(bit).text})")
            case tree.Concatenation(parts):
                return self._concatenation(parts, kind)
            case tree.ZeroExtension(operand, width):
                return self._concatenation([tree.Literal(0, width - operand.width), operand], kind)
            case tree.Inversion(operand):
                return prefix("not", self._phrase(operand, kind))
            case tree.Binary(operation, left, right) if operation in _LOGIC:
                return infix(self._phrase(left, kind), _LOGIC[operation], self._phrase(right, kind))
            case _ if kind is BitType.VECTOR:
                numeric = self._natural_kind(value)
                return self._array(value, numeric).converted(numeric, kind)
            case tree.Binary():
                return self._sum(value, kind)
            case tree.Negation(operand) if kind is BitType.SIGNED:
                return prefix("-", self._phrase(operand, kind))
            case tree.Negation(operand):
                return infix(untyped("0"), "-", self._phrase(operand, kind))
        raise NotImplementedError(f"{value} cannot be written in VHDL")

    def _sum(self, value: tree.Binary, kind: BitType) -> Phrase:
        """numeric_std extends the shorter operand, so the right one may be a number or a carry."""
        match value.right:
            case tree.ZeroExtension(bit) | tree.Concatenation((tree.Literal(0), bit)) if (
                bit.width == 1
            ):
                right = infix(_LOW, "&", self._phrase(bit, BitType.BIT))
            case other:
                right = _as_integer(other, kind) or self._phrase(other, kind)
        return infix(self._phrase(value.left, kind), value.operation, right)

    def _product(self, value: tree.Multiplication) -> Phrase:
        def operand(factor: Expression) -> Phrase:
            signal = self._factors.signal_for(factor, value)
            return Phrase(signal) if signal else self._typed(factor, BitType.SIGNED)

        product = infix(operand(value.left), "*", operand(value.right))
        is_whole = value.width == value.left.width + value.right.width
        return product if is_whole else Phrase(f"resize({product.text}, {value.width})")

    def _concatenation(self, parts: Sequence[Expression], kind: BitType) -> Phrase:
        """Extensions and shifts arrive as wiring, and are given their names again."""
        width = sum(part.width for part in parts)
        match parts:
            case [padding, word] if extension := _extension_kind(padding, word):
                return self._resized(word, extension, width).converted(extension, kind)
            case [padding, word, tree.Literal(0, places)] if extension := _extension_kind(
                padding, word
            ):
                shifted = f"shift_left({self._resized(word, extension, width).text}, {places})"
                return Phrase(shifted).converted(extension, kind)
        return reduce(lambda left, right: infix(left, "&", right), self._pieces(parts, kind))

    def _pieces(self, parts: Sequence[Expression], kind: BitType) -> Iterator[Phrase]:
        waiting = list(reversed(parts))
        while waiting:
            part = waiting.pop()
            if waiting and _extension_kind(part, waiting[-1]) is BitType.SIGNED:
                yield self._concatenation([part, waiting.pop()], kind)
            elif part.width == 1:
                yield self._phrase(part, BitType.BIT)
            elif isinstance(part, tree.Literal) and part.width <= _MOST_BITS_SPELLED_OUT:
                yield untyped(bit_string(part.value, part.width))
            else:
                yield self._phrase(part, kind)

    def _resized(self, word: Expression, kind: BitType, width: int) -> Phrase:
        return Phrase(f"resize({self._typed(word, kind).text}, {width})")

    def _natural_kind(self, *values: Expression) -> BitType:
        """Where either would do, what is made from a signed net is signed, to save conversions."""
        nets = (net for value in values for net in tree.nets_in(value))
        is_signed = any(self._names.kind(net) is BitType.SIGNED for net in nets)
        return BitType.SIGNED if is_signed else BitType.UNSIGNED


def _is_zero(value: Expression) -> bool:
    return isinstance(value, tree.Literal) and value.value == 0


def _extension_kind(padding: Expression, word: Expression) -> BitType | None:
    """Gives the type in which `resize` puts that padding above the word, if there is one."""
    if word.width == 1:
        return None
    if isinstance(word, tree.Selection):
        sign = tree.Selection(word.net, word.low + word.width - 1, 1)
        if padding in (sign, tree.Repetition(sign, padding.width)):
            return BitType.SIGNED
    return BitType.UNSIGNED if _is_zero(padding) else None


def _as_integer(value: Expression, kind: BitType) -> Phrase | None:
    number = integer(value, kind) if isinstance(value, tree.Literal) else None
    if number is None or (number < 0 and value.width > SIGN_EXTENDED_BITS):
        return None
    return untyped(str(number))


def _constant(literal: tree.Literal, kind: BitType) -> Phrase:
    if (number := integer(literal, kind)) is not None:
        return Phrase(f"to_{kind}({number}, {literal.width})")
    in_hexadecimal = literal.width // 4 * 4
    if in_hexadecimal in (0, literal.width):
        return untyped(bit_string(literal.value, literal.width))
    top = bit_string(literal.value >> in_hexadecimal, literal.width - in_hexadecimal)
    return infix(untyped(top), "&", untyped(bit_string(literal.value, in_hexadecimal)))
