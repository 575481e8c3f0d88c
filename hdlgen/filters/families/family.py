"""A family describes itself with these records. Nothing else knows a family by its name."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from flint import fmpq_poly

from hdlgen.filters.transfer import Transfer, VariableTransfer
from hdlgen.spec import Spec
from hdlgen.spec.limits import MAX_ORDER
from hdlgen.spec.quantities import Band


@dataclass(frozen=True)
class Prototype:
    """This is a family with its orders fixed, and only the delay left open."""

    title: str
    order: int
    """This is the order as `--order` counts it."""
    transfer: Callable[[Fraction], Transfer]
    best_from: Fraction | None
    """The filter is at its best for one sample of delay from here up. None means no split."""
    stable_above: float = -math.inf
    stable_below: float = math.inf
    band: Band | None = None
    """The filter is made for this band. Without one, it is flat at one frequency."""


@dataclass(frozen=True)
class RunTime:
    """This is how a family serves a core with several delays: a delay port, one for each channel,
    or a resampler."""

    transfer: Callable[[Spec, int, fmpq_poly], VariableTransfer]
    """It takes the spec, the order, and the filter's delay as a polynomial in mu."""
    default_order: int | None
    """None leaves it to the prototype."""
    highest_order: int
    is_fir: bool = False
    """An FIR has no feedback, and so no transient."""
    resampling: Callable[[Spec, int], VariableTransfer] | None = None
    """It takes the spec and an odd order N, and gives the FIR for a delay of N/2 - mu."""


@dataclass(frozen=True)
class Family:
    prototype: Callable[[Spec], Prototype]
    keys: tuple[str, ...] = ()
    """It takes these options beyond those of every family."""
    shape: Callable[[int], Mapping[str, Any]] = lambda multipliers: {"order": multipliers}
    """This gives the options for a filter with a given number of multipliers."""
    exact_when_whole: bool = True
    """This says whether a plain delay line does this family's job at a whole delay."""
    is_low_pass: bool = False
    """A low-pass's gain falls from DC on. That is for the user to choose, never for `auto`."""
    is_minimax: bool = False
    """A minimax design is already the best for the band, so a search has nothing to refit. Without
    an order, its prototype takes the lowest that meets the budget."""
    highest_order: int = MAX_ORDER
    takes_any_band: bool = False
    """If so, a band may have two edges without a `--center`, and lie in any Nyquist zone."""
    run_time: RunTime | None = None

    def builds(self, spec: Spec) -> bool:
        """Says whether the family has the kind of filter that this core needs."""
        if self.run_time is None:
            return not spec.kind.is_variable
        return self.run_time.resampling is not None or not spec.kind.has_stop_band
