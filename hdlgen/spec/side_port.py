"""Side ports: the values that a core reads with each input beat, beside its samples."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, ClassVar

from hdlgen.ports import Direction, Port
from hdlgen.spec.quantities import Quantity, parse_quantity

if TYPE_CHECKING:  # NumPy is slow to load, and `--help` reads the declarations.
    from hdlgen.arrays import Floats, Words


@dataclass(frozen=True)
class Codes:
    """A side port takes an unsigned number in units of 2^-fraction_bits, and clamps it."""

    fraction_bits: int
    min_code: int
    max_code: int

    @property
    def width(self) -> int:
        return self.max_code.bit_length()

    @property
    def codes_per_sample(self) -> int:
        return 1 << self.fraction_bits

    @property
    def limits(self) -> tuple[Fraction, Fraction]:
        return self.samples(self.min_code), self.samples(self.max_code)

    def samples(self, code: int) -> Fraction:
        return Fraction(code, self.codes_per_sample)

    def nearest(self, samples: Fraction) -> int:
        """Gives the nearest code, which may be out of range."""
        return round(samples * self.codes_per_sample)

    def clamped(self, codes: "Words | Floats") -> "Words":
        return codes.clip(self.min_code, self.max_code).astype("int64", copy=False)


@dataclass(frozen=True)
class SidePort:
    """A subclass declares a port to the commands, and an instance is that port on one core.

    The Verilog, the model, the benches, the board and the datasheet know no more of it than this.
    """

    name: ClassVar[str]
    """This names the port, and also the option and the keyword that give its values."""
    key: ClassVar[str]
    """A core has the port if its spec sets this key."""
    asked_for_by: ClassVar[str]
    """These are the options that `generate` needs for that."""
    owner: ClassVar[str]
    """A message calls such a core by these words."""
    help: ClassVar[str]
    examples: ClassVar[str]
    """A refusal says that a text is neither this, nor a file."""
    unit: ClassVar[str] = "samples"
    """A value without one of the `units` is in this."""
    units: ClassVar[Mapping[str, Fraction]] = {}
    is_per_channel: ClassVar[bool] = True
    """If not, the core reads only the first channel's value at each instant."""

    codes: Codes
    note: str
    """These few words are the port's comment in the Verilog."""
    meaning: str
    """These sentences describe the port in the datasheet."""
    default: Fraction | None = None
    """The commands give the port this value if the user gives none. Without one, they refuse."""

    @property
    def port(self) -> Port:
        return Port(self.name, self.codes.width, Direction.INPUT, self.note, self.meaning)

    def read(self, text: str) -> Quantity | None:
        return parse_quantity(text, self.units)

    def in_samples(self, value: Fraction, sample_rate_hz: Fraction) -> Fraction:
        """Converts a value that was given with one of the `units`."""
        return value * sample_rate_hz
