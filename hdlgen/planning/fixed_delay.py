"""This takes the design for one delay to a sized structure, built as the spec asks."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from hdlgen.errors import RequestError
from hdlgen.filters.design import FixedDesign
from hdlgen.filters.deviation import deviation
from hdlgen.fixed.realisation import ConstantRealisation, Passes
from hdlgen.fixed.sizing import Sized, size, with_guard_bits, within_contract
from hdlgen.fixed.sparse import sparse
from hdlgen.graph.nodes import Graph
from hdlgen.graph.passes.retime import retimed
from hdlgen.planning.cascade import can_cascade
from hdlgen.planning.hardware_options import HardwareOptions, Products
from hdlgen.planning.search.candidate import Candidate
from hdlgen.planning.structure_choice import choose, merit
from hdlgen.progress import Progress
from hdlgen.spec import Optimize, Spec
from hdlgen.structures import allpass, general
from hdlgen.structures.catalog import name_of, named_structure, structure_names
from hdlgen.structures.lookahead import look_ahead
from hdlgen.structures.section import Structure, graph_of

# The coefficients' part of the half LSB that they share with the data path.
_COEFFICIENT_SHARES_LSB = {
    Optimize.AREA: (0.12, 0.2, 0.3),
    Optimize.BALANCED: (0.2,),
    Optimize.SPEED: (0.25,),
}


class _LoopTooTight(Exception):
    """The loop has fewer delays than its adders need."""


def plan_fixed(spec: Spec, design: FixedDesign, progress: Progress) -> tuple[Structure, Sized]:
    options = HardwareOptions.of(spec)
    if looks_ahead(spec, options, design):
        return _with_look_ahead(
            spec, options, design, partial(_sized, spec, options, design), progress
        )
    if options.accumulates(design.transfer):
        structure = named_structure(design.transfer, "direct")
        return structure, size(spec, design, graph_of(structure), for_an_accumulator=True)
    if options.may_cascade and design.transfer.is_fir and design.order:
        structure = named_structure(design.transfer, "direct")
        with suppress(RequestError):  # Another structure may need fewer bits.
            if _cascades(exact := size(spec, design, graph_of(structure), for_an_accumulator=True)):
                return structure, exact
    structure, plain = choose(spec, design, progress)
    if options.products is Products.AS_WRITTEN or not design.order:
        return structure, plain
    progress("Sizing the adders")
    results = [(structure, _sized(spec, options, design, structure, options.passes))]
    for rival in _rivals(design) if spec.leaves_section_open else []:
        if rival != structure:
            with suppress(RequestError):
                results.append((rival, _sized(spec, options, design, rival, options.passes)))
    return min(results, key=lambda result: merit(result[1]))


def _cascades(exact: Sized) -> bool:
    dsp = exact.realisation.spec.chip.dsp
    return exact.realisation.is_accumulated and can_cascade(exact.datapath, dsp)


def _rivals(design: FixedDesign) -> list[Structure]:
    """Gives those with the fewest adders, which count for more once multipliers are adders too."""
    names = set(structure_names(design.transfer))
    return [
        named_structure(design.transfer, n) for n in ("direct", "transposed", "MH2B") if n in names
    ]


def as_built(found: Candidate, options: HardwareOptions, progress: Progress) -> Candidate:
    """The search has fixed the coefficients. Look-ahead has to quantize their products again, and
    does it finely enough to stay within the budget."""
    quantized = found.sized.realisation
    spec, design = quantized.spec, quantized.design
    if options.accumulates(design.transfer):  # It has one structure, whatever the search took.
        direct = general.direct(design.transfer, plain=True)
        quantized = replace(quantized, quantized_graph=graph_of(direct), for_an_accumulator=True)
        return replace(found, structure=direct, sized=with_guard_bits(quantized))
    if options.may_cascade and design.transfer.is_fir:
        structure = general.direct(design.transfer, plain=True)
        cascade = replace(quantized, quantized_graph=graph_of(structure), for_an_accumulator=True)
        if _cascades(sized := with_guard_bits(cascade)):
            return replace(found, structure=structure, sized=sized)
    if not looks_ahead(spec, options, design):
        built = replace(quantized, passes=options.passes)
        if _transposes(spec, options, found.structure, design):
            structure = allpass.transposed_direct(design.transfer)
            sized = with_guard_bits(replace(built, quantized_graph=graph_of(structure)))
            return replace(found, structure=structure, sized=sized)
        return replace(found, sized=with_guard_bits(built))
    if spec.coef_bits is not None:
        raise RequestError(
            "--coef-bits does not work with a budget and look-ahead, which needs longer "
            "coefficients than the search finds; leave it out, or name a --section"
        )

    def within_budget(structure: Structure, passes: Passes) -> Sized:
        exact = ConstantRealisation(spec, design, 0, graph_of(structure), passes)
        (share_lsb,) = _COEFFICIENT_SHARES_LSB[Optimize.SPEED]
        while True:
            realisation = sparse(exact, share_lsb)
            reached = deviation(realisation.transfer, float(design.filter_delay), found.band)
            if reached.within(found.budget):
                return within_contract(realisation)
            share_lsb /= 2

    structure, sized = _with_look_ahead(spec, options, design, within_budget, progress)
    return replace(found, structure=structure, sized=sized)


def _transposes(
    spec: Spec, options: HardwareOptions, structure: Structure, design: FixedDesign
) -> bool:
    is_direct = design.transfer.is_allpass and any(design.a[1:]) and name_of(structure) == "direct"
    return options.packs_registers and is_direct and spec.leaves_section_open


def looks_ahead(spec: Spec, options: HardwareOptions, design: FixedDesign) -> bool:
    return options.goal is Optimize.SPEED and spec.leaves_section_open and any(design.a[1:])


def _with_look_ahead(
    spec: Spec,
    options: HardwareOptions,
    design: FixedDesign,
    size_with: Callable[[Structure, Passes], Sized],
    progress: Progress,
) -> tuple[Structure, Sized]:
    """Takes the fewest rounds that leave a clock for each operation in the loop."""

    def passes(graph: Graph) -> Graph:
        # Rounds are counted by the depth of the sums, and shared pairs would deepen them.
        in_adders = options.passes(graph, may_share=False)
        if (result := retimed(in_adders, spacing=spec.lanes)) is None:
            raise _LoopTooTight
        return result

    rounds = 1
    while True:
        progress(f"Trying look-ahead by {1 << rounds} samples")
        structure = look_ahead(design.transfer, rounds)
        try:
            sized = size_with(structure, passes)
            # With every wordlength given, sizing has had no need to run the passes.
            _ = sized.datapath
        except _LoopTooTight:
            rounds += 1
        else:
            return structure, sized


def _sized(
    spec: Spec, options: HardwareOptions, design: FixedDesign, structure: Structure, passes: Passes
) -> Sized:
    graph = graph_of(structure)
    if options.products is not Products.SHIFT_ADD or spec.coef_bits is not None:
        return size(spec, design, graph, passes)
    exact = ConstantRealisation(spec, design, 0, graph, passes)
    shares = _COEFFICIENT_SHARES_LSB[options.goal]
    return min((within_contract(sparse(exact, share)) for share in shares), key=merit)
