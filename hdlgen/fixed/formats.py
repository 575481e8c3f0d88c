"""Every fixed-point format here is signed."""

from dataclasses import dataclass
from fractions import Fraction


@dataclass(frozen=True)
class Format:
    """This is a two's complement word of `width` bits whose last bit weighs 2^-fraction_bits."""

    width: int
    fraction_bits: int = 0

    @classmethod
    def holding(cls, peak: float, fraction_bits: int) -> "Format":
        """Gives the narrowest format for every multiple of its last bit from -peak to peak."""
        return cls(
            int(Fraction(peak) * Fraction(2) ** fraction_bits).bit_length() + 1, fraction_bits
        )

    @classmethod
    def of(cls, constant: Fraction) -> "Format":
        """Gives the narrowest format that holds a dyadic constant exactly."""
        mantissa = constant.numerator
        magnitude = ~mantissa if mantissa < 0 else mantissa
        return cls(magnitude.bit_length() + 1, constant.denominator.bit_length() - 1)

    @property
    def lowest(self) -> int:
        return -(1 << (self.width - 1))

    @property
    def highest(self) -> int:
        return (1 << (self.width - 1)) - 1

    def __str__(self) -> str:
        """Gives Q notation, with the sign counted among the integer bits."""
        return f"Q{self.width - self.fraction_bits}.{self.fraction_bits}"
