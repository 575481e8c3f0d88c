"""Plans a corrector: takes its fitted filters to a sized core."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from hdlgen.arrays import Floats
from hdlgen.filters.design import center_of
from hdlgen.filters.deviation import Deviation, WorstCase, budget_of
from hdlgen.filters.frequency import DB_PER_NEPER
from hdlgen.fixed.arithmetic import factor_bits
from hdlgen.fixed.sizing import within_contract
from hdlgen.fixed.variables import held
from hdlgen.graph.nodes import Product
from hdlgen.graph.reduction import transfer_function
from hdlgen.kinds.interleaved import converter_count
from hdlgen.kinds.interleaved.design import Cascade, CorrectorDesign, FilterBank
from hdlgen.kinds.interleaved.fitting import (
    bank_errors,
    cascade_errors,
)
from hdlgen.kinds.interleaved.reach import band_of, banks_for, cascade_for, out_of_reach
from hdlgen.kinds.interleaved.realisation import CorrectorRealisation
from hdlgen.kinds.interleaved.sequencer import InterleavedSequencer
from hdlgen.kinds.interleaved.structures import Drawing, in_stages, side_by_side, with_tables
from hdlgen.planning.core import Core, Planner
from hdlgen.planning.hardware_cost import built_cells
from hdlgen.planning.hardware_options import HardwareOptions
from hdlgen.planning.trimming import trimmed
from hdlgen.spec import Spec
from hdlgen.spec.side_port import Codes
from hdlgen.structures.variable import with_variable_products

_NO_CODES = Codes(0, 0, 0)


@dataclass(frozen=True)
class CorrectorCore(Core):
    @property
    def method(self) -> str:
        return "fir"

    @cached_property
    def warnings(self) -> list[str]:
        if not any(self.sized.realisation.quantized_graph.of_kind(Product)):
            return ["these skews are within --max-error as they are, so the core corrects nothing"]
        return super().warnings

    def dc_warnings(self) -> list[str]:
        spurs = (
            "with a band that leaves out DC, each converter's filter can scale a constant "
            "differently, so an offset in the input becomes spurs; remove it ahead of the core"
        )
        return [spurs] if self.band.low else []


class CorrectorPlanner(Planner):
    def cores(self) -> Iterator[Core]:
        spec = self.spec
        self.progress("Fitting the filters")
        if spec.skews:
            found = [_of_a_bank(spec, *each) for each in banks_for(spec)]
        else:
            found = [_of_a_cascade(spec, *each) for each in [cascade_for(spec)] if each]
        if not found:
            self.progress("Looking for a request that can be met")
            raise out_of_reach(spec)
        self.progress("Sizing the adders")
        for core in sorted(found, key=lambda core: built_cells(core.sized)):
            yield replace(core, sized=trimmed(core.sized))


def _of_a_bank(spec: Spec, bank: FilterBank, for_tables: bool) -> Core:
    frequencies, bounds = bank_errors(bank, band_of(spec))
    worst = float(bounds.max()), float(frequencies[bounds.argmax()])
    response = _worst_case(*worst, bank.delay, frequencies, bounds)
    drawing = (with_tables if for_tables else side_by_side)(bank)
    return _core(spec, bank, drawing, bank.skews, response, _NO_CODES)


def _of_a_cascade(spec: Spec, cascade: Cascade, codes: Codes) -> Core:
    errors, margin = cascade_errors(cascade, converter_count(spec), codes, band_of(spec))
    # The fit has proved the budget. With many converters, this run may not get as low.
    found = errors.worst()
    error = min(found.bound * margin, budget_of(spec).response)
    bounds = (errors.bounds_by_frequency * margin).clip(max=error)
    response = _worst_case(error, float(found.frequency), cascade.delay, errors.frequencies, bounds)
    skews = tuple(map(Fraction, found.skews.tolist()))
    return _core(spec, cascade, in_stages(cascade, codes), skews, response, codes)


def _worst_case(
    error: float, frequency: float, delay: int, frequencies: Floats, bounds: Floats
) -> WorstCase:
    """An error e can turn a tone by asin(e), or take e from its gain."""
    delay_error = (np.arcsin(bounds) / (2 * np.pi * frequencies)).max()
    deviation = Deviation(float(delay_error), -math.log1p(-error) * DB_PER_NEPER, error)
    return WorstCase(deviation, frequency, delay)


def _core(
    spec: Spec,
    corrector: FilterBank | Cascade,
    drawing: Drawing,
    skews: tuple[Fraction, ...],
    response: WorstCase,
    codes: Codes,
) -> Core:
    """Its example is the converter with the largest skew, or else the port's highest code."""
    sequencer = InterleavedSequencer(
        len(skews), int(spec.lanes), corrector.delay, codes.fraction_bits, codes.max_code
    )
    shown = int(np.abs(np.array(skews, float)).argmax())
    shown = sequencer.zero_fraction + codes.max_code if codes.max_code else shown
    graph = with_variable_products(drawing.section.graph, drawing.fraction_bits)
    graph = held(graph, drawing.variables, shown)
    design = CorrectorDesign(
        delay=Fraction(corrector.delay),
        bulk_delay=0,
        transfer=transfer_function(graph),
        title=_title(corrector),
        center=center_of(band_of(spec)),
        band=band_of(spec),
        corrector=corrector,
        worst_skews=skews,
    )
    realisation = CorrectorRealisation(
        spec,
        design,
        max((factor_bits(graph, product) for _, product in graph.of_kind(Product)), default=0),
        graph,
        HardwareOptions.of(spec).passes,
        sequencer=sequencer,
        variables=drawing.variables,
        response=response,
    )
    section = replace(drawing.section, coefficients=graph.coefficients)
    return CorrectorCore(spec, [section], within_contract(realisation))


def _title(corrector: FilterBank | Cascade) -> str:
    if isinstance(corrector, FilterBank):
        return f"Minimax FIRs of up to {corrector.span + 1} taps"
    lengths = ("+".join(str(len(taps)) for taps in s.derivatives) for s in corrector.stages)
    return f"Derivatives of {', then '.join(lengths)} taps"
