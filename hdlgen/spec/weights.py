"""The weights of a core's paths: as a user writes them, and as the `weight` port takes them."""

import re
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from hdlgen.spec.quantities import DECIBELS, Quantity, parse_quantity
from hdlgen.spec.side_port import Codes, SidePort

EXAMPLES = "0.5, -6dB or 0.5-0.2j"
INTEGER_BITS = 2
"""The port's codes have this many above their point, the sign included."""

LARGEST_PART = 1 << INTEGER_BITS - 1
FAINTEST_DB = -120

# The sign ahead of an imaginary part is one that follows no exponent's "e".
_COMPLEX = re.compile(r"(?:(?P<real>.*[^e])(?=[+-]))?(?P<imaginary>.*)j", re.IGNORECASE)
_HIGHEST_DB = 1000


class Weight(NamedTuple):
    real: Fraction
    imaginary: Fraction = Fraction(0)

    def __bool__(self) -> bool:
        return any(self)

    def __complex__(self) -> complex:
        return complex(float(self.real), float(self.imaginary))

    def __str__(self) -> str:
        imaginary = f"{float(self.imaginary):+.8g}j" if self.imaginary else ""
        return f"{float(self.real):.8g}{imaginary}"

    @property
    def reach(self) -> Fraction:
        """A product's I or Q is at most this many times the sample's larger part."""
        return abs(self.real) + abs(self.imaginary)


ONE = Weight(Fraction(1))


def parse_weight(text: str) -> Weight | None:
    """Reads a number, a gain in decibels, or a complex number as Python prints one."""
    text = "".join(text.split()).removeprefix("(").removesuffix(")")
    if number := parse_quantity(text, DECIBELS):
        level = max(-_HIGHEST_DB, min(float(number.value), _HIGHEST_DB))
        return Weight(Fraction(10 ** (level / 20)) if number.has_unit else number.value)
    if (match := _COMPLEX.fullmatch(text)) is None:
        return None
    digit = "1" if match["imaginary"] in ("", "+", "-") else ""
    real = parse_quantity(match["real"] or "0", {})
    imaginary = parse_quantity(match["imaginary"] + digit, {})
    return Weight(real.value, imaginary.value) if real and imaginary else None


class WeightPort(SidePort):
    name, key, asked_for_by = "weight", "weight_bits", "--weight-bits"
    owner = "a core with run-time weights"
    help = (
        f"one weight ({EXAMPLES}), a comma list with one for each path, or a file with a row for "
        "each sample (default: 1)"
    )
    examples = f"a weight, such as {EXAMPLES}"
    unit = ""
    clamps = False

    @classmethod
    def of(cls, bits: int, paths: int, parts: int) -> "WeightPort":
        codes = Codes(bits - INTEGER_BITS, -(1 << bits - 1), (1 << bits - 1) - 1)
        form = f"signed {bits} bits, with {codes.fraction_bits} fraction bits"
        order = "The real part is below the imaginary. Each" if parts > 1 else "A weight"
        meaning = f"{order} is {form}. Taken with each beat."
        note = f"real below imaginary, each {form}" if parts > 1 else form
        return cls(codes, note, meaning, default=ONE.real, paths=paths, parts=parts)

    def read(self, text: str) -> Sequence[Quantity] | None:
        """It gives both parts of a complex weight, even if the port has only one."""
        if (weight := parse_weight(text)) is None:
            return None
        parts = weight if weight.imaginary else weight[: self.parts]
        return [Quantity(part, has_unit=False) for part in parts]
