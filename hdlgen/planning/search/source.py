"""A source offers candidates from one family. All sources walk up the filter's sizes alike."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from typing import ClassVar, NamedTuple

from hdlgen.errors import RequestError
from hdlgen.filters.deviation import Deviation, budget_of
from hdlgen.filters.families import SHAPE_KEYS, families
from hdlgen.filters.families.family import Family
from hdlgen.planning.hardware_options import HardwareOptions, Products
from hdlgen.planning.search.candidate import Candidate, Miss, nearest_miss
from hdlgen.progress import Progress
from hdlgen.spec import Spec
from hdlgen.spec.quantities import Band

FURTHER_ORDERS = 7
"""A longer filter can make up for a short delay or short words, so this many more are tried."""


class Attempt(NamedTuple):
    """This is one design, before quantization."""

    title: str
    reached: Deviation
    budget: Deviation
    quantized: Callable[[], list[Candidate]]

    @property
    def budgets(self) -> float:
        return self.reached.in_budgets(self.budget)


class CandidateSource(ABC):
    """A subclass says which sizes to try, and how to design and quantize each."""

    refits: ClassVar[bool] = False
    """This says whether it can move a maximally flat design to suit the band."""
    tight_share: ClassVar[float] = 0.75
    """If a design takes this much of the budget, so little is left for quantization that the next
    size can be cheaper."""
    room_to_quantize: ClassVar[float] = 1.15
    """A refusal advises a budget of this many times the nearest design's error."""

    def __init__(
        self, spec: Spec, method: str, options: HardwareOptions, band: Band, progress: Progress
    ) -> None:
        self.spec, self.is_named = replace(spec, method=method), spec.method == method
        self.family, self.budget = families()[method], budget_of(spec)
        self.options, self.band, self.progress = options, band, progress
        self.obstacle: RequestError | None = None

    @staticmethod
    def takes(family: Family) -> bool:
        return True

    @abstractmethod
    def sizes(self, budgets_at: Callable[[int], float]) -> Iterator[int]:
        """Yields the sizes that are worth trying, from the smallest up, as `Family.shape` takes
        them. `budgets_at` says how many times the budget the best design of a size takes."""

    @abstractmethod
    def attempts(self, sized: Spec) -> list[Attempt]:
        """Gives the usable designs of one size. A `RequestError` rules out larger ones too."""

    def without_a_filter(self) -> Candidate | None:
        """Gives a core that needs no search, if one meets the budget."""
        return None

    def built(self, found: list[Candidate]) -> Iterator[tuple[Candidate, Candidate]]:
        """Yields the promising candidates, each as it was found and as it will be built."""
        return zip(found, found, strict=True)

    @property
    def prefers_short_words(self) -> bool:
        """Says whether a little more hardware is worth it for shorter coefficients."""
        return False

    @property
    def is_shape_open(self) -> bool:
        return all(getattr(self.spec, key) is None for key in SHAPE_KEYS)

    @property
    def counts_digits(self) -> bool:
        """In shifts and adds it is digits that cost, and in a multiplier bits."""
        return self.options.products is Products.SHIFT_ADD and self.spec.coef_bits is None

    def candidates(self) -> list[Candidate]:
        """Gives those of the smallest size that has any, and if that is tight, of the next."""
        self.progress(f"Designing {self.spec.method}")
        found: list[Candidate] = []
        misses: list[Miss] = []

        @cache
        def attempts_at(size: int | None) -> list[Attempt]:
            sized = replace(self.spec, **self.family.shape(size)) if size else self.spec
            at_order = f" at order {sized.order}" if sized.order else ""
            self.progress(f"Searching {sized.method}{at_order}")
            return self.attempts(sized)

        def budgets_at(size: int | None) -> float:
            return min((each.budgets for each in attempts_at(size)), default=math.inf)

        for size in self.sizes(budgets_at) if self.is_shape_open else [None]:
            earlier = len(found)
            try:
                for attempt in attempts_at(size):
                    found += attempt.quantized() if attempt.budgets < 1 else []
                    misses.append(Miss(attempt.budgets, attempt.reached, attempt.title))
            except RequestError:
                if found:
                    break
                raise
            if earlier or (found and budgets_at(size) < self.tight_share):
                break
        if found:
            return found
        if misses:
            raise nearest_miss(self.spec, self.band, min(misses), self.room_to_quantize)
        raise self.obstacle or RequestError(
            f"{self.spec.method} has no usable filter with these options at this delay"
            + ("; leave out --order" if self.spec.order else "")
        )
