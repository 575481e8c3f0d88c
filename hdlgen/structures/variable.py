"""Structures for a variable design.

Their `x[k]` are read from the line for each sample, so moving the delay leaves no stale input.
"""

from collections.abc import Mapping
from dataclasses import replace
from enum import Enum, auto
from fractions import Fraction

from hdlgen.filters.transfer import VariableTransfer
from hdlgen.filters.variable import VariableDesign
from hdlgen.graph.equations import tap
from hdlgen.graph.nodes import Graph, Product, VariableProduct
from hdlgen.structures import allpass
from hdlgen.structures.section import Section, Structure

MU = "mu"
"""Farrow's variable coefficients are `mu1`, `mu2` and so on."""

# High Nyquist zones need more. The branches would then be huge numbers that all but cancel.
_HIGHEST_FARROW_DEGREE, _LARGEST_FARROW_CONSTANT = 16, 1 << 13


class Form(Enum):
    FARROW = auto()
    TABLES = auto()
    """The direct form, with a table for each coefficient."""
    ACCUMULATED = auto()
    """The same for an FIR filter, with the taps taking turns at a few multipliers."""


def suits_farrow(design: VariableDesign) -> bool:
    """It takes an FIR whose taps are short polynomials in the fraction itself."""
    transfer = design.transfer
    if not isinstance(transfer, VariableTransfer) or design.mu_bits is None:
        return False
    is_short = len(transfer.branches) - 1 <= _HIGHEST_FARROW_DEGREE
    largest = max(abs(value) for polynomial in transfer.b for value in polynomial)
    return transfer.is_fir and is_short and largest <= _LARGEST_FARROW_CONSTANT


def variable_structure(design: VariableDesign, step: int, form: Form) -> Structure:
    """With its exact coefficients as they are at one step."""
    if design.tap_count == 1:
        return []
    if form is Form.FARROW:
        assert isinstance(design.transfer, VariableTransfer), "Farrow's form needs polynomials"
        return [farrow(design.transfer, design.mu(design.fraction(step)))]
    transfer = design.at(step).transfer
    if not transfer.is_fir:
        return allpass.direct(transfer)
    rest = rest_tap(design, form)
    taps = {k: value for k, value in enumerate(transfer.b) if k != rest}
    less_rest = "" if rest is None else f" - {tap('x', rest)}"
    terms = [f"b{k}*({tap('x', k)}{less_rest})" for k in taps]
    terms += [] if rest is None else [tap("x", rest)]
    return [Section("table", f"y = {' + '.join(terms)}", {f"b{k}": b for k, b in taps.items()})]


def rest_tap(design: VariableDesign, form: Form) -> int | None:
    """The tap of an FIR that needs no table: it is what the others leave of a DC gain of 1. An
    accumulator knows that only once it has seen them all."""
    example = design.at(design.example_step).transfer
    if not (example.is_fir and example.dc_gain == 1):
        return None
    return example.order if form is Form.ACCUMULATED else example.order // 2


def tabulated_columns(design: VariableDesign, form: Form) -> list[int]:
    """Where the coefficients of the direct form stand among the design's weights."""
    if design.transfer.is_fir:
        return sorted({*range(design.tap_count)} - {rest_tap(design, form)})
    return list(range(design.tap_count, 2 * design.tap_count - 1))


def branch_mirrors(transfer: VariableTransfer) -> list[int]:
    """1 and -1 by turns, if the filter at -mu is the mirror image of that at mu. Otherwise 0."""
    signs = [(-1) ** power for power in range(len(transfer.branches))]
    pairs = zip(signs, transfer.branches, strict=True)
    mirrored = all(taps[::-1] == tuple(sign * h for h in taps) for sign, taps in pairs)
    return signs if mirrored else [0] * len(signs)


def farrow(transfer: VariableTransfer, mu: Fraction) -> Section:
    """y = c0 + mu (c1 + mu (c2 + ...)), where each c is a fixed FIR filter.

    With mirror symmetry the c are symmetric and antisymmetric by turns. They then work on the sums
    s and the differences d of mirrored taps.
    """
    branches, mirrored = transfer.branches, any(branch_mirrors(transfer))
    degree = max(power for power, taps in enumerate(branches) if any(taps))
    branches, last = branches[: degree + 1], transfer.tap_count - 1
    places = range(last // 2 + 1 if mirrored else last + 1)
    equations = []
    for k in places if mirrored else ():
        near, far = tap("x", k), tap("x", last - k)
        both = [f"s{k} = {near} + {far}", f"d{k} = {near} - {far}"]
        equations += [f"s{k} = {near}"] if near == far else both

    coefficients = {f"{MU}{power}": mu for power in range(1, degree + 1)}
    for power, taps in reversed(list(enumerate(branches))):
        names = {k: f"h{power}_{k}" for k in places if taps[k]}
        coefficients |= {name: taps[k] for k, name in names.items()}
        terms = [
            f"{name}*{'sd'[power % 2] + str(k) if mirrored else tap('x', k)}"
            for k, name in names.items()
        ]
        if power < degree:
            equations += [f"c{power} = {' + '.join(terms)}"] if terms else []
            terms = [*[f"c{power}"] * bool(terms), f"{MU}{power + 1}*v{power + 1}"]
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
