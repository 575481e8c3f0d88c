"""A search finds candidates, or else the design that misses the budget by least."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from hdlgen.errors import RequestError
from hdlgen.filters.deviation import Deviation
from hdlgen.fixed.sizing import Sized
from hdlgen.planning.hardware_cost import built_cells
from hdlgen.spec import AUTO, Spec
from hdlgen.spec.files import option_words
from hdlgen.spec.quantities import Band
from hdlgen.spec.resolution import AUTO_SHARE
from hdlgen.structures.section import Structure


@dataclass(frozen=True)
class Candidate:
    """This is a core within the budget. Its design is the quantized filter."""

    method: str
    structure: Structure
    sized: Sized
    band: Band
    budget: Deviation

    @property
    def order(self) -> int:
        return self.sized.realisation.example.design.order

    @cached_property
    def deviation(self) -> Deviation:
        return self.sized.realisation.worst_case(self.band).deviation

    @cached_property
    def cells(self) -> int:
        return built_cells(self.sized)

    @property
    def merit(self) -> tuple[int, int, float]:
        return self.cells, self.sized.realisation.coef_bits, self.deviation.in_budgets(self.budget)


class Miss(NamedTuple):
    """This is a design that gave no candidate. The nearest sorts first."""

    budgets: float
    reached: Deviation
    title: str


class Guess(NamedTuple):
    """These options should give a core with a filter of this title."""

    options: Mapping[str, Any]
    title: str


class BudgetMissedError(RequestError):
    """A family has filters for the request, but none is good enough."""

    def __init__(self, message: str, band: Band, budgets: float, guess: Guess | None) -> None:
        super().__init__(message)
        self.band = band
        self.budgets = budgets
        """The nearest one takes this many times the budget."""
        self.guess = guess


def missed(
    spec: Spec,
    band: Band,
    budgets: float,
    advice: str = "; narrow the band",
    guess: Guess | None = None,
) -> BudgetMissedError:
    budget = spec.max_error or f"{spec.delay_budget_samples:g} samples"
    given = " with these options" if spec.coef_bits or spec.order else ""
    message = f"no core keeps within {budget} from {band}{given}{advice}"
    return BudgetMissedError(message, band, budgets, guess)


def nearest_miss(spec: Spec, band: Band, miss: Miss, room: float) -> RequestError:
    """Guesses at a budget that leaves the nearest design that much room."""
    budgets, reached, title = miss
    if budgets < 1 and spec.coef_bits:
        return missed(spec, band, budgets, "; use more --coef-bits, or leave it out")
    room /= min(budgets, 1)  # A miss by rounding alone still needs more room.
    room /= 1 - AUTO_SHARE if spec.delay_bits == AUTO else 1
    within_reach = Deviation(*(room * error for error in reached))
    guess = (
        Guess(looser_budget(spec, within_reach), title) if within_reach.response < 0.98 else None
    )
    return missed(spec, band, budgets, guess=guess)


def best_possible(options: Mapping[str, Any], title: str) -> str:
    advice = " ".join(option_words(options))
    return f". The best that can be met is {advice} ({title}); a narrower band allows less"


def looser_budget(spec: Spec, reached: Deviation) -> dict[str, str]:
    """Gives the options for the budgets that `spec` has, just wide enough for `reached`."""
    options = {}
    if spec.max_error is not None:
        options["max_error"] = f"{math.ceil(10 * reached.response_db) / 10:g}dB"
    if spec.max_delay_error is not None:
        options["max_delay_error"] = f"{_rounded_up(reached.delay_samples):g}"
    if reached.gain_db and (spec.max_gain_error is not None or spec.max_error is None):
        options["max_gain_error"] = f"{_rounded_up(reached.gain_db):g}"
    return options


def _rounded_up(value: float) -> float:
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return float(f"{math.ceil(value / unit) * unit:.2g}")
