"""The walk up a family's orders, for a search that has no design to refit."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from hdlgen.bisection import first_enough
from hdlgen.errors import RequestError
from hdlgen.filters.deviation import Deviation, budget_of
from hdlgen.filters.families import family_of, prototype
from hdlgen.planning.search.candidate import Candidate, nearest_miss
from hdlgen.progress import Progress
from hdlgen.spec import Spec
from hdlgen.spec.quantities import Band

# A design that takes more of the budget than this leaves so little for quantization that the next
# order can be cheaper.
_TIGHT_SHARE = 0.75

# A longer filter can make up for a short delay or short words.
_FURTHER_ORDERS = 7


class Attempt(NamedTuple):
    """One order's design, before quantization."""

    title: str
    reached: Deviation
    quantized: Callable[[], list[Candidate]]


def at_lowest_orders(
    spec: Spec, band: Band, attempt: Callable[[Spec], Attempt | None], progress: Progress
) -> list[Candidate]:
    """At the lowest that can be built within the budget, and if that is tight, the next."""
    progress(f"Designing {spec.method}")
    found: list[Candidate] = []
    tried = []

    @cache
    def at(order: int) -> Attempt | None:
        progress(f"Searching {spec.method} at order {order}")
        return attempt(replace(spec, order=order))

    def meets(order: int) -> bool:
        try:
            return (this := at(order)) is not None and this.reached.within(budget_of(spec))
        except RequestError:
            return True  # The walk has to end there too, and say why.

    for order in _orders(spec, meets):
        try:
            if (this := at(order)) is None:
                break
            tried.append((this.reached, this.title))
            earlier, share = len(found), this.reached.in_budgets(budget_of(spec))
            found += this.quantized() if share < 1 else []
        except RequestError:
            if found:
                break
            raise
        if earlier or (found and share < _TIGHT_SHARE):
            break
    if found:
        return found
    raise nearest_miss(spec, band, tried)


def _orders(spec: Spec, meets: Callable[[int], bool]) -> Iterator[int]:
    if spec.order:
        yield spec.order
        return
    family = family_of(spec)
    lowest = prototype(spec).order if family.is_minimax else 1
    limits = family.run_time if spec.is_variable and family.run_time else family
    stride = 2 if spec.is_resampler else 1  # It takes only odd ones.
    orders, count = range(lowest, limits.highest_order + 1, stride), _FURTHER_ORDERS // stride + 1
    yield from orders[:count]
    # With several delays the lowest order is an estimate, and it can fall far short.
    if spec.is_variable and (rest := orders[count:]):
        first = first_enough(lambda number: meets(rest[number - 1]), len(rest), first_try=1)
        yield from rest[first - 1 :][:count]
