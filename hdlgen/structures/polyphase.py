"""The structure of a block with fixed, mirrored taps for each of its one or two phases."""

from collections.abc import Sequence
from fractions import Fraction

from hdlgen.graph.equations import tap
from hdlgen.structures.section import Section
from hdlgen.structures.variable import HALVES


def polyphase(name: str, phases: Sequence[Sequence[Fraction]]) -> Section:
    """With two phases, gates choose `a` in the first half of a sample and `b` in the second."""
    if len(phases) == 1:
        return Section(name, *_mirrored("y", "h", phases[0]))
    (first, a), (second, b) = (_mirrored(n, n, taps) for n, taps in zip("ab", phases, strict=True))
    early, late = (f"{half}0" for half in HALVES)
    equations = f"{first}; {second}; y = {early}*a + {late}*b"
    return Section(name, equations, a | b | {early: Fraction(0), late: Fraction(1)})


def _mirrored(result: str, stem: str, taps: Sequence[Fraction]) -> tuple[str, dict[str, Fraction]]:
    used = [lag for lag, weight in enumerate(taps) if weight]
    pairs = {near: used[0] + used[-1] - near for near in used if 2 * near <= used[0] + used[-1]}
    terms = [
        f"{stem}{near}*"
        + (tap("x", far) if near == far else f"({tap('x', near)} + {tap('x', far)})")
        for near, far in pairs.items()
    ]
    return f"{result} = {' + '.join(terms)}", {f"{stem}{near}": taps[near] for near in pairs}
