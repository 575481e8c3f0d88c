"""Structures for FIR filters and for IIR filters that are not all-pass.

Where the DC gain is 1, the largest tap has no multiplier: it is whatever the others leave of 1.
That keeps the DC gain exact under any quantization, and saves the widest multiplier. It costs an
adder for each tap, so taps that are already quantized to a sum of 1 take a `plain` form.
"""

from fractions import Fraction
from functools import partial
from itertools import pairwise, zip_longest

from hdlgen.filters.polynomials import Polynomial, real_factors
from hdlgen.filters.transfer import Transfer
from hdlgen.graph.equations import tap
from hdlgen.structures.section import Section, Structure

Group = tuple[int, ...]
"""The taps that share a multiplier."""


def direct(transfer: Transfer, *, plain: bool = False) -> Structure:
    return [_direct("direct", transfer, plain=plain)]


def _direct(name: str, transfer: Transfer, *, plain: bool = False) -> Section:
    """Builds y = m + sum b_k (x[k] - m) + sum a_k (m - y[k]). The largest tap's input is m."""
    groups, largest = _tap_groups(transfer, plain)
    equations, terms = [], []
    if largest:
        mean = _taps(largest) if len(largest) == 1 else f"({_taps(largest)})/2"
        equations, terms = [f"m = {mean}"], ["m"]
    coefficients = {f"b{group[0]}": transfer.b[group[0]] for group in groups}
    for group in groups:
        less_mean = (" - m" if len(group) == 1 else " - 2*m") if largest else ""
        terms.append(f"b{group[0]}*({_taps(group)}{less_mean})")
    for k, value in enumerate(transfer.a):
        if k and value:
            coefficients[f"a{k}"] = value if largest else -value
            terms.append(f"a{k}*(m - y[{k}])" if largest else f"a{k}*y[{k}]")
    return Section(name, "; ".join([*equations, f"y = {' + '.join(terms)}"]), coefficients)


def transposed(transfer: Transfer, *, plain: bool = False) -> Structure:
    """Every multiplier takes the input, and the delays stand between the adders."""
    groups, largest = _tap_groups(transfer, plain)
    equations = [f"p{group[0]} = b{group[0]}*x" for group in groups]
    if largest:
        rest = "x" + "".join(f" - {'2*' if len(g) > 1 else ''}p{g[0]}" for g in groups)
        equations.append(f"p{largest[0]} = {rest if len(largest) == 1 else f'({rest})/2'}")
    products = {k: f"p{group[0]}" for group in [*groups, largest] for k in group}
    taps = sorted(products, reverse=True)
    equations.append(f"s{taps[0]} = {products[taps[0]]}")
    for later, k in pairwise(taps):
        equations.append(f"s{k} = {products[k]} + s{later}[{later - k}]")
    equations.append(f"y = {tap(f's{taps[-1]}', taps[-1])}")
    coefficients = {f"b{group[0]}": transfer.b[group[0]] for group in groups}
    return [Section("transposed", "; ".join(equations), coefficients)]


PLAIN_FIR_FORMS = {form.__name__: partial(form, plain=True) for form in (direct, transposed)}


def second_order_sections(transfer: Transfer) -> Structure:
    """Builds direct-form biquads, each with a DC gain of 1. A pole pair takes its nearest zeros."""
    one = (Fraction(1),)
    numerators = real_factors(transfer.b)
    pairs: list[tuple[Polynomial, Polynomial]] = []
    for a in reversed(real_factors(transfer.a)):
        b = min(numerators, key=lambda b: _distance(a, b), default=one)
        if numerators:
            numerators.remove(b)
        pairs.insert(0, (b, a))
    pairs += [(b, one) for b in numerators]
    return [
        _direct("sos", Transfer(tuple(value * sum(a) / sum(b) for value in b), a)) for b, a in pairs
    ]


def _distance(a: Polynomial, b: Polynomial) -> Fraction:
    return Fraction(sum(abs(p - q) for p, q in zip_longest(a, b, fillvalue=Fraction(0))))


def _tap_groups(transfer: Transfer, plain: bool) -> tuple[list[Group], Group]:
    """Returns the groups with a multiplier, and the one that makes up a DC gain of 1, if any."""
    b = transfer.b
    taps = [k for k, value in enumerate(b) if value]
    mirrored = {k: taps[0] + taps[-1] - k for k in taps}
    groups: list[Group] = [(k,) for k in taps]
    if all(b[k] == b[mirrored[k]] for k in taps):
        groups = [tuple(sorted({k, mirrored[k]})) for k in taps if k <= mirrored[k]]
    if plain or transfer.dc_gain != 1:
        return groups, ()
    largest = max(groups, key=lambda group: abs(b[group[0]]))
    return [group for group in groups if group != largest], largest


def _taps(group: Group) -> str:
    return " + ".join(tap("x", k) for k in group)
