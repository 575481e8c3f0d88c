"""Turns a variable design into a sized structure, with the sequencer that goes with it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from hdlgen.bisection import first_enough
from hdlgen.errors import RequestError
from hdlgen.filters.families import family_of
from hdlgen.filters.variable import VariableDesign
from hdlgen.filters.variable_designs import variable_designs
from hdlgen.fixed.arithmetic import factor_bits
from hdlgen.fixed.quantize import quantized
from hdlgen.fixed.realisation import unchanged
from hdlgen.fixed.sequencer import Sequencer, sequencer_for
from hdlgen.fixed.sizing import Sized, with_guard_bits, within_contract
from hdlgen.fixed.variable_realisation import VariableRealisation
from hdlgen.fixed.variables import (
    Gate,
    Mu,
    Variable,
    coefficient_tables,
    held,
    tabulated,
)
from hdlgen.graph.nodes import Graph, Product
from hdlgen.graph.passes.digits import with_few_digits
from hdlgen.planning.hardware_cost import built_cells
from hdlgen.planning.hardware_options import HardwareOptions
from hdlgen.planning.hardware_plan import Sharing
from hdlgen.progress import Progress
from hdlgen.spec import Spec
from hdlgen.spec.limits import MAX_RUN_TIME_COEF_BITS
from hdlgen.structures.section import Structure, graph_of
from hdlgen.structures.variable import (
    HALVES,
    MU,
    Form,
    rest_tap,
    suits_farrow,
    tabulated_columns,
    variable_structure,
    with_variable_products,
)

_COEFFICIENT_SHARE_LSB = 0.3

# More entries in all a port's tables would fill a large FPGA, and take gigabytes to write.
_MOST_TABLE_ENTRIES = 1 << 17


def plan_run_time(spec: Spec, progress: Progress) -> tuple[Structure, Sized]:
    """With no budget, this takes the cheapest form that is within 1 LSB of the design."""
    built = [
        (design, form, _sized(spec, design, form, progress))
        for design, form in ways(spec, variable_designs(spec))
    ]
    design, form, sized = min(built, key=lambda each: built_cells(each[2]))
    return variable_structure(design, design.example_index, form), sized


def ways(spec: Spec, designs: Sequence[VariableDesign]) -> list[tuple[VariableDesign, Form]]:
    """Lists the ways to build any of the designs. A table for the first has exact phases, if any
    has, and so beats the tables for the others."""
    first, *others = designs
    found = [(first, form) for form in forms(spec, first)]
    if not _leaves_no_rival(spec, first):
        found += [(other, Form.FARROW) for other in others]
    return found


def _leaves_no_rival(spec: Spec, design: VariableDesign) -> bool:
    """An accumulator on one or two multipliers is smaller than any form with an adder for each
    tap, unless its tables are huge."""
    is_quick = 2 * spec.cycles_per_sample >= design.tap_count
    return _accumulates(spec, design) and is_quick and not design.is_too_fine_for_tables


def _accumulates(spec: Spec, design: VariableDesign) -> bool:
    return HardwareOptions.of(spec).accumulates(design.at(design.example_index).transfer)


def forms(spec: Spec, design: VariableDesign) -> list[Form]:
    """A flat FIR's polynomials are so short that a multiplier for each tap never pays."""
    accumulates = _accumulates(spec, design)
    tables = Form.ACCUMULATED if accumulates else Form.TABLES
    if not suits_farrow(design) or _leaves_no_rival(spec, design):
        return [tables]
    if design.is_too_fine_for_tables and not spec.has_budget:
        return [Form.FARROW]  # Tables would need very many entries to stay within 1 LSB.
    return [Form.FARROW, tables] if accumulates or family_of(spec).is_minimax else [Form.FARROW]


def _sized(spec: Spec, design: VariableDesign, form: Form, progress: Progress) -> Sized:
    @lru_cache(maxsize=1)  # With many taps and fractions, each is large.
    def at(bits: int) -> VariableRealisation:
        progress(f"Sizing {design.title} with {bits} coefficient bits")
        return realise(spec, design, form, bits)

    def accurate(bits: int) -> bool:
        return at(bits).coefficient_error_under(_COEFFICIENT_SHARE_LSB)

    coef_bits = spec.coef_bits or first_enough(accurate, MAX_RUN_TIME_COEF_BITS)
    require_bound(coef_bits, at)
    if spec.coef_bits is None and _fewest_low_bits(design) and not accurate(coef_bits):
        raise RequestError(
            f"within 1 LSB of {spec.width}-bit samples, this port's tables would need over "
            f"{_MOST_TABLE_ENTRIES:,} entries; use --delay-bits {_longest_table_bits(design)}, "
            "or a smaller --width"
        )
    realisation = at(coef_bits)
    progress(f"Sizing the data path of {design.title}")
    return (within_contract if spec.coef_bits is None else with_guard_bits)(realisation)


