"""Scattered look-ahead: the same filter, with more delays in its loop.

Multiplying numerator and denominator by a(-z) leaves a denominator in z^-2, with the poles
squared. Each further round doubles the spacing again. Small poles soon vanish altogether.
"""

from hdlgen.filters.polynomials import Polynomial, from_flint, to_flint
from hdlgen.filters.transfer import Transfer
from hdlgen.graph.equations import tap
from hdlgen.structures.section import Section, Structure

NAME = "look-ahead"


def look_ahead(transfer: Transfer, rounds: int) -> Structure:
    """Builds the numerator, a factor for each round, and a loop in z^-(2^rounds)."""
    sections = [_fir(transfer.b, spacing=1)]
    a = transfer.a
    for done in range(rounds):
        mirrored = tuple(value * (-1) ** k for k, value in enumerate(a))
        sections.append(_fir(mirrored, spacing=1 << done))
        a = from_flint(to_flint(a) * to_flint(mirrored))[::2]
    coefficients = {f"a{k << rounds}": value for k, value in enumerate(a) if k and value}
    feedback = " + ".join(f"{name}*y[{name[1:]}]" for name in coefficients)
    return [*sections, Section(NAME, f"f = {feedback}; y = x - f", coefficients)]


def _fir(taps: Polynomial, spacing: int) -> Section:
    values = {k * spacing: value for k, value in enumerate(taps) if value}
    terms = (f"{'' if value == 1 else f'b{k}*'}{tap('x', k)}" for k, value in values.items())
    coefficients = {f"b{k}": value for k, value in values.items() if value != 1}
    return Section(NAME, f"y = {' + '.join(terms)}", coefficients)
