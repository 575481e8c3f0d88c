"""The four VHDL types that hold bits, and the literals of each."""

from enum import StrEnum

from hdlgen.rtl.emit.tree import Literal, Net

# All that the standard promises of `integer`, either side of zero.
_LARGEST_INTEGER = 2**31 - 1

SIGN_EXTENDED_BITS = 32
"""Where an operator widens a negative constant, GHDL 2.0's synthesis puts zeros above these."""


class BitType(StrEnum):
    BIT = "std_logic"
    VECTOR = "std_logic_vector"
    SIGNED = "signed"
    UNSIGNED = "unsigned"

    @classmethod
    def of_port(cls, net: Net) -> "BitType":
        return cls.BIT if net.width == 1 else cls.VECTOR

    @classmethod
    def of_signal(cls, net: Net) -> "BitType":
        return cls.SIGNED if net.signed else cls.BIT if net.width == 1 else cls.UNSIGNED

    def subtype(self, width: int) -> str:
        return self.value if self is BitType.BIT else f"{self}({width - 1} downto 0)"


def integer(literal: Literal, kind: BitType) -> int | None:
    """Gives the number that its bits mean in that type, if VHDL's `integer` can hold it."""
    if kind not in (BitType.SIGNED, BitType.UNSIGNED):
        return None
    number = literal.value % (1 << literal.width)
    if kind is BitType.SIGNED and number >> (literal.width - 1):
        number -= 1 << literal.width
    return number if abs(number) <= _LARGEST_INTEGER else None


def bit_string(value: int, width: int) -> str:
    """In VHDL-93, a hexadecimal one must have a whole number of digits."""
    bits = value % (1 << width)
    return f'"{bits:0{width}b}"' if width % 4 else f'x"{bits:0{width // 4}x}"'
