"""Structures for a variable design.

Their `x[k]` are read from the line for each sample, so moving the delay leaves no stale input.
"""

from collections.abc import Mapping
from dataclasses import replace
from enum import Enum, auto
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from hdlgen.filters.polynomials import Polynomial
from hdlgen.filters.transfer import TwoRateTransfer, VariableTransfer
from hdlgen.filters.variable import HALF, VariableDesign
from hdlgen.graph.equations import tap
from hdlgen.graph.nodes import Graph, Product, VariableProduct
from hdlgen.structures import allpass
from hdlgen.structures.section import Section, Structure

MU = "mu"
"""Farrow's variable coefficients are `mu1`, `mu2` and so on."""
HALVES = ("early", "late")
"""A two-rate filter's gates are `early0`, `late0` and so on. Each is 1 in its half of a sample."""

# High Nyquist zones need more. The branches would then be huge numbers that all but cancel.
_HIGHEST_FARROW_DEGREE, _LARGEST_FARROW_CONSTANT = 16, 1 << 13


class Form(Enum):
    FARROW = auto()
    TABLES = auto()
    """The direct form, with a table for each coefficient."""
    ACCUMULATED = auto()
    """The direct form of an FIR filter, whose taps take turns at a few multipliers."""


def suits_farrow(design: VariableDesign) -> bool:
    """Farrow's form takes an FIR whose taps are short polynomials in the fraction itself."""
    transfer = design.transfer
    if not isinstance(transfer, VariableTransfer) or design.mu_bits is None:
        return False
    is_short = len(transfer.branches) - 1 <= _HIGHEST_FARROW_DEGREE
    largest = max(abs(value) for polynomial in transfer.b for value in polynomial)
    return transfer.is_fir and is_short and largest <= _LARGEST_FARROW_CONSTANT


def variable_structure(design: VariableDesign, index: int, form: Form) -> Structure:
    """Builds that form, with the exact coefficients of the delay that has this index."""
    if design.tap_count == 1:
        return []
    if isinstance(design.transfer, TwoRateTransfer):
        return [two_rate(design.transfer, design.mu(design.fraction(index)))]
    if form is Form.FARROW:
        assert isinstance(design.transfer, VariableTransfer), "Farrow's form needs polynomials"
        return [farrow(design.transfer, design.mu(design.fraction(index)))]
    transfer = design.at(index).transfer
    if not transfer.is_fir:
        return allpass.direct(transfer)
    rest = rest_tap(design, form)
    taps = {k: value for k, value in enumerate(transfer.b) if k != rest}
    less_rest = "" if rest is None else f" - {tap('x', rest)}"
    terms = [f"b{k}*({tap('x', k)}{less_rest})" for k in taps]
    terms += [] if rest is None else [tap("x", rest)]
    return [Section("table", f"y = {' + '.join(terms)}", {f"b{k}": b for k, b in taps.items()})]


def rest_tap(design: VariableDesign, form: Form) -> int | None:
    """Returns the tap of an FIR that needs no table: it is what the others leave of a DC gain of 1.
    An accumulator knows that only once it has seen them all."""
    example = design.at(design.example_index).transfer
    if not (example.is_fir and example.dc_gain == 1):
        return None
    return example.order if form is Form.ACCUMULATED else example.order // 2


def tabulated_columns(design: VariableDesign, form: Form) -> list[int]:
    """Returns where the coefficients of the direct form stand among the design's weights."""
    if design.transfer.is_fir:
        return sorted({*range(design.tap_count)} - {rest_tap(design, form)})
    return list(range(design.tap_count, 2 * design.tap_count - 1))


def branch_mirrors(transfer: VariableTransfer) -> list[int]:
    """Returns 1 and -1 by turns if the filter at -mu mirrors that at mu, and otherwise zeros."""
    signs = [(-1) ** power for power in range(len(transfer.branches))]
    pairs = zip(signs, transfer.branches, strict=True)
    mirrored = all(taps[::-1] == tuple(sign * h for h in taps) for sign, taps in pairs)
    return signs if mirrored else [0] * len(signs)


