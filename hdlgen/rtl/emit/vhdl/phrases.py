"""Pieces of VHDL text that know when they need brackets, or need their type spelled out."""

from dataclasses import dataclass

from hdlgen.rtl.emit.vhdl.bit_types import BitType

LOGIC = ("and", "or", "xor")
ADDING = ("+", "-", "&")
_RELATIONS = ("=", "/=", "<", "<=", ">", ">=")
# By IEEE 1076-2008, 9.2.1, the loosest first. A primary has no operator.
_PRECEDENCE = {
    operator: rank
    for rank, operators in enumerate([LOGIC, _RELATIONS, ADDING, ["*"], ["not"], [""]])
    for operator in operators
}


@dataclass(frozen=True)
class Phrase:
    text: str
    operator: str = ""
    """This is the outermost operator."""
    shows_its_type: bool = True
    """A string or a concatenation does not. VHDL takes its type from where it stands."""

    def under(self, operator: str) -> str:
        """Gives its text as an operand of `operator`."""
        is_tighter = _PRECEDENCE[self.operator] > _PRECEDENCE[operator]
        return self.text if is_tighter else f"({self.text})"

    def qualified(self, kind: BitType) -> "Phrase":
        """Spells out its type for a conversion or an overloaded call, which do not settle it."""
        return self if self.shows_its_type else Phrase(f"{kind}'({self.text})")

    def converted(self, source: BitType, target: BitType) -> "Phrase":
        return self if source is target else Phrase(f"{target}({self.qualified(source).text})")


def infix(left: Phrase, operator: str, right: Phrase) -> Phrase:
    # VHDL lets a logical operator follow only itself. Sums and `&` it would mix, but misleadingly.
    is_chain = left.operator == operator or {left.operator, operator} == {"+", "-"}
    first = left.text if is_chain and operator not in _RELATIONS else left.under(operator)
    shows_its_type = operator != "&" and (left.shows_its_type or right.shows_its_type)
    return Phrase(f"{first} {operator} {right.under(operator)}", operator, shows_its_type)


def prefix(operator: str, operand: Phrase) -> Phrase:
    space = " " if operator.isalpha() else ""
    return Phrase(f"{operator}{space}{operand.under('not')}", operator, operand.shows_its_type)


def untyped(text: str) -> Phrase:
    """A literal takes its type from where it stands."""
    return Phrase(text, "-" if text.startswith("-") else "", shows_its_type=False)
