"""This writes numbers as sums of signed powers of two."""

from fractions import Fraction


def signed_digits(value: Fraction) -> list[tuple[int, int]]:
    """Returns (sign, exponent) pairs, largest first, in canonical form: the fewest possible."""
    mantissa, exponent = value.numerator, 1 - value.denominator.bit_length()
    digits = []
    while mantissa:
        if mantissa & 1:
            sign = 2 - (mantissa & 3)
            digits.append((sign, exponent))
            mantissa -= sign
        mantissa, exponent = mantissa >> 1, exponent + 1
    return digits[::-1]


def with_few_digits(value: Fraction, tolerance: float) -> Fraction:
    """Returns a number within `tolerance`, by taking the nearest power of two to what is left."""
    total = Fraction(0)
    while abs(rest := value - total) > tolerance:
        power = Fraction(2) ** (abs(rest.numerator).bit_length() - rest.denominator.bit_length())
        nearest = min((power / 2, power, power * 2), key=lambda p: abs(abs(rest) - p))
        total += nearest if rest > 0 else -nearest
    return total
