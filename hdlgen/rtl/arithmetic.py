"""Only here does a formula become hardware, as arithmetic on Amaranth values."""

import operator
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any, NamedTuple

from amaranth import Cat, Const, Mux, Value, signed

from hdlgen.fixed.formats import Format
from hdlgen.rtl.netlist.formulas import Applied, Formula, Operand, Operator
from hdlgen.spec import Rounding


class Write(NamedTuple):
    address: Value
    word: Value
    enable: Value | None = None
    """None writes with every slot."""


def built(formula: Formula | int, values: Mapping[Operand, Value]) -> Any:
    """Gives a `Write` for a formula that writes, an integer for a constant, or else a `Value`."""
    if isinstance(formula, Applied):
        return _CIRCUITS[formula.operator](*(built(part, values) for part in formula.arguments))
    return values[formula] if isinstance(formula, Operand) else formula


def extended(word: Value, width: int) -> Value:
    """A signed word is extended by its sign, and any other by zeros."""
    top = word[-1] if word.shape().signed else Const(0, 1)
    return Cat(word, top.replicate(width - len(word)))


def next_count(count: Value, period: int, stride: int = 1) -> Value:
    """Gives the next value of a counter that starts at zero. `stride` divides `period`."""
    return Mux(count == period - stride, 0, count + stride)


def times_constant(word: Value, factor: int) -> Value:
    """Multiplies by a small positive number, in shifts and adds."""
    shifts = (place for place in range(factor.bit_length()) if factor >> place & 1)
    return reduce(operator.add, (word.shift_left(place) if place else word for place in shifts))


def _rows_of_adders(narrow: Value, wide: Value) -> Value:
    top = len(narrow) - 1
    rows = [Mux(bit, wide.shift_left(place), 0) for place, bit in enumerate(narrow)]
    return sum(rows[1:top], rows[0]) - rows[top] if top else -rows[0]


def selected(index: Value, *words: Value) -> Value:
    if len(words) == 1:
        return words[0]
    bit = (len(words) - 1).bit_length() - 1
    lower, upper = words[: 1 << bit], words[1 << bit :]
    return Mux(index[bit], selected(index, *upper), selected(index, *lower))


def _rounds_up(word: Value, dropped_bits: int, mode: Rounding) -> Value:
    """The word must be longer than the bits that it drops."""
    half = word[dropped_bits - 1]
    match mode:
        case Rounding.FLOOR:
            return Const(0, 1)
        case Rounding.HALF_UP:
            return half
        case Rounding.TOWARD_ZERO:
            return word[-1] & word[:dropped_bits].any()
        case Rounding.HALF_EVEN:
            odd = word[dropped_bits]
            return half & (word[: dropped_bits - 1].any() | odd if dropped_bits > 1 else odd)


def _rounded(word: Value, dropped_bits: int, mode: Rounding) -> Value:
    return word.shift_right(dropped_bits) + _rounds_up(word, dropped_bits, mode)


def _fits(word: Value, limits: Format) -> Value:
    """The word fits if its bits above `limits` only repeat its sign."""
    top = word[limits.width - 1 :]
    return top.all() | ~top.any()


def _saturated(word: Value, limits: Format) -> Value:
    shape = signed(limits.width)
    rail = Mux(word[-1], Const(limits.lowest, shape), Const(limits.highest, shape))
    return Mux(_fits(word, limits), word, rail)


def _write(address: Value, word: Value, *conditions: Value) -> Write:
    return Write(address, word, reduce(operator.and_, conditions) if conditions else None)


_CIRCUITS: dict[Operator, Callable[..., Value | Write]] = {
    Operator.ADD: operator.add,
    Operator.SUBTRACT: operator.sub,
    Operator.NEGATE: operator.neg,
    Operator.MULTIPLY: operator.mul,
    Operator.MULTIPLY_IN_LOGIC: _rows_of_adders,
    Operator.AND: operator.and_,
    Operator.OR: operator.or_,
    Operator.NOT: operator.invert,
    Operator.EQUAL: operator.eq,
    Operator.LESS: operator.lt,
    Operator.GREATER: operator.gt,
    Operator.SHIFT: Value.shift_left,
    Operator.SLICE: lambda word, start, stop: word[start:stop],
    Operator.CONCATENATE: lambda *parts: Cat(*reversed(parts)),
    Operator.EXTEND: extended,
    Operator.SELECT: selected,
    Operator.ROUND: _rounded,
    Operator.ROUNDS_UP: _rounds_up,
    Operator.SATURATE: _saturated,
    Operator.OVERFLOWS: lambda word, limits: ~_fits(word, limits),
    Operator.NEXT_COUNT: next_count,
    Operator.WRITE: _write,
}
