"""This picks the structure for `--section auto` by sizing and costing the candidates."""

import math
from collections.abc import Sequence
from dataclasses import replace

from hdlgen.errors import RequestError
from hdlgen.filters.design import FixedDesign
from hdlgen.fixed.sizing import Sized, size
from hdlgen.graph.reduction import transfer_function
from hdlgen.progress import Progress, no_progress
from hdlgen.spec import Spec
from hdlgen.structures.catalog import Choices, choices, name_of
from hdlgen.structures.section import Section, Structure, graph_of

# Sections share their wordlengths, so a cascade of one topology that is this close, section by
# section, can come out ahead as a whole.
_CLOSE_COST = 1.15
_MOST_RIVALS = 64


def choose(
    spec: Spec, design: FixedDesign, progress: Progress = no_progress
) -> tuple[Structure, Sized]:
    """Gives the structure that `spec` names, or the best that it allows, with its wordlengths."""
    candidates: list[Structure] = []
    for places in choices(design.transfer, spec.section):
        if len(places) == 1:
            candidates += [[section] for section in places[0]]
        else:
            candidates += _promising_cascades(spec, design, places, progress)
    return _ranked(spec, design, candidates, progress)[0]


def _ranked(
    spec: Spec, design: FixedDesign, candidates: Sequence[Structure], progress: Progress
) -> list[tuple[Structure, Sized]]:
    """Those within the contract come first, by cost. The others follow, by accuracy."""
    results, refusals = [], []
    for structure in candidates:
        progress(f"Sizing {name_of(structure)}")
        try:
            results.append((structure, size(spec, design, graph_of(structure))))
        except RequestError as refusal:
            refusals.append(refusal)
    if not results:
        raise refusals[0]
    return sorted(results, key=lambda result: merit(result[1]))


def merit(sized: Sized) -> tuple[float, float]:
    """Less is better. A longer path between registers counts against a structure too."""
    cost = sized.cost.cells * math.sqrt(max(sized.cost.longest_path, 1))
    return (0 if sized.meets_contract else sized.budget.error_bound_lsb, cost)


def _promising_cascades(
    spec: Spec, design: FixedDesign, places: Choices, progress: Progress
) -> list[Structure]:
    """Gives the cascade of each section's best topology, and those of one that come near it."""
    rankings = [_ranked_alone(spec, design, sections, progress) for sections in places]

    def preferring(name: str) -> list[tuple[Section, float]]:
        return [next((r for r in ranking if r[0].name == name), ranking[0]) for ranking in rankings]

    best = [ranking[0] for ranking in rankings]
    names = dict.fromkeys(section.name for sections in places for section in sections)
    limit = _CLOSE_COST * sum(cells for _, cells in best)
    rivals = sorted(map(preferring, names), key=lambda picks: sum(cells for _, cells in picks))
    close = [picks for picks in rivals if sum(cells for _, cells in picks) <= limit]
    # Sizing a long cascade is slow, and with many sections the luck of one topology averages out.
    close = close[: _MOST_RIVALS // max(1, len(places)) ** 2]
    cascades = [[section for section, _ in picks] for picks in (best, *close)]
    return list({name_of(cascade): cascade for cascade in cascades}.values())


def _ranked_alone(
    spec: Spec, design: FixedDesign, sections: list[Section], progress: Progress
) -> list[tuple[Section, float]]:
    """Gives each section with its cost as a filter of its own, best first."""
    if len(sections) > 1:
        alone = replace(design, transfer=transfer_function(sections[0].graph))
        try:
            ranking = _ranked(spec, alone, [[section] for section in sections], progress)
        except RequestError:
            pass  # Sizing the whole cascade names a wordlength that suits every section.
        else:
            return [(structure[0], merit(sized)[1]) for structure, sized in ranking]
    return [(sections[0], 0)]
