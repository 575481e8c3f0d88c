"""This finds the cheapest core within the budget, counted as it will be built."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pkgutil import resolve_name

from hdlgen.errors import RequestError
from hdlgen.filters.design import band_of, buildable_design
from hdlgen.filters.deviation import budget_of
from hdlgen.filters.families import families
from hdlgen.planning.hardware_options import HardwareOptions
from hdlgen.planning.search.candidate import BudgetMissedError, Candidate
from hdlgen.planning.search.methods import methods
from hdlgen.planning.search.refusal import with_advice
from hdlgen.planning.search.source import CandidateSource
from hdlgen.progress import Progress, no_progress
from hdlgen.spec import Spec
from hdlgen.spec.quantities import Band

_COST_TIE = 1.1

_AsFoundAndBuilt = tuple[Candidate, Candidate]


def search(spec: Spec, progress: Progress = no_progress) -> list[Candidate]:
    """Gives the `candidates`, or else a refusal with advice that has been tried."""
    try:
        offers = _offers(spec, progress)
    except RequestError as refusal:
        raise with_advice(spec, refusal, partial(_found, progress=progress), progress) from None
    return _ranked(spec, offers)


def candidates(spec: Spec, progress: Progress) -> list[Candidate]:
    """Gives what meets the budget, best first. Raises `RequestError` if nothing does."""
    return _ranked(spec, _offers(spec, progress))


def _ranked(spec: Spec, offers: dict[CandidateSource, list[Candidate]]) -> list[Candidate]:
    pairs = [pair for source, found in offers.items() for pair in source.built(found)]
    pairs.sort(key=lambda pair: pair[1].merit)
    is_a_study = all(source.prefers_short_words for source in offers)
    best = _with_shortest_words(pairs) if is_a_study else pairs[0][1]
    if spec.kind.has_range and spec.first_delay_code is None:
        best = _with_shortest_delays(best, [built for _, built in pairs])
    # A higher order whose last coefficient came out zero is the same core again.
    distinct: dict[tuple[int, float], Candidate] = {}
    for built in (best, *(built for _, built in pairs)):
        distinct.setdefault((built.cells, round(built.deviation.delay_samples, 12)), built)
    return list(distinct.values())


def _with_shortest_words(pairs: Sequence[_AsFoundAndBuilt]) -> Candidate:
    """Keeps to the cheapest one's family and order, and to all but its cost with multipliers."""
    first = pairs[0][0]
    kin = [pair for pair in pairs if (pair[0].method, pair[0].order) == (first.method, first.order)]
    least = min(found.cells for found, _ in kin)
    ties = (built for found, built in kin if found.cells <= _COST_TIE * least)
    return min(ties, key=lambda built: built.sized.realisation.coef_bits)


def _with_shortest_delays(best: Candidate, by_merit: Sequence[Candidate]) -> Candidate:
    """This port starts where its filter does, so a higher order takes delays away from it. A small
    saving is not worth that, and would let the range shrink with every change to the prices."""
    kin = (each for each in by_merit if each.method == best.method)
    ties = (each for each in kin if each.cells <= _COST_TIE * best.cells)
    return min(best, *ties, key=lambda each: each.order)


def _found(spec: Spec, progress: Progress) -> list[Candidate]:
    return [candidate for found in _offers(spec, progress).values() for candidate in found]


def _offers(spec: Spec, progress: Progress) -> dict[CandidateSource, list[Candidate]]:
    source_types: list[type[CandidateSource]] = [resolve_name(home) for home in spec.kind.sources]
    names = methods(spec, can_refit=any(each.refits for each in source_types))
    first, options = replace(spec, method=names[0]), HardwareOptions.of(spec)
    band = spec.band_of_interest or band_of(first, buildable_design(first))
    sources = [
        source_type(spec, method, options, band, progress)
        for method in names
        for source_type in source_types
        if source_type.takes(families()[method])
    ]
    if line := sources[0].without_a_filter():
        return {sources[0]: [line]}
    _require_room(spec, band)
    offers, refusals = {}, []
    for source in sources:
        try:
            offers[source] = source.candidates()
        except RequestError as refusal:
            refusals.append(refusal)
    if offers:
        return offers
    misses = [refusal for refusal in refusals if isinstance(refusal, BudgetMissedError)]
    raise min(misses, key=lambda miss: miss.budgets, default=refusals[0])


def _require_room(spec: Spec, band: Band) -> None:
    """At a multiple of half the sample rate, a real filter's response is real. A delay's is not."""
    for edge in (edge for edge in band if edge and not edge % 0.5):
        least = max(abs(math.sin(2 * math.pi * edge * delay)) for delay in spec.delays)
        if spec.kind.has_range or least > budget_of(spec).response:
            raise RequestError(
                f"--band {spec.band} reaches {edge:g} cycles/sample, a multiple of half the sample "
                "rate, where no filter can delay by a fraction; keep it 0.025 or so away from there"
            )
