"""Comments that travel with the Amaranth design into the Verilog."""

from amaranth import Elaboratable, Module, Shape, Signal

NOTE = "note"
KEEP = "keep"
"""Marks a register that synthesis must not merge with an equal one."""
NO_COLLISIONS = "no_rw_check"
"""This marks a RAM in which a word that is read while it is being written is never used."""


class Passage(Elaboratable):
    """A part of the core. The Verilog has it under the comment `heading`. The names of all that is
    driven in it start with the `prefix`."""

    def __init__(self, module: Module, *heading: str, prefix: str = "") -> None:
        self.module, self.prefix = module, prefix
        self.heading = heading

    def elaborate(self, platform: object) -> Module:
        return self.module


def signal(
    name: str, shape: Shape | range | int = 1, note: str = "", *, reset: bool = True, init: int = 0
) -> Signal:
    return Signal(
        shape, name=name, init=init, reset_less=not reset, attrs={NOTE: note} if note else None
    )
