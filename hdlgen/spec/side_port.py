"""Side ports: the values that a core reads with each input beat, beside its samples."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, ClassVar

from hdlgen.errors import RequestError
from hdlgen.ports import Direction, Port
from hdlgen.spec.quantities import Quantity, parse_quantity

if TYPE_CHECKING:  # NumPy is slow to load, and `--help` reads the declarations.
    from hdlgen.arrays import Floats, Words


FROM_SECONDS = {"seconds": "seconds * {sample_rate}"}


@dataclass(frozen=True)
class Codes:
    """A side port takes numbers in units of 2^-fraction_bits. They are signed only if need be."""

    fraction_bits: int
    min_code: int
    max_code: int

    @property
    def is_signed(self) -> bool:
        return self.min_code < 0

    @property
    def width(self) -> int:
        return max(self.max_code, ~self.min_code).bit_length() + self.is_signed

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
    holder: ClassVar[str] = "path"
    """If a beat has several values on it, each is for one of these."""
    help: ClassVar[str]
    examples: ClassVar[str]
    """A refusal says that a text is neither this, nor a file."""
    unit: ClassVar[str] = "samples"
    """A value without one of the `units` is in this."""
    units: ClassVar[Mapping[str, Fraction]] = {}
    in_c: ClassVar[Mapping[str, str]] = {}
    """This is `in_samples` in C, for a core with a sample rate. The key names the argument."""
    is_per_channel: ClassVar[bool] = True
    """If not, the core reads only the first channel's value at each instant."""
    clamps: ClassVar[bool] = True
    """If not, every code is in range, and the commands refuse a value that has no code."""

    codes: Codes
    note: str
    """These few words are the port's comment in the Verilog."""
    meaning: str
    """These sentences describe the port in the datasheet."""
    default: Fraction | None = None
    """The commands give the port this value if the user gives none. Without one, they refuse."""
    paths: int = 1
    """It has a value for each of this many, side by side with the first lowest."""
    parts: int = 1
    """A value has this many codes. A complex one has its real part, and then its imaginary."""

    @property
    def fields(self) -> int:
        """A beat has this many codes on the port."""
        return self.paths * self.parts

    @property
    def port(self) -> Port:
        note, meaning, codes = self.note, self.meaning, self.codes
        if self.paths > 1:
            holders, order = f"{self.paths} {self.holder}s", f"{self.holder} 0 lowest"
            note = f"{holders}, {order}: {note}"
            each = f"Each of the {holders} has {self.parts * codes.width} bits"
            meaning = f"{each}, with {order}. {meaning}"
        layout = self.paths, self.parts, codes.is_signed
        return Port(self.name, self.fields * codes.width, Direction.INPUT, note, meaning, *layout)

    def taken(self, wanted: "Words | Floats") -> "Words":
        """Clamps those whole codes, or refuses any that is out of range."""
        codes = self.codes.clamped(wanted)
        if not self.clamps and len(beyond := wanted[codes != wanted]):
            lowest, highest = map(float, self.codes.limits)
            raise RequestError(
                f"a {self.name} of {beyond[0] / self.codes.codes_per_sample:.10g} is out of range; "
                f"the port takes {lowest:.10g} to {highest:.10g}"
                + (" in each part" if self.parts > 1 else "")
            )
        return codes

    def read(self, text: str) -> Sequence[Quantity] | None:
        """Gives the parts of one value."""
        return [quantity] if (quantity := parse_quantity(text, self.units)) else None

    def in_samples(self, value: Fraction, sample_rate_hz: Fraction) -> Fraction:
        """Converts a value that was given with one of the `units`."""
        return value * sample_rate_hz
