"""Builds and sizes a core whose delay is set at run time."""

import math
from fractions import Fraction
from functools import cache

import numpy as np

from hdlgen.analysis.style import Style
from hdlgen.filters.frequency import Floats
from hdlgen.filters.steerable import Steerable
from hdlgen.fixed.datapath import factor_bits
from hdlgen.fixed.quantize import mantissas, quantized
from hdlgen.fixed.sizing import Sized, first_enough, with_guard_bits, within_contract
from hdlgen.fixed.steering import Glide, Steering, Table, held
from hdlgen.fixed.switching import SwitchingRealisation
from hdlgen.graph.nodes import Graph, Product
from hdlgen.graph.passes.digits import with_few_digits
from hdlgen.spec import Spec
from hdlgen.spec.limits import MAX_STEERED_COEF_BITS
from hdlgen.structures import allpass
from hdlgen.structures.stage import Structure, graph_of
from hdlgen.structures.steerable import MU, farrow, with_steered

_COEFFICIENT_SHARE_LSB = 0.3

_PLAIN_TABLE_BITS = 9
"""A table with this many address bits fits a block RAM, so interpolation would gain nothing."""

_GLIDE_DIGITS = 6


def steered_structure(steerable: Steerable, fraction: int) -> Structure:
    """With exact coefficients, held at one fraction."""
    transfer = steerable.transfer(fraction)
    if transfer.is_fir:
        return [farrow(steerable.order, steerable.delay(fraction) - Fraction(1, 2))]
    return allpass.direct(transfer)


def implement_steered(spec: Spec, steerable: Steerable) -> tuple[Structure, Sized]:
    typical = steerable.typical_fraction
    design = steerable.design(typical)
    structure = steered_structure(steerable, typical)
    graph = graph_of(structure)
    exact = _exact_weights(steerable)
    passes = Style.of(spec).passes
    port = steerable.delay_bits, steerable.min_code, steerable.max_code, steerable.order

    @cache
    def at(coef_bits: int) -> SwitchingRealisation:
        if design.transfer.is_fir:
            tables, unsteered = {}, _with_farrow_constants(spec, graph, coef_bits)
            bits = {
                name: steerable.delay_bits for name in graph.coefficients if name.startswith(MU)
            }
        else:
            tables, unsteered = _tables(steerable, exact, coef_bits), graph
            bits = dict.fromkeys(tables, coef_bits)
        steering = Steering(*port, tables, _glide(spec, steerable.delay_bits))
        steered = held(with_steered(unsteered, bits), steering, typical)
        longest = max(factor_bits(steered, node) for _, node in steered.of_kind(Product))
        return SwitchingRealisation(
            spec,
            design,
            spec.coef_bits or longest,
            steered,
            passes,
            steering=steering,
            exact_weights=exact,
        )

    def accurate(bits: int) -> bool:
        return bits >= MAX_STEERED_COEF_BITS or at(bits).coefficient_error_under(
            _COEFFICIENT_SHARE_LSB
        )

    if spec.coef_bits is None:
        return structure, within_contract(at(first_enough(accurate)))
    return structure, with_guard_bits(at(spec.coef_bits))


def _with_farrow_constants(spec: Spec, graph: Graph, coef_bits: int) -> Graph:
    if spec.coef_bits is not None:
        return quantized(graph, coef_bits)
    tolerance = 2.0 ** -(coef_bits + 1)
    return graph.with_coefficients(
        {name: with_few_digits(value, tolerance) for name, value in graph.coefficients.items()}
    )


def _exact_weights(steerable: Steerable) -> Floats:
    transfers = map(steerable.transfer, steerable.fractions)
    return np.array([[*t.b, *(-value for value in t.a[1:])] for t in transfers], dtype=float)


def _tables(steerable: Steerable, exact: Floats, coef_bits: int) -> dict[str, Table]:
    """Thiran's a1 to aN. A long table keeps only as many entries as make a straight line between
    them stray less than the rounding does."""
    columns = -exact[:, steerable.order + 1 :].T
    names = [f"a{k}" for k in range(1, steerable.order + 1)]
    bend = np.abs(np.diff(columns, 2)).max(initial=0) * 2.0**coef_bits
    low_bits = min(
        steerable.delay_bits - _PLAIN_TABLE_BITS, math.floor(math.log2(4 / (bend or 1)) / 2)
    )
    if low_bits < 1:
        return {n: Table(mantissas(c, coef_bits)) for n, c in zip(names, columns, strict=True)}

    knots = range(0, len(exact) + (1 << low_bits), 1 << low_bits)
    at_knots = np.array([steerable.transfer(knot).a[1:] for knot in knots], dtype=float).T
    rows = (mantissas(column, coef_bits) for column in at_knots)
    return {
        name: Table(row[:-1], tuple(np.diff(row).tolist()), low_bits)
        for name, row in zip(names, rows, strict=True)
    }


def _glide(spec: Spec, delay_bits: int) -> Glide | None:
    """Rounded down, with enough bits to stay within a few percent of the rate asked for."""
    if (rate := spec.glide_rate) is None:
        return None
    step = rate * 2**delay_bits
    extra_bits = 0
    while step.denominator > 1 and step < 2 ** (_GLIDE_DIGITS - 1):
        step, extra_bits = 2 * step, extra_bits + 1
    return Glide(math.floor(step), extra_bits)
