"""How a column of numbers moves, gathered a block at a time."""

import math
from dataclasses import dataclass

import numpy as np

from hdlgen.arrays import Floats

_FEWEST_EVEN_ROWS = 4


@dataclass
class Trend:
    count: int = 0
    is_whole: bool = True
    first: float = math.nan
    last: float = math.nan
    least_rise: float = math.inf
    greatest_rise: float = -math.inf

    def add(self, values: Floats) -> None:
        """Takes the next values, but for those that are not finite."""
        if not len(values := values[np.isfinite(values)]):
            return
        with np.errstate(over="ignore"):
            rises = np.diff(values, prepend=self.last) if self.count else np.diff(values)
        self.least_rise = float(rises.min(initial=self.least_rise))
        self.greatest_rise = float(rises.max(initial=self.greatest_rise))
        self.first = self.first if self.count else float(values[0])
        self.last = float(values[-1])
        self.is_whole = self.is_whole and bool((values == np.rint(values)).all())
        self.count += len(values)

    @property
    def rises(self) -> bool:
        """If so, the column rises. It may also stand still, as times with too few digits do."""
        return self.least_rise >= 0 and self.last > self.first

    @property
    def rises_evenly(self) -> bool:
        """If so, the rises are about equal. Times are printed with few digits, so they vary."""
        return 0 < self.greatest_rise < 1.5 * self.least_rise

    @property
    def is_ramp(self) -> bool:
        """Tells whether the column rises evenly for longer than a signal is likely to."""
        return self.count >= _FEWEST_EVEN_ROWS and self.rises_evenly

    @property
    def mean_rise(self) -> float:
        return (self.last - self.first) / (self.count - 1)
