"""What accuracy costs: each family's response error against its hardware, order by order."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from hdlgen.analysis.study import Study
from hdlgen.errors import RequestError
from hdlgen.filters.design import buildable_design, deviation_of
from hdlgen.filters.families import SHAPE_KEYS, families, family_keys
from hdlgen.filters.variable_designs import variable_designs
from hdlgen.fixed.quantize import quantized
from hdlgen.fixed.realisation import ConstantRealisation, Realisation
from hdlgen.fixed.sizing import with_guard_bits
from hdlgen.planning.hardware_cost import built_cells
from hdlgen.planning.run_time import forms, realise
from hdlgen.spec import Spec
from hdlgen.spec.limits import MAX_RUN_TIME_COEF_BITS
from hdlgen.spec.options import BUDGET_KEYS
from hdlgen.spec.quantities import Band
from hdlgen.structures.catalog import named_structure
from hdlgen.structures.section import graph_of

QUANTIZATION_DB = 1
"""The coefficients may add this much to a design's own error."""

_USUAL_FAMILIES = ("thiran", "lagrange", "allpass", "fir")
_MULTIPLIERS = (1, 2, 3, 5, 7, 11, 15, 23, 31, 47, 63)

_AtBits = Callable[[int], Realisation[Any]]
_Ways = Callable[[Spec, Band], tuple[float, list[_AtBits]]]
"""It gives the design's own error, and for each form a function from bits to a realisation."""


class Point(NamedTuple):
    order: int
    cells: int
    response_error_db: float


def tradeoffs(study: Study) -> dict[str, list[Point]]:
    """Returns a curve for the study's families and the usual ones, at the middle of its delays."""
    best = study.contenders[0]
    spec = best.run_time_spec or best.sweeps[len(best.sweeps) // 2].spec
    ways_to_build = _run_time_ways if best.run_time_spec else _fixed_ways
    methods = dict.fromkeys(
        [*(c.sweeps[0].spec.method for c in study.contenders), *_USUAL_FAMILIES]
    )
    curves = {method: list(_curve(spec, method, study.band, ways_to_build)) for method in methods}
    return {method: points for method, points in curves.items() if points}


def _curve(spec: Spec, method: str, band: Band, ways_to_build: _Ways) -> Iterator[Point]:
    """The curve ends under one LSB or the budget, or where the delay allows no longer filter."""
    family, least_db = families()[method], 0.0
    floor = min(2.0 ** (1 - spec.width), spec.response_budget or 1)
    options: dict[str, Any] = dict.fromkeys(
        {*BUDGET_KEYS, *SHAPE_KEYS, *family_keys()} - {"center"}
    )
    options |= {"method": method, "section": "auto", "coef_bits": None}
    options["band"] = f"{band.low}:{band.high}" if band.low else band.high
    if family.is_minimax:
        options["center"] = None
    for multipliers in _MULTIPLIERS:
        with suppress(RequestError):
            one = replace(spec, **{**options, **family.shape(multipliers)})
            point = min(
                _points(one, band, ways_to_build), key=lambda point: point.cells, default=None
            )
            if point is not None and point.response_error_db < least_db:
                yield point
                if 10 ** ((least_db := point.response_error_db) / 20) < floor:
                    return


def _points(spec: Spec, band: Band, ways_to_build: _Ways) -> Iterator[Point]:
    own, ways = ways_to_build(spec, band)
    allowed = max(own * 10 ** (QUANTIZATION_DB / 20), 2.0 ** -(spec.width + 2))
    for at in ways:
        for built in map(at, range(max(1, round(-math.log2(allowed))), MAX_RUN_TIME_COEF_BITS + 1)):
            if built.settles and (reached := built.worst_case(band).deviation).response <= allowed:
                cells = built_cells(with_guard_bits(built))
                yield Point(built.example.design.order, cells, reached.response_db)
                break


def _run_time_ways(spec: Spec, band: Band) -> tuple[float, list[_AtBits]]:
    (design,) = variable_designs(spec)
    ways: list[_AtBits] = [partial(realise, spec, design, form) for form in forms(spec, design)]
    return design.worst_case(band).deviation.response, ways


def _fixed_ways(spec: Spec, band: Band) -> tuple[float, list[_AtBits]]:
    design = buildable_design(spec)
    own = deviation_of(design, band).response
    if not design.order:
        return own, []
    graph = graph_of(named_structure(design.transfer, "direct"))
    return own, [lambda bits: ConstantRealisation(spec, design, bits, quantized(graph, bits))]
