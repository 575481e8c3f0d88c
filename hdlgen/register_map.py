"""The registers that stand in for a core's side ports. They follow from the ports' declarations.

The hardware, the benches, the C header, the SystemRDL and the datasheet all read this one map.
"""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from hdlgen.ports import AXI_LITE, AxiLite, Direction, Port
from hdlgen.spec.side_port import SidePort

WORD_BITS, WORD_BYTES = 32, 4
OKAY, SLVERR = 0, 2
"""These are AXI's codes for a response."""

# The gap below this leaves room for further control registers.
_FIRST_SETTING = 0x20
# An interconnect gives no slave less than 4 KiB.
_FEWEST_ADDRESS_BITS = 12


class CommitMode(IntEnum):
    """The settings take effect at this input beat."""

    NONE = 0
    NEXT_BEAT = 1
    AFTER_TLAST = 2
    AT_BEAT = 3


class BitField(NamedTuple):
    name: str
    low: int
    width: int
    meaning: str = ""


@dataclass(frozen=True)
class Register:
    """A value of more than 32 bits has two `words`, the low one first."""

    name: str
    address: int
    fields: Sequence[BitField]
    meaning: str
    is_writable: bool = False
    reset: int = 0

    @property
    def width(self) -> int:
        return sum(field.width for field in self.fields)

    @property
    def end(self) -> int:
        return self.address + -(-self.width // WORD_BITS) * WORD_BYTES

    @property
    def words(self) -> list["Register"]:
        return [self] if self.width <= WORD_BITS else [self._word(0, ""), self._word(1, "_high")]

    def _word(self, number: int, suffix: str) -> "Register":
        start, fields = number * WORD_BITS, []
        for field in self.fields:
            low, stop = max(field.low - start, 0), min(field.low + field.width - start, WORD_BITS)
            fields += [field._replace(low=low, width=stop - low)] if stop > low else []
        address, reset = self.address + number * WORD_BYTES, (self.reset >> start) % 2**WORD_BITS
        meaning = f"The bits of {self.name} from {WORD_BITS} up." if number else self.meaning
        return Register(self.name + suffix, address, fields, meaning, self.is_writable, reset)


_WHOLE_WORD = (BitField("value", 0, WORD_BITS),)
PENDING = BitField("pending", 0, 1, "A commit is waiting for its beat.")
LATE = BitField("late", 1, 1, "The beat of the last commit had passed, so it took the next.")

STATUS = Register(
    "status",
    0x04,
    (PENDING, LATE),
    "Bit 0: a commit is pending. Bit 1: the last commit was late.",
)
COMMIT = Register(
    "commit",
    0x08,
    (BitField("mode", 0, 2),),
    "All settings take effect at: 1, the next beat; 2, the first after a tlast; 3, commit_beat. "
    "0 cancels. It reads 0 once they have.",
    is_writable=True,
)
COMMIT_BEAT = Register(
    "commit_beat",
    0x0C,
    _WHOLE_WORD,
    "The number of the first input beat to have the new settings, counted from 0 at reset.",
    is_writable=True,
)
BEAT_COUNT = Register("beat_count", 0x10, _WHOLE_WORD, "Input beats taken, modulo 2^32.")
SATURATED_COUNT = Register(
    "saturated_count",
    0x14,
    _WHOLE_WORD,
    "Output samples that were saturated, modulo 2^32. I and Q each count.",
)


class PortRegisters(NamedTuple):
    """These registers stand in for one side port. There is one for each channel or path."""

    port: SidePort
    registers: Sequence[Register]


@dataclass(frozen=True)
class RegisterMap:
    side_ports: Sequence[SidePort]
    channels: int

    @cached_property
    def settings(self) -> list[PortRegisters]:
        address, found = _FIRST_SETTING, []
        for port in self.side_ports:
            count = port.paths * self.channels if port.is_per_channel else 1
            registers = []
            for number in range(count):
                registers.append(_setting(port, number, address))
                address = registers[-1].end
            found.append(PortRegisters(port, registers))
        return found

    @cached_property
    def identity(self) -> Register:
        """Its value changes with any address, and with the meaning of any code."""
        facts = [
            f"{each.name} {each.address} {each.width} {each.reset} {port.codes.fraction_bits} "
            f"{port.codes.min_code} {port.codes.max_code}"
            for port, registers in self.settings
            for each in registers
        ]
        meaning = "A constant that changes with this map. Compare it with the header's."
        checksum = zlib.crc32("\n".join(facts).encode())
        return Register("identity", 0x00, _WHOLE_WORD, meaning, reset=checksum)

    @property
    def controls(self) -> list[Register]:
        """Every map has these."""
        return [self.identity, STATUS, COMMIT, COMMIT_BEAT, BEAT_COUNT, SATURATED_COUNT]

    @property
    def setting_words(self) -> list[Register]:
        return [word for own in self.settings for each in own.registers for word in each.words]

    @property
    def words(self) -> list[Register]:
        return [*self.controls, *self.setting_words]

    def __iter__(self) -> Iterator[Register]:
        yield from self.controls
        for own in self.settings:
            yield from own.registers

    @property
    def addresses(self) -> dict[str, int]:
        return {register.name: register.address for register in self}

    @property
    def used_address_bits(self) -> int:
        return (self.settings[-1].registers[-1].end - 1).bit_length()

    @property
    def address_bits(self) -> int:
        return max(self.used_address_bits, _FEWEST_ADDRESS_BITS)

    @property
    def ports(self) -> AxiLite[Port]:
        widths = {"addr": self.address_bits, "prot": 3, "data": WORD_BITS, "strb": 4, "resp": 2}
        notes = {"addr": "in bytes", "prot": "ignored", "resp": f"{OKAY}: OKAY, {SLVERR}: SLVERR"}

        def port(name: str, role: str) -> Port:
            is_output = role.startswith(("b", "r")) != role.endswith("ready")
            direction = Direction.OUTPUT if is_output else Direction.INPUT
            return Port(name, widths.get(role[-4:], 1), direction, notes.get(role[-4:], ""))

        return AxiLite(*map(port, AXI_LITE, AxiLite._fields))


def _setting(port: SidePort, number: int, address: int) -> Register:
    """It has the bits that its path has on the port. An imaginary part is 0 after a reset."""
    name, width = f"{port.name}_{number}" if port.is_per_channel else port.name, port.codes.width
    parts = ["re", "im"] if port.parts > 1 else ["code"]
    fields = [BitField(part, place * width, width) for place, part in enumerate(parts)]
    reset = port.codes.nearest(port.default or Fraction(0)) % 2**width
    return Register(name, address, fields, port.note, is_writable=True, reset=reset)