def realise(
    spec: Spec, design: VariableDesign, form: Form, coef_bits: int | None
) -> VariableRealisation:
    """Farrow's constants stay as they are if `coef_bits` is None."""
    graph = graph_of(variable_structure(design, design.example_index, form))
    variables: dict[str, Variable]
    if form is Form.FARROW:
        variables, bits = _farrow_variables(design, graph)
        graph = graph if coef_bits is None else _with_short_constants(spec, graph, coef_bits)
    else:
        assert coef_bits is not None
        most = spec.cycles_per_sample if form is Form.ACCUMULATED else 1
        turns = Sharing(most).fitted(design.tap_count).turns
        tables = coefficient_tables(
            design, tabulated_columns(design, form), coef_bits, turns, _fewest_low_bits(design)
        )
        variables = dict(zip(graph.coefficients, tables, strict=True))
        bits = dict.fromkeys(variables, coef_bits)
        design = design.with_grid_for(tables[0].low_bits) if tables else design
    graph = with_variable_products(graph, bits)
    graph = held(graph, variables, design.fraction(design.example_index))
    longest = max((factor_bits(graph, node) for _, node in graph.of_kind(Product)), default=0)
    return VariableRealisation(
        spec,
        design,
        spec.coef_bits or longest,
        graph,
        unchanged if form is Form.ACCUMULATED else HardwareOptions.of(spec).passes,
        for_an_accumulator=form is Form.ACCUMULATED,
        sequencer=_sequencer(spec, design, form),
        variables=variables,
    )


def _sequencer(spec: Spec, design: VariableDesign, form: Form) -> Sequencer:
    """Settling saves nothing where there are clocks enough to read the taps in turn."""
    sequencer = sequencer_for(spec, design)
    assert sequencer.fraction_count == design.fraction_count, "its fraction_count is the design's"
    reads_in_turn = form is Form.ACCUMULATED or design.tap_count < spec.cycles_per_sample
    has_a_window = design.tap_count > 1 and not reads_in_turn
    return sequencer.spliced() if spec.allow_settling and has_a_window else sequencer


def _farrow_variables(
    design: VariableDesign, graph: Graph
) -> tuple[dict[str, Variable], dict[str, int]]:
    """Gives them with their fraction bits. Gates take the fraction's top bit, and mu the rest."""
    assert design.mu_bits is not None, "`forms` offers it for no other design"
    gates: dict[str, Variable] = {
        name: Gate(design.mu_bits - 1, level)
        for name in graph.coefficients
        for level, stem in enumerate(HALVES)
        if name.startswith(stem)
    }
    bits = design.mu_bits - bool(gates)
    values = Mu(bits).mantissas(design.fractions)
    width = max(int(np.maximum(values, ~values).max()).bit_length() + 1, min(bits, 2))
    mus = {name: Mu(width, bits - width) for name in graph.coefficients if name.startswith(MU)}
    return gates | mus, dict.fromkeys(gates, 0) | dict.fromkeys(mus, bits)


def _fewest_low_bits(design: VariableDesign) -> int:
    if not design.has_capped_tables:
        return 0
    return max(0, (design.fraction_count - 1).bit_length() - _longest_table_bits(design))


def _longest_table_bits(design: VariableDesign) -> int:
    return (_MOST_TABLE_ENTRIES // design.tap_count).bit_length() - 1


def as_its_own_design(tables: VariableRealisation, form: Form) -> VariableRealisation:
    """Under a budget, the error bound is against the filter that the tables make."""
    design = tables.design
    transfer = tabulated(
        list(tables.variables.values()),
        tables.coef_bits,
        is_fir=design.transfer.is_fir,
        rest_tap=rest_tap(design, form),
    )
    return replace(tables, design=replace(design, transfer=transfer))


def _with_short_constants(spec: Spec, graph: Graph, coef_bits: int) -> Graph:
    if spec.coef_bits is not None:
        return quantized(graph, coef_bits)
    tolerance = 2.0 ** -(coef_bits + 1)
    return graph.with_coefficients(
        {name: with_few_digits(value, tolerance) for name, value in graph.coefficients.items()}
    )


def require_bound(coef_bits: int, at: Callable[[int], VariableRealisation]) -> None:
    if at(coef_bits).settles:
        return
    longer = range(coef_bits + 1, MAX_RUN_TIME_COEF_BITS + 1)
    working = next((bits for bits in longer if at(bits).settles), None)
    raise RequestError(
        "the feedback coefficients can add up to 1 or more in magnitude, so no bound holds while "
        "the delay moves; "
        + (
            f"--coef-bits {working} would work"
            if working
            else "use --method fir or a narrower band"
        )
    )
