"""Finds the exact designs for a spec with several delays."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from flint import fmpq_poly

from hdlgen.errors import RequestError
from hdlgen.filters.families import family_of
from hdlgen.filters.families.family import Prototype, RunTime
from hdlgen.filters.polynomials import to_fmpq
from hdlgen.filters.transfer import VariableTransfer
from hdlgen.filters.variable import HALF, VariableDesign
from hdlgen.spec import Spec
from hdlgen.spec.quantities import Band


class DelayFilter(NamedTuple):
    title: str
    order: int
    best_from: Fraction
    band: Band | None
    transfer: Callable[[Fraction], VariableTransfer]
    """It gives the filter for the sample of delay that starts there."""


_NO_FILTER = DelayFilter(
    "Delay line", 0, Fraction(0), None, lambda _: VariableTransfer.fir([fmpq_poly([1])])
)


def variable_designs(spec: Spec) -> list[VariableDesign]:
    return spec.kind.own("design", VariableDesign).choices(spec)


def delay_filter(spec: Spec) -> DelayFilter:
    if spec.has_only_wholes:
        return _NO_FILTER
    run_time, prototype = family_at_order(spec)
    assert prototype.best_from is not None, "the line takes the whole samples"

    def transfer(shortest: Fraction) -> VariableTransfer:
        return run_time.transfer(spec, prototype.order, fmpq_poly([to_fmpq(shortest + HALF), 1]))

    return DelayFilter(
        prototype.title, prototype.order, prototype.best_from, prototype.band, transfer
    )


def family_at_order(spec: Spec) -> tuple[RunTime, Prototype]:
    family = family_of(spec)
    run_time = family.run_time
    assert run_time is not None, "such a spec gets no other family"
    order, highest = spec.order or run_time.default_order, run_time.highest_order
    if order is not None and order > highest:
        raise RequestError(
            f"{spec.kind.option} takes {spec.method} up to order {highest}; use --order {highest}"
        )
    return run_time, family.prototype(replace(spec, order=order))
