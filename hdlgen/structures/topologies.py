"""First- and second-order all-pass topologies, under the names of Ivanova and Stoyanov.

Each realises the denominator 1 + A z^-1 + B z^-2 (first order: 1 + A z^-1) over its reverse, and
stays exactly all-pass whatever its coefficients are rounded to.
"""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

from hdlgen.filters.polynomials import Polynomial
from hdlgen.structures.section import Section


@dataclass(frozen=True)
class Topology:
    name: str
    order: int
    equations: str
    coefficients: Callable[..., dict[str, Fraction]]
    """A function that gives the coefficients from A, or from A and B."""

    def realise(self, denominator: Polynomial) -> Section | None:
        """Returns the section with this denominator, or None if no finite coefficients give it."""
        try:
            return Section(self.name, self.equations, self.coefficients(*denominator[1:]))
        except ZeroDivisionError:
            return None


_TOPOLOGIES = (
    Topology(
        "MH2A",
        order=2,
        equations="p = b1*(x + u[1]); q = b2*p; u = p - v[1]; v = x + q; y = q - u[1]",
        coefficients=lambda A, B: {"b1": -A, "b2": -B / A},
    ),
    Topology(
        "MH2B",
        order=2,
        equations="t = x + w[2]; w = x - b2*t + b1*w[1]; y = t - w",
        coefficients=lambda A, B: {"b1": -A, "b2": B},
    ),
    Topology(
        "KW2A",
        order=2,
        equations="t = x + u[1]; r = a2*(x + v[1]) - a1*t; u = v[1] - r; v = r - u[1]; y = t + u",
        coefficients=lambda A, B: {"a1": (B - A - 1) / 2, "a2": (1 - A - B) / 2},
    ),
    Topology(
        "KW2B",
        order=2,
        equations="t = x + u[1]; p = d1*t; q = d2*t; u = p - q - v[1]; v = p + q - u[1]; y = v - t",
        coefficients=lambda A, B: {"d1": (1 - A + B) / 2, "d2": (1 + A + B) / 2},
    ),
    Topology(
        "GM2",
        order=2,
        equations="t = x + w[2]; p = a2*w[1]; w = x + p + a1*(t - p); y = t - w",
        coefficients=lambda A, B: {"a1": -B, "a2": -A / (1 + B)},
    ),
    Topology(
        "AL",
        order=2,
        equations="t = x + w[2]; p = a2*w[1]; w = x - p + a1*(t + p); y = t - w",
        coefficients=lambda A, B: {"a1": -B, "a2": A / (1 + B)},
    ),
    Topology(
        "ST2A",
        order=2,
        equations=("r = x + w[2] - w[1] + 2*(a*w[1]); q = b*r; w = w[2] - 2*r + 2*q; y = x - 2*q"),
        coefficients=lambda A, B: {"a": (1 + A + B) / (2 * (1 + B)), "b": (1 - B) / 2},
    ),
    Topology(
        "ST2B",
        order=2,
        equations="t = x + v[1]; v = v[1] - 2*(c1*u[1]) - c2*t; u = u[1] + v; y = t + v",
        coefficients=lambda A, B: {"c1": (1 + A + B) / 2, "c2": 1 - B},
    ),
    Topology(
        "IS",
        order=2,
        equations="t = x + w[2]; p = a*w[1]; w = x + p - b*(t - 2*w[1] + p); y = t - w",
        coefficients=lambda A, B: {"a": (A + 2 * B) / (B - 1), "b": B},
    ),
    Topology(
        "MH1",
        order=1,
        equations="m = k*(w[1] - x); w = x + m; y = w[1] + m",
        coefficients=lambda A: {"k": -A},
    ),
    Topology(
        "ST1",
        order=1,
        equations="t = x - w[1]; w = w[1] + c*t; y = w - t",
        coefficients=lambda A: {"c": 1 + A},
    ),
)

TOPOLOGIES = {topology.name: topology for topology in _TOPOLOGIES}


def topologies_of_order(order: int) -> list[Topology]:
    return [topology for topology in _TOPOLOGIES if topology.order == order]
