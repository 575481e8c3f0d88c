"""Candidates for a core with several delays. Each meets the budget at all of them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, lru_cache, partial

import numpy as np

from hdlgen.arrays import Complexes, Floats
from hdlgen.bisection import first_enough
from hdlgen.filters.chebyshev import tap_slopes
from hdlgen.filters.deviation import Deviation, budget_of, in_allowances
from hdlgen.filters.frequency import crowded_grid
from hdlgen.filters.resampling import ResamplingDesign, error_slopes
from hdlgen.filters.ties import Ties
from hdlgen.filters.transfer import VariableTransfer
from hdlgen.filters.variable import VariableDesign
from hdlgen.filters.variable_designs import variable_designs
from hdlgen.fixed.sizing import within_contract
from hdlgen.fixed.variable_realisation import VariableRealisation
from hdlgen.planning.run_time import as_its_own_design, realise, require_bound, ways
from hdlgen.planning.search.candidate import Candidate
from hdlgen.planning.search.orders import Attempt, at_lowest_orders
from hdlgen.planning.search.short_coefficients import LinearError
from hdlgen.planning.search.wideband import POINTS_PER_TAP, short_sets
from hdlgen.progress import Progress
from hdlgen.spec import Spec
from hdlgen.spec.limits import MAX_RUN_TIME_COEF_BITS
from hdlgen.spec.quantities import Band
from hdlgen.structures.variable import Form, branch_mirrors, variable_structure

# The longest filters get fewer frequencies, to save memory. Each result is checked at all of them.
_MOST_SLOPES, _FEWEST_POINTS_PER_TAP = 1 << 24, 3


def candidates(spec: Spec, band: Band, progress: Progress) -> list[Candidate]:
    def attempt(at_order: Spec) -> Attempt:
        designs = variable_designs(at_order)
        reached = _reached(designs[0], band)
        return Attempt(designs[0].title, reached, lambda: list(_in_each_way(spec, designs, band)))

    return at_lowest_orders(spec, band, attempt, progress)


def _reached(filter: VariableDesign | VariableRealisation, band: Band) -> Deviation:
    """What the budget is held against. A resampler's covers its aliasing too."""
    reached = filter.worst_case(band).deviation
    return reached._replace(response=max(reached.response, filter.aliasing(band)))


def _in_each_way(spec: Spec, designs: Sequence[VariableDesign], band: Band) -> Iterator[Candidate]:
    budget = budget_of(spec)
    for design, form in ways(spec, designs):
        quantize = _farrow if form is Form.FARROW else partial(_tables, form)
        if realisation := quantize(spec, design, band, budget):
            shown = realisation.design if form is Form.FARROW else design
            structure = variable_structure(shown, design.example_step, form)
            yield Candidate(spec.method, structure, within_contract(realisation), band, budget)


def _tables(
    form: Form, spec: Spec, design: VariableDesign, band: Band, budget: Deviation
) -> VariableRealisation | None:
    """With the fewest bits that will do."""

    @lru_cache(maxsize=1)  # With many taps and fractions, each is large.
    def at(coef_bits: int) -> VariableRealisation:
        return realise(spec, design, form, coef_bits)

    @cache
    def enough(coef_bits: int) -> bool:
        return at(coef_bits).settles and _reached(at(coef_bits), band).within(budget)

    # Rounding a single coefficient any more coarsely would take the whole budget.
    too_few = max(0, math.floor(-math.log2(min(budget))) - 4)
    coef_bits = spec.coef_bits or too_few + first_enough(
        lambda more: enough(too_few + more), MAX_RUN_TIME_COEF_BITS - too_few
    )
    require_bound(coef_bits, at)
    return as_its_own_design(at(coef_bits), form) if enough(coef_bits) else None


def _farrow(
    spec: Spec, design: VariableDesign, band: Band, budget: Deviation
) -> VariableRealisation | None:
    for transfer in _short_polynomials(spec, design, band, budget):
        short = replace(design, transfer=transfer)
        if _reached(short, band).within(budget):
            return realise(spec, short, Form.FARROW, coef_bits=None)
    return None


def _short_polynomials(
    spec: Spec, design: VariableDesign, band: Band, budget: Deviation
) -> Iterator[VariableTransfer]:
    assert isinstance(design.transfer, VariableTransfer), "a family's design is its polynomials"
    branches = np.array(design.transfer.branches, float)
    mirrors = branch_mirrors(design.transfer)
    if isinstance(design, ResamplingDesign):
        slopes, targets = error_slopes(design.tap_count, len(branches), band, design.lower_rate)
        # These leave out the phase's last bit, which has its own part of the budget.
        allowed = budget.response - (0 if design.is_exact else _late_error(design, band))
        errors, slopes = (slopes @ branches.ravel() - targets) / allowed, slopes / allowed
    else:
        errors, slopes = _delay_errors(design, branches, band, budget, any(mirrors))
    ties = Ties.of_branches(branches, mirrors, passes_dc=not band.low)
    for values in short_sets(spec, LinearError(branches.ravel(), errors, slopes, ties)):
        by_tap = (tuple(values[k :: design.tap_count]) for k in range(design.tap_count))
        yield replace(design.transfer, b=tuple(by_tap))


def _late_error(design: VariableDesign, band: Band) -> float:
    return 2 * math.pi * band.high / design.fraction_count


def _delay_errors(
    design: VariableDesign, branches: Floats, band: Band, budget: Deviation, is_mirrored: bool
) -> tuple[Complexes, Complexes]:
    """Gives the errors at some delays and frequencies, and what each coefficient adds to them."""
    powers, taps = branches.shape
    # A filter with mirror symmetry has the same error either side of the middle.
    places = np.linspace(
        0 if is_mirrored else -np.pi / 2, np.pi / 2, powers * (4 - 2 * is_mirrored)
    )
    affordable = max(_FEWEST_POINTS_PER_TAP * taps, _MOST_SLOPES // (len(places) * branches.size))
    frequencies = crowded_grid(band, min(POINTS_PER_TAP // 2 * (taps + 4), affordable))
    errors = np.empty((len(places), len(frequencies)), complex)
    slopes = np.empty((*errors.shape, branches.size), complex)
    for place, mu in enumerate(np.sin(places) / 2):
        by_tap = tap_slopes(taps, float(design.shortest_delay) + 0.5 + mu, frequencies)
        own = np.kron(mu ** np.arange(powers), by_tap).astype(complex, copy=False)
        errors[place] = in_allowances(own @ branches.ravel() - 1, budget, frequencies)
        slopes[place] = in_allowances(own, budget, frequencies)
    return errors.ravel(), slopes.reshape(-1, branches.size)
