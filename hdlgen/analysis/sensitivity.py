"""How much a structure's response moves when one of its coefficients does."""

from collections.abc import Collection
from dataclasses import dataclass
from enum import StrEnum
from itertools import compress

import numpy as np

from hdlgen.arrays import Floats
from hdlgen.graph.nodes import Graph
from hdlgen.graph.response import StateSpace, coefficient_values

_FREQUENCY_OFFSET = 1e-6


class Aspect(StrEnum):
    PHASE = "phase"
    """The phase is in radians."""
    PHASE_DELAY = "phase_delay"
    GROUP_DELAY = "group_delay"
    """Both delays are in samples."""
    MAGNITUDE = "magnitude"
    """The magnitude is in dB."""


@dataclass(frozen=True)
class Sensitivity:
    """The sensitivity of an aspect q to each coefficient m: |dq/dm| or, if relative, |m dq/dm|."""

    coefficients: tuple[str, ...]
    values: Floats
    """The sensitivities, by frequency and coefficient."""

    @property
    def worst_case(self) -> Floats:
        """The sensitivity at each frequency, with every coefficient off in its worst direction."""
        return self.values.sum(axis=1)

    @property
    def root_sum_square(self) -> Floats:
        return np.sqrt((self.values**2).sum(axis=1))


@dataclass(frozen=True)
class Sensitivities:
    """Relative sensitivity is the literature's measure. Fixed point makes absolute errors."""

    frequencies: Floats
    absolute: dict[Aspect, Sensitivity]
    relative: dict[Aspect, Sensitivity]


def sensitivities(
    graph: Graph, frequencies: Floats, *, allpass: bool, never_rounded: Collection[str] = ()
) -> Sensitivities:
    values = coefficient_values(graph)
    system = StateSpace.of(graph, values[None])
    at, above, below = (
        system.log_derivatives(frequencies + offset)[1]
        for offset in (0, _FREQUENCY_OFFSET, -_FREQUENCY_OFFSET)
    )
    slopes = {
        Aspect.PHASE: at.imag,
        Aspect.PHASE_DELAY: at.imag / (2 * np.pi * frequencies[:, None]),
        Aspect.GROUP_DELAY: (above.imag - below.imag) / (4 * np.pi * _FREQUENCY_OFFSET),
    }
    if not allpass:
        slopes[Aspect.MAGNITUDE] = at.real * (20 / np.log(10))
    kept = [name not in never_rounded for name in graph.coefficients]
    names = tuple(compress(graph.coefficients, kept))
    return Sensitivities(
        frequencies,
        absolute={q: Sensitivity(names, np.abs(s)[:, kept]) for q, s in slopes.items()},
        relative={q: Sensitivity(names, np.abs(s * values)[:, kept]) for q, s in slopes.items()},
    )
