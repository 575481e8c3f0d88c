"""A module that watches a core and drives nothing in it. Each of its claims is an output bit."""

import re
import textwrap
from collections.abc import Mapping
from typing import NamedTuple

from amaranth import Const, Module, ResetSignal, Shape, Signal, Value, signed

from hdlgen.rtl.annotations import Passage, signal

_HEADING_COLUMNS = 92


class Claim(NamedTuple):
    holds: Signal
    statement: str
    reads_data: bool
    """If it reads none, the prover can leave out the FIFO's words, which are most of its work."""


class RamProbe(NamedTuple):
    """The monitor gives `address`, and sees that word of the core's RAM in the same clock."""

    ram: str
    address: Signal
    word: Signal


class Monitor:
    """A property is a promise to the user. An invariant only lets the induction close: it rules
    out states that no run reaches. Both are proven, and neither is assumed."""

    m: Module
    """This is the passage that is being written."""

    def __init__(self) -> None:
        self.design = Module()
        self.properties: list[Claim] = []
        self.invariants: list[list[Claim]] = []
        """They are listed in the batches in which they are proven."""
        self.ram_probes: list[RamProbe] = []
        self.choices: list[Signal] = []

    def begin(self, title: str, text: str = "") -> None:
        self.m = Module()
        self.design.submodules += Passage(self.m, title, *textwrap.wrap(text, _HEADING_COLUMNS))

    def wire(self, name: str, value: Value, note: str = "", shape: Shape | None = None) -> Signal:
        wire = signal(name, shape or value.shape(), note)
        self.m.d.comb += wire.eq(value)
        return wire

    def times(self, name: str, value: Value, factor: int) -> Value:
        if factor == 1:
            return value
        operand = self.wire(f"{name}_factor", value, shape=signed(len(value) + 1))
        return self.wire(name, operand * Const(factor, signed(factor.bit_length() + 1)))

    def choice(self, name: str, note: str) -> Signal:
        """Gives a bit that the prover may set as it likes, in every clock."""
        self.choices.append(signal(name, note=note))
        return self.choices[-1]

    def ram_word(self, ram: str, address: Signal, shape: Shape) -> Signal:
        word = signal(f"{ram}_word", shape, f"{ram}[{address.name}]")
        self.ram_probes.append(RamProbe(ram, address, word))
        return word

    def promise(
        self,
        name: str,
        statement: str,
        holds: Value,
        *,
        in_reset: bool = False,
        reads_data: bool = False,
    ) -> None:
        """Adds a property for every clock outside reset, or else for every clock in it."""
        self.begin(f"Property: {name}", statement)
        is_excused = ~ResetSignal() if in_reset else ResetSignal()
        self.properties.append(Claim(self.wire(name, is_excused | holds), statement, reads_data))

    def add_invariants(self, invariants: Mapping[str, Value], *, reads_data: bool = False) -> None:
        """Adds a batch. Each is named after its statement, and any reset must make it hold.

        A batch can rely on all the others, but for those that read data.
        """
        batch = [
            Claim(self.wire(_name_of(statement), ResetSignal() | holds), statement, reads_data)
            for statement, holds in invariants.items()
        ]
        if batch:
            self.invariants.append(batch)


def _name_of(statement: str) -> str:
    return re.sub(r"\W+", "_", statement.lower().replace("'", ""))


def implies(condition: Value, consequence: Value) -> Value:
    return ~condition | consequence
