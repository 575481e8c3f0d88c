"""The step of a resampler: the time from one output to the next, in input samples."""

from fractions import Fraction
from typing import NamedTuple


class Steps(NamedTuple):
    nominal: Fraction
    shortest: Fraction
    longest: Fraction

    @classmethod
    def around(cls, nominal: Fraction, tuning: Fraction | int = 0) -> "Steps":
        return cls(nominal, nominal * (1 - tuning), nominal * (1 + tuning))

    @property
    def is_one(self) -> bool:
        """Tells whether each input has exactly one output."""
        return self.shortest == self.longest == 1

    def times(self, factor: Fraction | int) -> "Steps":
        return Steps(*(step * factor for step in self))

    @property
    def lower_rate(self) -> float:
        """This is the input's rate or the slowest output's, in cycles per input sample."""
        return min(1.0, float(1 / self.longest))
