"""Streams, counters, and what the stages need from the handshake."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import reduce
from typing import NamedTuple

from amaranth import Cat, Const, Module, ResetSignal, Shape, Signal, Value

from hdlgen.rtl.annotations import signal
from hdlgen.rtl.arithmetic import extended, next_count

ALWAYS: Value = Const(1, 1)
"""This condition needs no hardware."""


def is_running() -> Value:
    """It is low in reset, and always high in a domain that has none."""
    return ~ResetSignal(allow_reset_less=True)


def all_of(*conditions: Value) -> Value:
    """Joins the conditions, less those that always hold and would only clutter the Verilog."""
    return reduce(Value.__and__, [c for c in conditions if c is not ALWAYS] or [ALWAYS])


class Counter:
    """It counts from 0 to one less than `period`. With a period of 1 it needs no hardware."""

    def __init__(self, name: str, period: int) -> None:
        self.period = period
        self.count: Value = signal(name, range(period)) if period > 1 else Const(0, 1)
        self.is_last: Value = signal(f"is_last_{name}") if period > 1 else ALWAYS

    def build(self, m: Module, enable: Value) -> None:
        if self.period > 1:
            m.d.comb += self.is_last.eq(self.count == self.period - 1)
            with m.If(enable):
                m.d.sync += self.count.eq(next_count(self.count, self.period))


class Stream(NamedTuple):
    data: Value
    valid: Value
    ready: Value
    last: Value
    carried: Value | None = None
    """Between two blocks, these are the side ports of a later one. Behind the last, they tell the
    registers which samples were saturated."""
    user: Value | None = None

    @property
    def payload(self) -> Value:
        return self.data if self.carried is None else Cat(self.data, self.carried)

    def unpacked(self, words: int) -> list[Value]:
        """Gives each word's bits, padding included."""
        stride = len(self.data) // words
        return [self.data[word * stride : (word + 1) * stride] for word in range(words)]

    def packed(self, words: Sequence[Value]) -> Value:
        """Gives the value of `payload` for these words. Any carried bits come last."""
        samples = words if self.carried is None else words[:-1]
        padded = [extended(word, len(self.data) // len(samples)) for word in samples]
        return Cat(*padded, *words[len(samples) :])

    def offering(self, words: Sequence[Value]) -> list[object]:
        """Gives the statements that put those words on the stream."""
        if self.carried is None:
            return [self.data.eq(self.packed(words))]
        return [*self._replace(carried=None).offering(words[:-1]), self.carried.eq(words[-1])]


class StageControl(NamedTuple):
    moves: Value
    """It is high in the clock in which the stage passes a beat on."""
    holds: bool = True
    """Its pipeline registers wait for `moves` if this is set, or else load in every clock."""
    clear: Value | None = None
    """This resets its state, if not `rst` itself."""

    def state(self, name: str, shape: Shape | int, note: str = "", init: int = 0) -> Signal:
        return signal(name, shape, note, reset=self.clear is None, init=init)

    def update(self, m: Module, register: Signal, value: Value) -> None:
        """Gives the next value to a register that `state` made."""
        if self.clear is None:
            with m.If(self.moves):
                m.d.sync += register.eq(value)
        else:
            with m.If(self.clear):
                m.d.sync += register.eq(register.init)
            with m.Elif(self.moves):
                m.d.sync += register.eq(value)

    @contextmanager
    def loading(self, m: Module) -> Iterator[None]:
        """Pipeline registers are assigned within this context."""
        if self.holds:
            with m.If(self.moves):
                yield
        else:
            yield
