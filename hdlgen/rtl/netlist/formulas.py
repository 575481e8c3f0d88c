"""A formula is what an operation computes, as data. `rtl/arithmetic.py` turns it into Amaranth.

Python's operators build a formula: `a + (b >> 2)` is `ADD(a, SHIFT(b, -2))`. Its value is an
integer, so nothing overflows until the result is given a shape. `==` compares two formulas as
data, and `equals` compares their values in hardware.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from fractions import Fraction
from typing import Any, NamedTuple

from hdlgen.graph.passes.digits import signed_digits


class Operator(Enum):
    ADD = auto()
    SUBTRACT = auto()
    NEGATE = auto()
    MULTIPLY = auto()
    MULTIPLY_IN_LOGIC = auto()
    """It has a row of adders for each bit of its first factor, and takes no DSP block."""
    AND = auto()
    OR = auto()
    NOT = auto()
    EQUAL = auto()
    LESS = auto()
    GREATER = auto()
    SHIFT = auto()
    """It takes a word, and how far left that goes."""
    SLICE = auto()
    """It takes a word, and a start and a stop as in Python."""
    CONCATENATE = auto()
    """It takes the highest part first, as Verilog does. A part of 0 or 1 is one bit."""
    EXTEND = auto()
    """It takes a word and its new width."""
    SELECT = auto()
    """It takes an index, and then the words that it chooses among."""
    ROUND = auto()
    """It takes a word, how many bits that loses, and a `Rounding`."""
    ROUNDS_UP = auto()
    """It takes the same, and gives the bit that rounding adds."""
    SATURATE = auto()
    """It takes a word and the `Format` that limits it."""
    OVERFLOWS = auto()
    """It takes the same, and gives a bit that says whether the word is beyond those limits."""
    NEXT_COUNT = auto()
    """It takes a counter, its period and its stride."""
    WRITE = auto()
    """It takes an address, a word, and the bits that must all be set for that to be written."""

    def __call__(self, *arguments: object) -> "Applied":
        return Applied(self, arguments)


class Formula:
    __iter__ = None  # Or Python would take ever higher bits from `__getitem__`.

    def __bool__(self) -> bool:
        raise TypeError("a formula has no value until it is hardware; choose with `mux`")

    def __add__(self, other: "Formula | int") -> "Formula":
        return Operator.ADD(self, other)

    def __radd__(self, other: int) -> "Formula":
        return Operator.ADD(other, self)

    def __sub__(self, other: "Formula | int") -> "Formula":
        return Operator.SUBTRACT(self, other)

    def __rsub__(self, other: int) -> "Formula":
        return Operator.SUBTRACT(other, self)

    def __neg__(self) -> "Formula":
        return Operator.NEGATE(self)

    def __and__(self, other: "Formula") -> "Formula":
        return Operator.AND(self, other)

    def __or__(self, other: "Formula") -> "Formula":
        return Operator.OR(self, other)

    def __invert__(self) -> "Formula":
        return Operator.NOT(self)

    def __lt__(self, other: int) -> "Formula":
        return Operator.LESS(self, other)

    def __gt__(self, other: int) -> "Formula":
        return Operator.GREATER(self, other)

    def equals(self, other: int) -> "Formula":
        return Operator.EQUAL(self, other)

    def __lshift__(self, places: int) -> "Formula":
        return Operator.SHIFT(self, places) if places else self

    def __rshift__(self, places: int) -> "Formula":
        return self << -places

    def __getitem__(self, bits: int | slice) -> "Formula":
        start, stop = (bits, bits + 1 or None) if isinstance(bits, int) else (bits.start, bits.stop)
        return Operator.SLICE(self, start, stop)


@dataclass(frozen=True)
class Operand(Formula):
    """An operand is the result of another operation."""

    name: str
    lag: int = 0
    """The value is from this many slots ago. Before the first one, everything is zero."""


@dataclass(frozen=True)
class Applied(Formula):
    operator: Operator
    arguments: tuple[Any, ...]


def operands_in(formula: Formula | int) -> Iterator[Operand]:
    if isinstance(formula, Operand):
        yield formula
    elif isinstance(formula, Applied):
        for argument in formula.arguments:
            yield from operands_in(argument)


def rewired(formula: Formula | int, wired: Callable[[Operand], Operand]) -> Formula | int:
    if isinstance(formula, Applied):
        return formula.operator(*(rewired(argument, wired) for argument in formula.arguments))
    return wired(formula) if isinstance(formula, Operand) else formula


def mux(condition: Formula, then: Formula | int, otherwise: Formula | int) -> Formula:
    return Operator.SELECT(condition, otherwise, then)


concatenated = Operator.CONCATENATE


def top_bit_flipped(word: Formula) -> Formula:
    """Converts between two's complement and offset binary, either way."""
    return concatenated(~word[-1], word[:-1])


class Addend(NamedTuple):
    sign: int
    word: Formula
    alignment: int
    """It is shifted this far left. If that is negative, it loses bits."""


def add(addends: Sequence[Addend]) -> Formula | int:
    """Shortened terms are evened out as `fixed.cutting` describes."""
    terms: list[tuple[int, Formula | int]] = [(s, word << places) for s, word, places in addends]
    short = [addend for addend in addends if addend.alignment < 0]
    if len(short) % 2:
        sign, word, alignment = short.pop(0)
        terms.append((sign, (word << alignment + 1)[0]))
    if constant := sum(addend.sign for addend in short) // 2:
        terms.append((constant, abs(constant)))
    if not terms:
        return 0
    (sign, first), *others = sorted(terms, key=lambda term: -term[0]) if terms[0][0] < 0 else terms
    total = first if sign > 0 else -first
    for sign, term in others:
        total = total + term if sign > 0 else total - term
    return total


def times(word: Formula, factor: int) -> Formula | int:
    """Multiplies in shifts and adds."""
    return add([Addend(sign, word, shift) for sign, shift in signed_digits(Fraction(factor))])
