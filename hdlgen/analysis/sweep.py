"""One structure at one delay, over a range of coefficient wordlengths."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hdlgen.analysis.sensitivity import Sensitivities, sensitivities
from hdlgen.filters.design import FixedDesign, deviation_of
from hdlgen.filters.deviation import Deviation, deviation
from hdlgen.filters.frequency import delay_error, grid
from hdlgen.filters.transfer import Transfer
from hdlgen.filters.variable import VariableDesign
from hdlgen.fixed.noise import limit_cycle_lsb, predicted_noise_lsb
from hdlgen.fixed.quantize import quantized
from hdlgen.fixed.realisation import ConstantRealisation
from hdlgen.fixed.sizing import Sized, with_guard_bits
from hdlgen.graph.nodes import INPUT
from hdlgen.planning.run_time import realise
from hdlgen.spec import Spec
from hdlgen.spec.quantities import Band
from hdlgen.structures.section import Structure, graph_of
from hdlgen.structures.variable import MU, Form, variable_structure

_NO_PORT: dict[str, Any] = {"max_delay": None, "delay_bits": None, "glide": None, "relative": False}


@dataclass(frozen=True)
class Figures:
    """A structure at one wordlength. Errors are the largest in the band."""

    delay_error: float
    """The phase delay's distance from the ideal delay, in samples."""
    quantization_error: float
    """The phase delay's distance from the exact design's, in samples."""
    gain_error_db: float
    response_error_db: float
    """The response's distance from that of a true delay."""
    stability_margin: float
    """The distance from the largest pole to the unit circle."""
    guard_bits: int
    noise_lsb: float
    """The predicted rms rounding noise."""
    peak_gain: float
    """The most that the output can exceed the input by."""
    headroom_bits: int
    """The integer bits that the widest node needs beyond the input's."""
    limit_cycles_possible: bool
    limit_cycle_lsb: int
    """The largest limit cycle that was seen in the model."""
    multipliers: int
    adders: int
    register_bits: int
    cells: int


@dataclass(frozen=True)
class Wordlength:
    transfer: Transfer
    deviation: Deviation
    figures: Figures


@dataclass(frozen=True)
class Sweep:
    spec: Spec
    design: FixedDesign
    structure: Structure
    band: Band
    approximation: Deviation
    """The exact design's own error, which no wordlength removes."""
    sensitivities: Sensitivities
    wordlengths: dict[int, Wordlength | None]
    """The result for each number of coefficient bits, or None where the filter is unstable."""

    def figures(self, coef_bits: int) -> Figures | None:
        wordlength = self.wordlengths[coef_bits]
        return wordlength.figures if wordlength else None


def sweep(
    spec: Spec, design: FixedDesign, structure: Structure, band: Band, coef_bits: Sequence[int]
) -> Sweep:
    graph = graph_of(structure)
    realisations = (
        ConstantRealisation(spec, design, bits, quantized(graph, bits)) for bits in coef_bits
    )
    built = {
        r.coef_bits: (r.transfer, with_guard_bits(r)) if r.settles else None for r in realisations
    }
    return _swept(spec, design, structure, band, built)


def run_time_sweeps(
    spec: Spec, design: VariableDesign, form: Form, band: Band, coef_bits: Sequence[int]
) -> list[Sweep]:
    """Sweeps a run-time core, held at delays across one sample. Its other samples repeat these."""
    every = (realise(replace(spec, coef_bits=bits), design, form, bits) for bits in coef_bits)
    built = {r.coef_bits: (r, with_guard_bits(r)) if r.settles else None for r in every}
    sweeps = []
    for index in design.sampled_indices:
        if (held := design.at(index)).delay.denominator > 1:
            at_index = {
                bits: stable and (stable[0].at(index).quantized, stable[1])
                for bits, stable in built.items()
            }
            fixed = replace(spec, **_NO_PORT, section="direct", delay=held.delay, order=held.order)
            structure = variable_structure(design, index, form)
            sweeps.append(_swept(fixed, held, structure, band, at_index))
    return sweeps


def _swept(
    spec: Spec,
    design: FixedDesign,
    structure: Structure,
    band: Band,
    built: Mapping[int, tuple[Transfer, Sized] | None],
) -> Sweep:
    graph, allpass = graph_of(structure), design.transfer.is_allpass
    exact = [name for name in graph.coefficients if name.startswith(MU)]
    return Sweep(
        spec,
        design,
        structure,
        band,
        approximation=deviation_of(design, band),
        sensitivities=sensitivities(graph, grid(band, 257), allpass=allpass, never_rounded=exact),
        wordlengths={
            bits: stable and _wordlength(design, *stable, band) for bits, stable in built.items()
        },
    )


def _wordlength(design: FixedDesign, transfer: Transfer, sized: Sized, band: Band) -> Wordlength:
    realisation, cost = sized.realisation, sized.cost
    delay = float(design.filter_delay)
    total = deviation(transfer, delay, band)
    rounded, exact = (delay_error(t, delay, grid(band)) for t in (transfer, design.transfer))
    integer_bits = max(f.width - f.fraction_bits for f in sized.datapath.formats.values())
    peak_gain = realisation.gains.peaks({INPUT: 1})(realisation.graph.output)
    figures = Figures(
        delay_error=total.delay_samples,
        quantization_error=float(np.abs(rounded - exact).max()),
        gain_error_db=total.gain_db,
        response_error_db=total.response_db,
        stability_margin=1 - transfer.pole_radius,
        guard_bits=sized.datapath.guard_bits,
        noise_lsb=predicted_noise_lsb(sized),
        peak_gain=math.ceil(peak_gain * 1e4) / 1e4,
        headroom_bits=integer_bits - realisation.spec.width,
        limit_cycles_possible=sized.budget.rounding_bound_lsb >= 1 and not transfer.is_fir,
        limit_cycle_lsb=limit_cycle_lsb(sized),
        multipliers=cost.multipliers,
        adders=cost.adders,
        register_bits=cost.register_bits,
        cells=cost.cells,
    )
    return Wordlength(transfer, total, figures)
