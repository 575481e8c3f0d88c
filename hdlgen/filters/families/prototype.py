"""What a family has to say about itself."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

from hdlgen.filters.transfer import Transfer


@dataclass(frozen=True)
class Prototype:
    """A family with its orders fixed, and only the delay left open."""

    title: str
    transfer: Callable[[Fraction], Transfer]
    best_from: Fraction | None
    """The filter is at its best for one sample of delay from here up. None: it is never split."""
    exact_when_whole: bool
    """Whether a plain delay line does this family's job at a whole delay."""
    stable_above: float = -math.inf
    stable_below: float = math.inf
