"""From a variable design to a sized structure, with the sequencer that goes with it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache

from hdlgen.bisection import first_enough
from hdlgen.errors import RequestError
from hdlgen.filters.families import family_of
from hdlgen.filters.resampling import ResamplingDesign
from hdlgen.filters.variable import EVERY_CODE_BITS, ChannelDesign, PortDesign, VariableDesign
from hdlgen.filters.variable_designs import variable_designs
from hdlgen.fixed.datapath import factor_bits
from hdlgen.fixed.phase import PhaseSequencer
from hdlgen.fixed.quantize import quantized
from hdlgen.fixed.realisation import unchanged
from hdlgen.fixed.sequencer import ChannelSequencer, Glide, PortSequencer, Sequencer
from hdlgen.fixed.sizing import Sized, with_guard_bits, within_contract
from hdlgen.fixed.variable_realisation import VariableRealisation
from hdlgen.fixed.variables import (
    CoefficientTable,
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
from hdlgen.planning.hardware_plan import Accumulation
from hdlgen.progress import Progress
from hdlgen.spec import Spec
from hdlgen.spec.limits import MAX_DELAY, MAX_RUN_TIME_COEF_BITS
from hdlgen.structures.section import Structure, graph_of
from hdlgen.structures.variable import (
    MU,
    Form,
    rest_tap,
    suits_farrow,
    tabulated_columns,
    variable_structure,
    with_variable_products,
)

_COEFFICIENT_SHARE_LSB = 0.3

_MOST_FRACTIONS = 1 << EVERY_CODE_BITS

# Of all the nodes at all the fractions. More take minutes to work out.
_MOST_WEIGHTS = 1 << 28

# Of all a fine port's tables together. More would fill a large FPGA, and take gigabytes to write.
_MOST_TABLE_ENTRIES = 1 << 17


def plan_run_time(spec: Spec, progress: Progress) -> tuple[Structure, Sized]:
    """Without a budget: in the cheapest form, within 1 LSB of the design."""
    built = [
        (design, form, _sized(spec, design, form, progress))
        for design, form in ways(spec, variable_designs(spec))
    ]
    design, form, sized = min(built, key=lambda each: built_cells(each[2]))
    return variable_structure(design, design.example_step, form), sized


def ways(spec: Spec, designs: Sequence[VariableDesign]) -> list[tuple[VariableDesign, Form]]:
    """To build any of them. A table for the first has exact phases, if any has, and so beats the
    tables for the others."""
    first, *others = designs
    found = [(first, form) for form in forms(spec, first)]
    if not _leaves_no_rival(spec, first):
        found += [(other, Form.FARROW) for other in others]
    return found


def _leaves_no_rival(spec: Spec, design: VariableDesign) -> bool:
    """An accumulator on one or two multipliers is smaller than any form with an adder for each
    tap, unless its tables are huge."""
    is_quick = 2 * spec.cycles_per_sample >= design.tap_count
    return _accumulates(spec, design) and is_quick and not _is_too_fine_for_tables(spec, design)


def _is_too_fine_for_tables(spec: Spec, design: VariableDesign) -> bool:
    return design.is_sampled if spec.is_resampler else design.fraction_count > _MOST_FRACTIONS


def _accumulates(spec: Spec, design: VariableDesign) -> bool:
    return HardwareOptions.of(spec).accumulates(design.at(design.example_step).transfer)


def forms(spec: Spec, design: VariableDesign) -> list[Form]:
    """A flat FIR's polynomials are so short that a multiplier for each tap never pays."""
    accumulates = _accumulates(spec, design)
    tables = Form.ACCUMULATED if accumulates else Form.TABLES
    if not suits_farrow(design) or _leaves_no_rival(spec, design):
        return [tables]
    if _is_too_fine_for_tables(spec, design) and not spec.has_budget:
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
    graph = graph_of(variable_structure(design, design.example_step, form))
    variables: dict[str, Variable]
    if form is Form.FARROW:
        bits = design.mu_bits
        assert bits is not None, "`forms` offers it for no other design"
        variables = {name: Mu(bits) for name in graph.coefficients if name.startswith(MU)}
        graph = graph if coef_bits is None else _with_short_constants(spec, graph, coef_bits)
    else:
        assert coef_bits is not None
        bits = coef_bits
        most = spec.cycles_per_sample if form is Form.ACCUMULATED else 1
        turns = Accumulation.among(design.tap_count, most).turns
        tables = coefficient_tables(
            design, tabulated_columns(design, form), coef_bits, turns, _fewest_low_bits(design)
        )
        variables = dict(zip(graph.coefficients, tables, strict=True))
        if isinstance(design, PortDesign) and tables:
            design = _with_grid_for(tables[0], design)
    graph = with_variable_products(graph, dict.fromkeys(variables, bits))
    graph = held(graph, variables, design.fraction(design.example_step))
    longest = max((factor_bits(graph, node) for _, node in graph.of_kind(Product)), default=0)
    return VariableRealisation(
        spec,
        design,
        spec.coef_bits or longest,
        graph,
        unchanged if form is Form.ACCUMULATED else HardwareOptions.of(spec).passes,
        for_an_accumulator=form is Form.ACCUMULATED,
        sequencer=_sequencer(spec, design),
        variables=variables,
    )


def _fewest_low_bits(design: VariableDesign) -> int:
    """Limits the tables of a port with very many codes, or in a high Nyquist zone."""
    is_high = design.transfer.is_fir and not suits_farrow(design)
    if not isinstance(design, PortDesign) or not (
        is_high or design.fraction_bits > EVERY_CODE_BITS
    ):
        return 0
    return max(0, (design.fraction_count - 1).bit_length() - _longest_table_bits(design))


def _longest_table_bits(design: VariableDesign) -> int:
    return (_MOST_TABLE_ENTRIES // design.tap_count).bit_length() - 1


def _with_grid_for(table: CoefficientTable, design: PortDesign) -> PortDesign:
    """A bound from every fraction is the tightest, since it has each one's own rounding. Where that
    is too much work, the grid has at least eight points in each piece of the table."""
    count, grid_bits = design.fraction_count, design.fraction_bits
    if count > _MOST_FRACTIONS or count * design.tap_count**2 > _MOST_WEIGHTS:
        range_bits = (len(design.steps) - 1).bit_length()
        grid_bits = max(design.grid_bits, range_bits - max(0, table.low_bits - 3))
    return replace(design, grid_bits=grid_bits)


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


def _sequencer(spec: Spec, design: VariableDesign) -> Sequencer:
    match design:
        case ChannelDesign(delays=delays):
            offset = int(delays[0] - spec.delays[0])
            return ChannelSequencer(tuple(map(design.whole, design.steps)), offset)
        case ResamplingDesign():
            return PhaseSequencer.of(spec.steps, design.fraction_count, design.offset)
        case PortDesign():
            return _port_sequencer(spec, design)
    raise NotImplementedError(f"no sequencer for {type(design).__name__}")


def _port_sequencer(spec: Spec, design: PortDesign) -> PortSequencer:
    bits, first = design.fraction_bits, design.steps[0]
    shortest, longest = math.floor(design.shortest_delay * 2**bits), spec.last_delay_code
    lanes, glide = int(spec.lanes), None
    if (rate := spec.glide_rate) is not None:
        glide = Glide.of(min(rate * lanes, Fraction(MAX_DELAY)) * 2**bits)  # No range is wider.
    if spec.relative:
        return PortSequencer(bits, 0, longest, glide, (shortest + first) >> bits, first, lanes)
    return PortSequencer(bits, shortest, longest, glide, lanes=lanes)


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