def farrow_branches(
    transfer: VariableTransfer, coefficients: Mapping[str, Fraction]
) -> list[Polynomial]:
    """Returns the branches that `farrow` has with those values for its constants."""
    count, branches = transfer.tap_count, []
    for power, sign in enumerate(branch_mirrors(transfer)):
        taps = [coefficients.get(f"h{power}_{k}", Fraction(0)) for k in range(count)]
        mirrored = [sign * h for h in taps[: count // 2][::-1]]
        branches.append((*taps[: (count + 1) // 2], *mirrored) if sign else tuple(taps))
    return branches[: 1 + max(power for power, taps in enumerate(branches) if any(taps))]


def two_rate(transfer: TwoRateTransfer, mu: Fraction) -> Section:
    """Builds the half-band filter, the choice of the inner filter's taps t, and that filter."""
    length, (half, within) = len(transfer.half_band), divmod(2 * mu + 1, 1)
    places = [k for k in range(length // 2) if transfer.half_band[k]]
    constants = {f"a{k}": transfer.half_band[k] for k in places}
    pairs = (f"a{k}*({tap('x', k)} + {tap('x', length - 1 - k)})" for k in places)
    equations = [f"o = {' + '.join(pairs)}", f"e = {tap('x', length // 2)}"]
    doubled = [tap("oe"[place % 2], place // 2) for place in range(transfer.inner.tap_count + 1)]
    for k, (early, late) in enumerate(pairwise(doubled)):
        equations.append(f"t{k} = {HALVES[0]}{k}*{early} + {HALVES[1]}{k}*{late}")
        constants |= {f"{name}{k}": Fraction(own == half) for own, name in enumerate(HALVES)}
    inner, taps = transfer.inner, [f"t{k}" for k in range(transfer.inner.tap_count)]
    rest = _horner(inner, within - HALF, _less_the_middle(inner, _branches(inner, taps)))
    equations.append(rest.equations)
    return Section("two-rate Farrow", "; ".join(equations), {**constants, **rest.coefficients})


def farrow(transfer: VariableTransfer, mu: Fraction) -> Section:
    taps = [tap("x", k) for k in range(transfer.tap_count)]
    return _horner(transfer, mu, _branches(transfer, taps))


class _Branches(NamedTuple):
    """These are what the fixed filters in Farrow's structure work on."""

    equations: list[str]
    even: list[str]
    """The branches for even powers of mu have these for their taps."""
    odd: list[str]
    through: str = ""
    """The first branch has this term too, with no constant."""


def _branches(transfer: VariableTransfer, taps: list[str]) -> _Branches:
    """With mirror symmetry the branches are symmetric and antisymmetric by turns. They then work
    on the sums s and the differences d of mirrored taps."""
    if not any(branch_mirrors(transfer)):
        return _Branches([], taps, taps)
    places, equations = range((len(taps) + 1) // 2), []
    for k, near, far in zip(places, taps, reversed(taps), strict=False):
        both = [f"s{k} = {near} + {far}", f"d{k} = {near} - {far}"]
        equations += [f"s{k} = {near}"] if near == far else both
    return _Branches(equations, [f"s{k}" for k in places], [f"d{k}" for k in places])


def _less_the_middle(transfer: VariableTransfer, branches: _Branches) -> _Branches:
    """The taps of a mirrored filter add up to 1 in the first branch, and to 0 in the others. So
    the middle needs no constants if it is taken from each other sum. That pays where they are few.
    """
    *outer, middle = branches.even
    pair, one = (f"2*{middle}", middle) if transfer.tap_count % 2 else (middle, f"{middle}/2")
    equations = [*branches.equations, *(f"r{k} = {s} - {pair}" for k, s in enumerate(outer))]
    return _Branches(equations, [f"r{k}" for k in range(len(outer))], branches.odd, through=one)


def _horner(transfer: VariableTransfer, mu: Fraction, branches: _Branches) -> Section:
    """Builds y = c0 + mu (c1 + mu (c2 + ...)), where each c is a fixed FIR filter."""
    degree = max(power for power, taps in enumerate(transfer.branches) if any(taps))
    equations = list(branches.equations)
    coefficients = {f"{MU}{power}": mu for power in range(1, degree + 1)}
    for power in range(degree, -1, -1):
        words, taps = branches.odd if power % 2 else branches.even, transfer.branches[power]
        names = {k: f"h{power}_{k}" for k in range(len(words)) if taps[k]}
        coefficients |= {name: taps[k] for k, name in names.items()}
        terms = [f"{name}*{words[k]}" for k, name in names.items()]
        terms += [branches.through] if branches.through and not power else []
        if power < degree:
            if terms:
                equations.append(f"c{power} = {' + '.join(terms)}")
                terms = [f"c{power}"]
            terms.append(f"{MU}{power + 1}*v{power + 1}")
        equations.append(f"{f'v{power}' if power else 'y'} = {' + '.join(terms)}")
    return Section("Farrow", "; ".join(equations), coefficients)


def with_variable_products(graph: Graph, fraction_bits: Mapping[str, int]) -> Graph:
    """Marks the products by the coefficients that are named."""
    marked = {
        name: VariableProduct(node.coefficient, node.source, fraction_bits[node.coefficient])
        for name, node in graph.of_kind(Product)
        if node.coefficient in fraction_bits
    }
    return replace(graph, nodes={**graph.nodes, **marked})
