"""The tree's expressions in Verilog."""

from typing import assert_never

from hdlgen.rtl.emit import tree
from hdlgen.rtl.emit.tree import Expression
from hdlgen.rtl.emit.verilog.names import Names

_MOST_DECIMAL_BITS = 12


def literal(number: tree.Literal) -> str:
    value, width = number.value, number.width
    if number.signed:
        return f"{'-' if value < 0 else ''}{width}'sd{abs(value)}"
    return f"{width}'h{value:x}" if value >> _MOST_DECIMAL_BITS else f"{width}'d{value}"


class Expressions:
    def __init__(self, names: Names) -> None:
        self._names = names

    def text(self, value: Expression | tree.Multiplication) -> str:
        match value:
            case tree.Selection():
                return self._names.read(value)
            case tree.Literal():
                return literal(value)
            case tree.Repetition(bit, width):
                return f"{{{width}{{{self.text(bit)}}}}}"
            case tree.Concatenation(parts):
                return f"{{{', '.join(map(self.text, parts))}}}"
            case tree.ZeroExtension(operand, width):
                return f"{{{width - operand.width}'d0, {self.text(operand)}}}"
            case tree.Inversion(operand):
                return f"~{self._primary(operand)}"
            case tree.Negation(operand):
                return f"-{self._primary(operand)}"
            case tree.Reduction(_, operand) if operand.width == 1:
                return self._operand(operand)
            case tree.Reduction(operation, operand):
                return operation + self._primary(operand)
            case tree.Binary(operation, left, right):
                first = self.text if operation in tree.SUMS and _is_sum(left) else self._operand
                return f"{first(left)} {operation} {self._operand(right)}"
            case tree.Condition():
                return self._comparison(value)
            case tree.Choice(condition, then, otherwise):
                return "{} ? {} : {}".format(*map(self._operand, (condition, then, otherwise)))
            case tree.Multiplication(left, right):
                return f"{self._signed(left)} * {self._signed(right)}"
        assert_never(value)

    def address(self, value: Expression) -> str:
        """Braces keep an index from being negative, and Icarus from widening a sum in it."""
        is_plain = _is_wiring(value) and not _is_signed(value)
        return self.text(value) if is_plain else f"{{{self.text(value)}}}"

    def _comparison(self, value: tree.Condition) -> str:
        is_ordering = value.relation not in tree.EQUALITIES
        side = self._signed if value.signed else self._unsigned if is_ordering else self._operand
        return f"{side(value.left)} {value.relation} {side(value.right)}"

    def _signed(self, value: Expression) -> str:
        """Anything but a name or a number is cast, which also holds it at its own width."""
        is_plain = isinstance(value, tree.Selection | tree.Literal) and _is_signed(value)
        return self.text(value) if is_plain else f"$signed({self.text(value)})"

    def _unsigned(self, value: Expression) -> str:
        return f"$unsigned({self.text(value)})" if _is_signed(value) else self._operand(value)

    def _operand(self, value: Expression) -> str:
        return self.text(value) if isinstance(value, tree.Inversion) else self._primary(value)

    def _primary(self, value: Expression) -> str:
        """Its text can follow a unary operator. Bare, `^~a` would be one operator, XNOR."""
        is_bare = _is_wiring(value) or isinstance(value, tree.ZeroExtension)
        return self.text(value) if is_bare else f"({self.text(value)})"


def _is_wiring(value: Expression) -> bool:
    if isinstance(value, tree.Concatenation):
        return all(map(_is_wiring, value.parts))
    return isinstance(value, tree.Selection | tree.Literal | tree.Repetition)


def _is_sum(value: Expression) -> bool:
    if isinstance(value, tree.Binary):
        return value.operation in tree.SUMS
    return isinstance(value, tree.Negation)


def _is_signed(value: Expression) -> bool:
    """Tells whether Verilog takes the text for signed, by IEEE 1364-2005, 5.5.1."""
    match value:
        case tree.Literal():
            return value.signed
        case tree.Selection():
            return value.net.signed and value.is_whole
        case tree.Inversion(operand) | tree.Negation(operand):
            return _is_signed(operand)
        case tree.Reduction(_, operand):
            return operand.width == 1 and _is_signed(operand)
        case tree.Binary(_, left, right) | tree.Choice(_, left, right):
            return _is_signed(left) and _is_signed(right)
    return False
