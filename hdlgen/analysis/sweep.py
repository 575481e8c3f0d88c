"""One structure at one delay, over a range of coefficient wordlengths."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hdlgen.analysis.deviation import Deviation, deviation
from hdlgen.analysis.sensitivity import Sensitivities, sensitivities
from hdlgen.filters.design import Design
from hdlgen.filters.frequency import delay_error, grid
from hdlgen.filters.transfer import Transfer
from hdlgen.fixed.noise import limit_cycle_lsb, predicted_noise_lsb
from hdlgen.fixed.quantize import quantized
from hdlgen.fixed.realisation import Realisation
from hdlgen.fixed.sizing import with_guard_bits
from hdlgen.graph.nodes import INPUT
from hdlgen.spec import Spec
from hdlgen.spec.quantities import Band
from hdlgen.structures.stage import Structure, graph_of


@dataclass(frozen=True)
class Figures:
    """A structure at one wordlength. Errors are the largest in the band."""

    delay_error: float
    """In samples, from the ideal delay."""
    quantization_error: float
    """In samples, from the exact design's phase delay."""
    gain_error_db: float
    stability_margin: float
    """From the largest pole to the unit circle."""
    guard_bits: int
    noise_lsb: float
    """Predicted rms rounding noise."""
    peak_gain: float
    """The most that the output can exceed the input by."""
    headroom_bits: int
    """Integer bits that the widest node needs beyond the input's."""
    limit_cycles_possible: bool
    limit_cycle_lsb: int
    """The largest seen in the model."""
    multipliers: int
    adders: int
    register_bits: int
    cells: int


@dataclass(frozen=True)
class Wordlength:
    coef_bits: int
    transfer: Transfer
    figures: Figures | None
    """None if the quantized filter is unstable."""


@dataclass(frozen=True)
class Sweep:
    spec: Spec
    design: Design
    structure: Structure
    band: Band
    approximation: Deviation
    """The exact design's own error, which no wordlength removes."""
    sensitivities: Sensitivities
    wordlengths: dict[int, Wordlength]


def sweep(
    spec: Spec, design: Design, structure: Structure, band: Band, coef_bits: Sequence[int]
) -> Sweep:
    graph = graph_of(structure)
    realisations = (Realisation(spec, design, bits, quantized(graph, bits)) for bits in coef_bits)
    return Sweep(
        spec,
        design,
        structure,
        band,
        approximation=deviation(design.transfer, float(design.filter_delay), band),
        sensitivities=sensitivities(graph, grid(band, 257), allpass=design.transfer.is_allpass),
        wordlengths={
            r.coef_bits: Wordlength(
                r.coef_bits, r.transfer, _figures(r, band) if r.settles else None
            )
            for r in realisations
        },
    )


def _figures(realisation: Realisation, band: Band) -> Figures:
    sized = with_guard_bits(realisation)
    transfer, design, cost = realisation.transfer, realisation.design, sized.cost
    delay, frequencies = float(design.filter_delay), grid(band)
    total = deviation(transfer, delay, band)
    moved = delay_error(transfer, delay, frequencies) - delay_error(
        design.transfer, delay, frequencies
    )
    integer_bits = max(f.width - f.fraction_bits for f in sized.datapath.formats.values())
    return Figures(
        delay_error=total.delay_samples,
        quantization_error=float(np.abs(moved).max()),
        gain_error_db=total.gain_db,
        stability_margin=1 - transfer.pole_radius,
        guard_bits=sized.datapath.guard_bits,
        noise_lsb=predicted_noise_lsb(sized),
        peak_gain=math.ceil(realisation.gains.peak(realisation.graph.output, {INPUT: 1}) * 1e4)
        / 1e4,
        headroom_bits=integer_bits - realisation.spec.width,
        limit_cycles_possible=sized.budget.rounding_bound_lsb >= 1 and not transfer.is_fir,
        limit_cycle_lsb=limit_cycle_lsb(sized),
        multipliers=cost.multipliers,
        adders=cost.adders,
        register_bits=cost.register_bits,
        cells=cost.cells,
    )
