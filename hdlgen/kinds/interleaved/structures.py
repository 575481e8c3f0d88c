"""The difference equations of a corrector, and the variables in them."""

from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

from hdlgen.fixed.formats import Format
from hdlgen.fixed.variables import CoefficientTable, Gate, Mu, Variable
from hdlgen.graph.equations import tap
from hdlgen.kinds.interleaved.design import Cascade, FilterBank, Taps, reach_of
from hdlgen.spec.side_port import Codes
from hdlgen.structures.section import Section


class Drawing(NamedTuple):
    """Its section has zero for each variable."""

    section: Section
    variables: Mapping[str, Variable]
    fraction_bits: Mapping[str, int]


def _drawing(
    name: str,
    equations: list[str],
    constants: Mapping[str, Fraction],
    variables: Mapping[str, Variable],
    fraction_bits: int,
) -> Drawing:
    coefficients = {**constants, **dict.fromkeys(variables, Fraction(0))}
    section = Section(name, "; ".join(equations), coefficients)
    return Drawing(section, variables, dict.fromkeys(variables, fraction_bits))


def side_by_side(bank: FilterBank) -> Drawing:
    """Each converter has a filter of constants, and the bits of its number choose among them. A
    lane that only ever sees one converter is left with that one's filter."""
    constants: dict[str, Fraction] = {}
    gates: dict[str, Variable] = {}
    equations, results = [], []
    for converter in range(len(bank.filters)):
        taps = {k: value for k, value in enumerate(bank.padded(converter)) if value}
        constants |= {f"h{converter}_{k}": value for k, value in taps.items()}
        terms = (f"h{converter}_{k}*{tap('x', k)}" for k in taps)
        equations.append(f"y{converter} = {' + '.join(terms)}")
        results.append(f"y{converter}")
    for bit in range((len(results) - 1).bit_length()):
        for n in range(len(results) // 2):
            low, high = (f"bit{bit}_{level}{n}" for level in ("low", "high"))
            gates |= {low: Gate(bit, 0), high: Gate(bit, 1)}
            name = "y" if len(results) == 2 and not n else f"choice{bit}_{n}"
            equations.append(f"{name} = {low}*{results[n]} + {high}*{results[n + 1]}")
            results[n : n + 2] = [name]
    return _drawing("a filter for each converter", equations, constants, gates, 0)


def with_tables(bank: FilterBank) -> Drawing:
    """One filter adds a correction to the middle sample. The converter's number looks up its taps,
    which are all small."""
    columns = list(zip(*map(bank.padded, range(len(bank.filters))), strict=True))
    columns[bank.delay] = tuple(value - 1 for value in columns[bank.delay])
    bits = max(1, *(Format.of(value).fraction_bits for column in columns for value in column))
    taps = [k for k, column in enumerate(columns) if any(column)]
    tables = {
        f"b{k}": CoefficientTable(tuple(int(value * 2**bits) for value in columns[k])) for k in taps
    }
    terms = [tap("x", bank.delay), *(f"b{k}*{tap('x', k)}" for k in taps)]
    return _drawing("table", [f"y = {' + '.join(terms)}"], {}, tables, bits)


def in_stages(cascade: Cascade, codes: Codes) -> Drawing:
    """Stage m is y<m> = x - skew (g1 + skew (g2 + ...)), where each g is a derivative of the stage
    before. The first takes a copy of x, which needs few of its bits."""
    constants: dict[str, Fraction] = {}
    skews: dict[str, Variable] = {}
    equations, lag = ["y0 = x"], 0
    for number, stage in enumerate(cascade.stages, start=1):
        inner, lag = "", lag + stage.lag
        for order, taps in reversed(list(enumerate(stage.derivatives, start=1))):
            stem = f"{number}_{order}"
            words = _mirrored(f"y{number - 1}", stage.lag, taps, "-" if order % 2 else "+")
            constants |= {f"h{stem}_{k}": taps[k] for k in words}
            terms = [f"h{stem}_{k}*{word}" for k, word in words.items()]
            if inner:
                equations.append(f"g{stem} = {' + '.join(terms)}")
                terms = [f"g{stem}", inner]
            equations.append(f"v{stem} = {' + '.join(terms)}")
            skews[f"skew{stem}"], inner = Mu(codes.width), f"skew{stem}*v{stem}"
        result = "y" if number == len(cascade.stages) else f"y{number}"
        equations.append(f"{result} = {tap('x', lag)} - {inner}")
    return _drawing("correction in stages", equations, constants, skews, codes.fraction_bits)


def _mirrored(signal: str, lag: int, taps: Taps, sign: str) -> dict[int, str]:
    """Gives the word that each tap of the newer half multiplies, for its mirror image too."""
    reach, words = reach_of(taps), {}
    for k in (k for k in range(reach + 1) if taps[k]):
        newer, older = tap(signal, lag - reach + k), tap(signal, lag + reach - k)
        words[k] = newer if k == reach else f"({newer} {sign} {older})"
    return words
