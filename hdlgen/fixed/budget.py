"""The error budget says what each cause can add to the output's error, in output LSBs."""

import math
from dataclasses import dataclass

from hdlgen.filters.impulse import ROUND_UP

BOUND_DECIMALS = 4


@dataclass(frozen=True)
class RoundingError:
    node: str
    largest_error_lsb: float
    gain: float
    """This is the L1 norm from the node to the output."""

    @property
    def output_lsb(self) -> float:
        return self.largest_error_lsb * self.gain


@dataclass(frozen=True)
class ErrorBudget:
    coefficient_lsb: float
    roundings: tuple[RoundingError, ...]
    output_lsb: float

    @property
    def rounding_lsb(self) -> float:
        return math.fsum(rounding.output_lsb for rounding in self.roundings) + self.output_lsb

    @property
    def rounding_bound_lsb(self) -> float:
        """This bound is against the filter with the quantized coefficients."""
        return _rounded_up(self.rounding_lsb)

    @property
    def error_bound_lsb(self) -> float:
        """This bound is against the exact design."""
        return _rounded_up(self.rounding_lsb + self.coefficient_lsb)


def _rounded_up(bound: float) -> float:
    scale: int = 10**BOUND_DECIMALS
    return math.ceil(bound * ROUND_UP * scale) / scale
