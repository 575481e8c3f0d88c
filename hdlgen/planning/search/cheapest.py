"""Finds the cheapest core within the budget, counted as it will be built."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from hdlgen.errors import RequestError
from hdlgen.filters.design import Design, band_of, buildable_design
from hdlgen.filters.deviation import budget_of
from hdlgen.filters.families import families
from hdlgen.filters.transfer import IDENTITY
from hdlgen.fixed.realisation import ConstantRealisation
from hdlgen.fixed.sizing import Sized
from hdlgen.planning.fixed_delay import as_built, looks_ahead
from hdlgen.planning.hardware_options import HardwareOptions
from hdlgen.planning.search import refitting, run_time, starts, wideband
from hdlgen.planning.search.candidate import BudgetMissedError, Candidate
from hdlgen.planning.search.refusal import with_advice
from hdlgen.progress import Progress, no_progress
from hdlgen.spec import AUTO, Optimize, Spec
from hdlgen.spec.quantities import Band
from hdlgen.structures.catalog import name_of
from hdlgen.structures.section import graph_of

_COST_TIE = 1.1
_BUILT_FOR_EACH_ORDER = 4

_AsFoundAndBuilt = tuple[Candidate, Candidate]


def search(spec: Spec, progress: Progress = no_progress) -> list[Candidate]:
    """What meets the budget, best first. Raises `RequestError` if nothing does."""
    try:
        found = _candidates(spec, progress)
    except RequestError as refusal:
        raise with_advice(
            spec, refusal, partial(_candidates, progress=progress), progress
        ) from None
    pairs = [(c, c) for c in found] if spec.is_variable else list(_built(spec, found, progress))
    pairs.sort(key=lambda pair: pair[1].merit)
    best = _with_shortest_words(pairs) if _prefers_short_words(spec) else pairs[0][1]
    # A higher order whose last coefficient came out zero is the same core again.
    distinct: dict[tuple[int, float], Candidate] = {}
    for built in (best, *(built for _, built in pairs)):
        distinct.setdefault((built.cells, round(built.deviation.delay_samples, 12)), built)
    return list(distinct.values())


def _prefers_short_words(spec: Spec) -> bool:
    """A budget on the delay alone is how wordlengths are studied, unless a goal is named."""
    goal = HardwareOptions.of(spec).goal
    return spec.max_error is None and not spec.is_variable and goal is Optimize.BALANCED


def _with_shortest_words(pairs: Sequence[_AsFoundAndBuilt]) -> Candidate:
    """Of the cheapest one's family and order, and all but as cheap with multipliers."""
    first = pairs[0][0]
    kin = [pair for pair in pairs if (pair[0].method, pair[0].order) == (first.method, first.order)]
    least = min(found.cells for found, _ in kin)
    ties = (built for found, built in kin if found.cells <= _COST_TIE * least)
    return min(ties, key=lambda built: built.sized.realisation.coef_bits)


def _candidates(spec: Spec, progress: Progress) -> list[Candidate]:
    methods = starts.methods(spec)
    first = replace(spec, method=methods[0])
    band = spec.band_of_interest or band_of(first, buildable_design(first))
    if line := _delay_line(spec, methods[0], band):
        return [line]
    _require_room(spec, band)
    flat = [method for method in methods if not families()[method].is_minimax]
    if spec.is_variable:
        searches = [partial(run_time.candidates, replace(spec, method=m)) for m in methods]
    else:
        searches = [partial(refitting.candidates, spec, flat)] if flat else []
        minimax = (replace(spec, method=method) for method in methods if method not in flat)
        searches += [partial(wideband.candidates, each) for each in minimax]
    found, refusals = [], []
    for candidates in searches:
        try:
            found += candidates(band, progress)
        except RequestError as refusal:
            refusals.append(refusal)
    if found:
        return found
    misses = [refusal for refusal in refusals if isinstance(refusal, BudgetMissedError)]
    raise min(misses, key=lambda miss: miss.budgets, default=refusals[0])


def _require_room(spec: Spec, band: Band) -> None:
    """At a multiple of half the sample rate, a real filter's response is real. A delay's is not."""
    for edge in (edge for edge in band if edge and not edge % 0.5):
        least = max(abs(math.sin(2 * math.pi * edge * delay)) for delay in spec.delays)
        if spec.is_run_time or least > budget_of(spec).response:
            raise RequestError(
                f"--band {spec.band} reaches {edge:g} cycles/sample, a multiple of half the sample "
                "rate, where no filter can delay by a fraction; keep it 0.025 or so away from there"
            )


def _delay_line(spec: Spec, method: str, band: Band) -> Candidate | None:
    """The nearest whole delay, if that is near enough and no filter was asked for."""
    delay, whole = spec.delay_samples, round(spec.delay_samples)
    is_open = starts.is_shape_open(spec) and spec.leaves_section_open and not spec.no_split
    is_a_filter_anyway = spec.method != AUTO and not families()[method].exact_when_whole
    if spec.is_variable or is_a_filter_anyway or not (delay == whole or is_open):
        return None
    offset = max(0, -whole)
    line = Design(delay + offset, whole + offset, IDENTITY, center=spec.center_frequency)
    sized = Sized(ConstantRealisation(spec, line, 0, graph_of([])), guard_bits=0)
    candidate = Candidate(method, [], sized, band, budget_of(spec))
    return candidate if candidate.deviation.within(candidate.budget) else None


def _built(spec: Spec, found: list[Candidate], progress: Progress) -> Iterator[_AsFoundAndBuilt]:
    """The most promising of each family and order, after shifts and adds and look-ahead."""
    groups: dict[tuple[str, int], list[Candidate]] = defaultdict(list)
    for candidate in sorted(found, key=lambda candidate: candidate.merit):
        groups[candidate.method, candidate.order].append(candidate)
    for (method, order), group in groups.items():
        # Look-ahead has a structure of its own, whatever the candidate's was.
        same_in_the_end = looks_ahead(spec, group[0].sized.realisation.design)
        for candidate in group[: 1 if same_in_the_end else _BUILT_FOR_EACH_ORDER]:
            progress(f"Building {method} of order {order} as {name_of(candidate.structure)}")
            structure, sized = as_built(spec, candidate, progress)
            yield candidate, replace(candidate, structure=structure, sized=sized)
