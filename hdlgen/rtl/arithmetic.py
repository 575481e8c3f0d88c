"""Fixed-point operations on Amaranth values."""

from collections.abc import Sequence

from amaranth import Const, Module, Mux, Signal, Value, signed

from hdlgen.fixed.formats import Format
from hdlgen.rtl.annotations import signal
from hdlgen.spec import Rounding


def signed_sum(terms: Sequence[tuple[int, Value]]) -> Value:
    """The sum of (sign, value) pairs."""
    total = None
    for sign, value in terms:
        if total is None:
            total = value if sign > 0 else -value
        else:
            total = total + value if sign > 0 else total - value
    return Const(0) if total is None else total


def rounded(word: Signal, dropped_bits: int, mode: Rounding) -> Value:
    """`word` without its last bits. It must be longer than they are."""
    kept = word.shift_right(dropped_bits)
    if dropped_bits == 0 or mode is Rounding.FLOOR:
        return kept
    half = word[dropped_bits - 1]
    match mode:
        case Rounding.HALF_UP:
            return kept + half
        case Rounding.TOWARD_ZERO:
            return kept + (word[-1] & word[:dropped_bits].any())
        case Rounding.HALF_EVEN:
            odd = word[dropped_bits]
            above_half_or_odd = word[: dropped_bits - 1].any() | odd if dropped_bits > 1 else odd
            return kept + (half & above_half_or_odd)


def saturated(m: Module, word: Signal, limits: Format) -> Value:
    if len(word) <= limits.width:
        return word
    top = word[limits.width - 1 :]
    fits = signal("out_fits", note="the bits above the output only repeat its sign")
    m.d.comb += fits.eq(top.all() | ~top.any())
    shape = signed(limits.width)
    return Mux(fits, word, Mux(word[-1], Const(limits.lowest, shape), Const(limits.highest, shape)))
