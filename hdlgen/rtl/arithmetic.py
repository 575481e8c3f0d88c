"""Fixed-point operations on Amaranth values."""

from collections.abc import Sequence
from typing import NamedTuple

from amaranth import Cat, Const, Mux, Value, signed

from hdlgen.fixed.formats import Format
from hdlgen.spec import Rounding


class Addend(NamedTuple):
    sign: int
    word: Value
    alignment: int
    """How far left it is shifted. If that is negative, it loses bits."""


def add(addends: Sequence[Addend]) -> Value:
    """Shortened terms are evened out as `fixed.kernel` describes."""
    terms = [(sign, word.shift_left(alignment)) for sign, word, alignment in addends]
    short = [place for place, addend in enumerate(addends) if addend.alignment < 0]
    if len(short) % 2:
        odd = short.pop(0)
        sign, word, alignment = addends[odd]
        half = word[min(-alignment, len(word)) - 1]
        terms.append((sign, half))
    if constant := sum(addends[place].sign for place in short) // 2:
        terms.append((constant, Const(abs(constant))))
    return _signed_sum(terms)


def _signed_sum(terms: Sequence[tuple[int, Value]]) -> Value:
    if not terms:
        return Const(0)
    (sign, first), *others = sorted(terms, key=lambda term: -term[0]) if terms[0][0] < 0 else terms
    total = first if sign > 0 else -first
    for sign, value in others:
        total = total + value if sign > 0 else total - value
    return total


def rounds_up(word: Value, dropped_bits: int, mode: Rounding) -> Value:
    """The bit to add to `word` without its last bits. It must be longer than they are."""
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


def rounded(word: Value, dropped_bits: int, mode: Rounding) -> Value:
    kept = word.shift_right(dropped_bits)
    if dropped_bits <= 0 or mode is Rounding.FLOOR:
        return kept
    return kept + rounds_up(word, dropped_bits, mode)


def extended(word: Value, width: int) -> Value:
    """By its sign, if it has one."""
    top = word[-1] if word.shape().signed else Const(0, 1)
    return Cat(word, top.replicate(width - len(word)))


def top_bit_flipped(word: Value) -> Value:
    """Between two's complement and offset binary, either way."""
    return Cat(word[:-1], ~word[-1])


def next_count(count: Value, period: int, step: int = 1) -> Value:
    """The next value of a counter that starts at zero. `step` divides `period`."""
    return Mux(count == period - step, 0, count + step)


def fits(word: Value, limits: Format) -> Value:
    """Whether the bits above `limits` only repeat its sign."""
    top = word[limits.width - 1 :]
    return top.all() | ~top.any()


def saturated(word: Value, in_range: Value, limits: Format) -> Value:
    shape = signed(limits.width)
    rail = Mux(word[-1], Const(limits.lowest, shape), Const(limits.highest, shape))
    return Mux(in_range, word, rail)
