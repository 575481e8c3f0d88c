"""From a design to a sized structure, in the style that the spec asks for."""

import itertools
from contextlib import suppress
from dataclasses import replace

from hdlgen.analysis.choice import choose, merit
from hdlgen.analysis.style import Products, Style
from hdlgen.errors import RequestError
from hdlgen.filters.design import Design
from hdlgen.fixed.realisation import Passes, Realisation
from hdlgen.fixed.sizing import Sized, size, with_guard_bits, within_contract
from hdlgen.fixed.sparse import sparse
from hdlgen.graph.nodes import Graph
from hdlgen.graph.passes.retime import retimed
from hdlgen.spec import Optimize, Spec
from hdlgen.structures.lookahead import look_ahead
from hdlgen.structures.naming import AUTO, named_structure, structure_names
from hdlgen.structures.stage import Structure, graph_of

# The coefficients' part of the half LSB that they share with the data path.
_COEFFICIENT_SHARES_LSB = {
    Optimize.AREA: (0.12, 0.2, 0.3),
    Optimize.BALANCED: (0.2,),
    Optimize.SPEED: (0.25,),
}


class _LoopTooTight(Exception):
    """The loop has fewer delays than its adders need."""


def implement(spec: Spec, design: Design) -> tuple[Structure, Sized]:
    style = Style.of(spec)
    if _looks_ahead(spec, design):
        return _with_look_ahead(spec, design, style)
    structure, plain = choose(spec, design)
    if style.products is Products.AS_WRITTEN or not design.order:
        return structure, plain
    results = [(structure, _sized(spec, design, structure, style, style.passes))]
    for rival in _rivals(design) if spec.section.lower() == AUTO else []:
        if rival != structure:
            with suppress(RequestError):
                results.append((rival, _sized(spec, design, rival, style, style.passes)))
    return min(results, key=lambda result: merit(result[1]))


def _rivals(design: Design) -> list[Structure]:
    """Those with the fewest adders, which count for more once the multipliers are adders too."""
    names = set(structure_names(design.transfer))
    return [
        named_structure(design.transfer, n) for n in ("direct", "transposed", "MH2B") if n in names
    ]


def implement_searched(spec: Spec, structure: Structure, found: Sized) -> tuple[Structure, Sized]:
    """The search has fixed the coefficients. Only look-ahead needs new ones."""
    style, realisation = Style.of(spec), found.realisation
    if _looks_ahead(spec, realisation.design):
        return _with_look_ahead(replace(spec, coef_bits=None), realisation.design, style)
    return structure, with_guard_bits(replace(realisation, passes=style.passes))


def _looks_ahead(spec: Spec, design: Design) -> bool:
    for_speed = Style.of(spec).goal is Optimize.SPEED
    return for_speed and spec.section.lower() == AUTO and any(design.a[1:])


def _with_look_ahead(spec: Spec, design: Design, style: Style) -> tuple[Structure, Sized]:
    """With the fewest rounds that leave a clock for each operation in the loop."""

    def passes(graph: Graph) -> Graph:
        if (result := retimed(style.passes(graph), spacing=spec.lanes)) is None:
            raise _LoopTooTight
        return result

    for rounds in itertools.count(1):
        structure = look_ahead(design.transfer, rounds)
        with suppress(_LoopTooTight):
            sized = _sized(spec, design, structure, style, passes)
            break
    return structure, sized


def _sized(spec: Spec, design: Design, structure: Structure, style: Style, passes: Passes) -> Sized:
    graph = graph_of(structure)
    if style.products is not Products.SHIFT_ADD or spec.coef_bits is not None:
        return size(spec, design, graph, passes)
    exact = Realisation(spec, design, 0, graph, passes)
    shares = _COEFFICIENT_SHARES_LSB[style.goal]
    return min((within_contract(sparse(exact, share)) for share in shares), key=merit)
