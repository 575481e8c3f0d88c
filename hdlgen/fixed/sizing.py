"""This chooses the coefficient and guard bits that the accuracy contract needs."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

from hdlgen.arrays import Floats
from hdlgen.bisection import first_enough
from hdlgen.errors import RequestError
from hdlgen.filters.design import FixedDesign
from hdlgen.fixed.bias import BIAS_TARGETS_LSB
from hdlgen.fixed.budget import ErrorBudget
from hdlgen.fixed.cost import Cost, cost_of
from hdlgen.fixed.datapath import Datapath
from hdlgen.fixed.precision import Precision
from hdlgen.fixed.quantize import quantized
from hdlgen.fixed.realisation import ConstantRealisation, Passes, Realisation, unchanged
from hdlgen.graph.nodes import Graph, Sum
from hdlgen.spec import Rounding, Spec
from hdlgen.spec.block import BlockSpec
from hdlgen.spec.limits import MAX_FRACTION_BITS

# The output's own rounding takes half an LSB; coefficients and data path share the other half.
_SHARED_LSB = 0.5

# The error falls with the wordlength only on the whole: a lucky shorter one can lie this far back.
_LUCK_BITS = 2

# Longer coefficients can buy fewer guard bits, but little is left to gain after this many.
_TRADE_BITS = 3

_PARTS_OF_A_BIT = 8


@dataclass(frozen=True)
class Sized:
    """This is a structure with every wordlength settled."""

    realisation: Realisation[Any]
    guard_bits: float
    trimmed: Precision | None = None
    """If each sum has been given a wordlength of its own, this takes the place of `guard_bits`."""

    @cached_property
    def precision(self) -> Precision:
        return self.trimmed or self.realisation.precision(self.guard_bits)

    @cached_property
    def datapath(self) -> Datapath:
        return self.realisation.datapath(self.precision)

    @cached_property
    def budget(self) -> ErrorBudget:
        return self.precision.budget(self.realisation.coefficient_error_lsb)

    @cached_property
    def bias_lsb(self) -> Floats:
        """It goes by the input's unused bits. It means nothing if the spec `rounds_one_way`."""
        return self.precision.bias_lsb(self.realisation.bias_estimator)

    @cached_property
    def cost(self) -> Cost:
        return cost_of(self.datapath)

    @property
    def is_unbiased(self) -> bool:
        """A rounding that goes one way promises nothing, and so passes."""
        return self.realisation.spec.rounds_one_way or all(self.bias_lsb <= BIAS_TARGETS_LSB)

    @property
    def meets_contract(self) -> bool:
        return self.budget.error_bound_lsb < limit_lsb(self.realisation.spec)


def size(
    spec: Spec,
    design: FixedDesign,
    graph: Graph,
    passes: Passes = unchanged,
    *,
    for_an_accumulator: bool = False,
) -> Sized:
    """Fills in the wordlengths that `spec` leaves open, for `graph` with exact coefficients."""

    @cache
    def at(coef_bits: int) -> ConstantRealisation:
        short = quantized(graph, coef_bits)
        return ConstantRealisation(spec, design, coef_bits, short, passes, for_an_accumulator)

    if not graph.coefficients:
        return with_guard_bits(at(0))
    if spec.coef_bits is None:
        return _cheapest_within_contract(spec, at)
    if not at(spec.coef_bits).settles:
        raise RequestError(_why_unsettled(spec.coef_bits, at))
    return with_guard_bits(at(spec.coef_bits))


def with_guard_bits(realisation: Realisation[Any]) -> Sized:
    """Keeps the coefficients, and takes the fewest guard bits for a rounding bound under 1 LSB."""
    return _fewest_guard_bits(realisation, lambda budget: budget.rounding_bound_lsb)


def within_contract(realisation: Realisation[Any]) -> Sized:
    """Takes the fewest guard bits for a whole error under 1 LSB."""
    return _fewest_guard_bits(realisation, lambda budget: budget.error_bound_lsb)


def limit_lsb(spec: Spec) -> float:
    """Gives 1 LSB, or 1.5 if the rounding at the output can lose a whole LSB by itself."""
    spent_lsb = spec.spent_lsb if isinstance(spec, BlockSpec) else 0
    return _SHARED_LSB - spent_lsb + Rounding(spec.rounding or Rounding.HALF_EVEN).largest_error


def _fewest_guard_bits(
    realisation: Realisation[Any], bound: Callable[[ErrorBudget], float]
) -> Sized:
    spec = realisation.spec
    if spec.guard_bits is not None:
        return Sized(realisation, spec.guard_bits)

    def enough(guard_bits: float) -> bool:
        sized = Sized(realisation, guard_bits)
        return bound(sized.budget) < limit_lsb(spec) and sized.is_unbiased

    # With no more bits than the output has, it needs no rounding, so that is a case of its own.
    fewest = spec.out_fraction
    whole, floor = fewest, min(fewest, 0)
    if not enough(fewest):
        whole = floor + first_enough(lambda more: enough(floor + more), MAX_FRACTION_BITS)
    has_cut_sums = any(node.cut for _, node in realisation.graph.of_kind(Sum))
    finer = (whole - parts / _PARTS_OF_A_BIT for parts in range(_PARTS_OF_A_BIT - 1, 0, -1))
    return Sized(
        realisation,
        next(filter(enough, finer), whole) if has_cut_sums and whole > fewest else whole,
    )


def _cheapest_within_contract(spec: Spec, at: Callable[[int], ConstantRealisation]) -> Sized:
    @cache
    def leaves_room(coef_bits: int) -> bool:
        return at(coef_bits).coefficient_error_under(_SHARED_LSB)

    start = max(1, first_enough(leaves_room, MAX_FRACTION_BITS) - _LUCK_BITS)
    trade_offs: list[Sized] = []
    shortest = None
    for coef_bits in filter(leaves_room, range(start, MAX_FRACTION_BITS + 1)):
        sized = within_contract(at(coef_bits))
        shortest = shortest or sized
        if sized.meets_contract and all(sized.guard_bits < s.guard_bits for s in trade_offs):
            trade_offs.append(sized)
        # With so few guard bits, not even exact coefficients would do better.
        at_floor = sized.guard_bits == with_guard_bits(sized.realisation).guard_bits
        hopeless = sized.budget.rounding_bound_lsb >= limit_lsb(spec)
        traded = trade_offs and coef_bits >= trade_offs[0].realisation.coef_bits + _TRADE_BITS
        if hopeless or traded or (at_floor and sized.meets_contract):
            break
    if shortest is None:
        raise RequestError(
            f"this structure needs more than {MAX_FRACTION_BITS} coefficient bits for an error "
            "under 1 LSB; use --section auto"
        )
    return min(trade_offs, key=lambda sized: sized.cost.cells, default=shortest)


def _why_unsettled(coef_bits: int, at: Callable[[int], ConstantRealisation]) -> str:
    transfer = at(coef_bits).transfer
    state = "all but unstable" if transfer.stable else "unstable"
    longer = range(coef_bits + 1, MAX_FRACTION_BITS + 1)
    working = next((bits for bits in longer if at(bits).settles), None)
    advice = f"--coef-bits {working} would work" if working else "use --section auto"
    return (
        f"with --coef-bits {coef_bits} the quantized filter is {state} "
        f"(pole radius {transfer.pole_radius:.6g}); {advice}"
    )
