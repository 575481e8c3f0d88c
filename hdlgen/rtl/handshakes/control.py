"""What the stages need from the handshake."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from amaranth import Cat, Module, Shape, Signal, Value

from hdlgen.rtl.annotations import signal
from hdlgen.rtl.arithmetic import extended


class Stream(NamedTuple):
    data: Value
    valid: Value
    ready: Value
    last: Value

    def unpacked(self, words: int) -> list[Value]:
        """Gives each word's bits, padding included."""
        stride = len(self.data) // words
        return [self.data[word * stride : (word + 1) * stride] for word in range(words)]

    def packed(self, words: Sequence[Value]) -> Value:
        """Gives the value of `data` for these words."""
        return Cat(extended(word, len(self.data) // len(words)) for word in words)


class StageControl(NamedTuple):
    step: Value
    """It is high in the clock in which the stage passes a beat on."""
    holds: bool = True
    """Whether its pipeline registers must wait for `step`, or may load in every clock."""
    clear: Value | None = None
    """This resets its state, if not `rst` itself."""

    def state(self, name: str, shape: Shape | int, note: str = "", init: int = 0) -> Signal:
        return signal(name, shape, note, reset=self.clear is None, init=init)

    def update(self, m: Module, register: Signal, value: Value) -> None:
        """Gives the next value to a register that `state` made."""
        if self.clear is None:
            with m.If(self.step):
                m.d.sync += register.eq(value)
        else:
            with m.If(self.clear):
                m.d.sync += register.eq(register.init)
            with m.Elif(self.step):
                m.d.sync += register.eq(value)

    @contextmanager
    def loading(self, m: Module) -> Iterator[None]:
        """Pipeline registers are assigned within this context."""
        if self.holds:
            with m.If(self.step):
                yield
        else:
            yield
