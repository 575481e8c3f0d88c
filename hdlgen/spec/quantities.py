"""Exact numbers with units: `2.3`, `7/3`, `9.2ns`, `250 MHz`."""

import math
import re
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

SECONDS = {
    "s": Fraction(1),
    "ms": Fraction(1, 10**3),
    "us": Fraction(1, 10**6),
    "\N{MICRO SIGN}s": Fraction(1, 10**6),
    "ns": Fraction(1, 10**9),
    "ps": Fraction(1, 10**12),
    "fs": Fraction(1, 10**15),
}
DECIBELS = {"dB": Fraction(1)}
LSBS = {"LSB": Fraction(1)}
SHARES = {"%": Fraction(1, 100), "ppm": Fraction(1, 10**6), "ppb": Fraction(1, 10**9)}
HERTZ = {
    prefix + unit: Fraction(scale)
    for prefix, scale in {"": 1, "k": 10**3, "M": 10**6, "G": 10**9}.items()
    for unit in ("Hz", "S/s", "sps")
}

# The digit counts keep a spelling such as 1e999999999 from ever being evaluated.
_QUANTITY = re.compile(
    r"""
    (?P<number> [+-]? (?: [0-9]{1,40} / 0{0,40}[1-9][0-9]{0,40}
                        | (?:[0-9]{1,40} \.? [0-9]{0,40} | \.[0-9]{1,40}) (?:e[+-]?[0-9]{1,2})? ))
    \s* (?P<unit> (?:[^\W\d]|[/%]){0,4} )
    """,
    re.VERBOSE | re.IGNORECASE,
)


class Quantity(NamedTuple):
    value: Fraction
    """It is in the base unit (seconds or hertz), if a unit was given."""
    has_unit: bool


def parse_quantity(text: str, units: Mapping[str, Fraction]) -> Quantity | None:
    """The value of `text`, or None if it is not a number with at most one of `units`."""
    match = _QUANTITY.fullmatch(text.strip())
    if match is None:
        return None
    number = Fraction(match["number"])
    if not match["unit"]:
        return Quantity(number, has_unit=False)
    scales = {unit.casefold(): scale for unit, scale in units.items()}
    scale = scales.get(match["unit"].casefold())
    return None if scale is None else Quantity(number * scale, has_unit=True)


def format_exact(value: Fraction) -> str:
    """A decimal where a short one is exact, otherwise a ratio."""
    decimal = Decimal(value.numerator) / Decimal(value.denominator)
    return f"{decimal:f}" if Fraction(decimal) == value else str(value)


def format_seconds(time: Fraction | float, digits: int) -> str:
    size = abs(Fraction(time))
    unit = next((u for u in ("s", "ms", "us", "ns", "ps") if size >= SECONDS[u]), "fs")
    return f"{_significant(time / SECONDS[unit], digits)} {unit}" if time else "0"


def _significant(value: Fraction | float, digits: int) -> str:
    """Without an exponent where it rounds up to a thousand."""
    return f"{float(f'{float(value):.{digits}g}'):.15g}"


def format_hertz(rate: Fraction | float) -> str:
    prefix = next((p for p in ("G", "M", "k") if rate >= HERTZ[f"{p}Hz"]), "")
    return f"{float(rate / HERTZ[f'{prefix}Hz']):.9g} {prefix}Hz"


class Band(NamedTuple):
    """A band's edges are in cycles per sample."""

    low: float
    high: float

    def __str__(self) -> str:
        return f"{self.low:g} to {self.high:g} cycles/sample"

    def in_hertz(self, sample_rate_hz: Fraction) -> str:
        return " to ".join(format_hertz(float(f"{edge * sample_rate_hz:.6g}")) for edge in self)


def nyquist_zone(frequency: float) -> Band:
    """The half cycle per sample that it lies in, or at the bottom of."""
    bottom = math.floor(2 * frequency) / 2
    return Band(bottom, bottom + 0.5)
