"""This estimates the mean error that rounding leaves on a busy signal.

A busy signal takes each value of its live bits equally often, but not every bit is live: a short
coefficient adds few bits to a product, and the samples may be left-justified. So each node is
followed as a grid. Its values are `offset` plus any multiple of a `spacing` s.

Rounding such a value down to a multiple of u > s loses one of 0, s, ... u - s, and `offset mod s`
besides. Making up u/2 for that leaves a mean error of s/2 - offset mod s, which is u/8 with two
live bits below u. If u <= s, no live bit is dropped: the error is the same in every sample, and
moves the result's offset.

Each mean error reaches the output through the DC gain from its node. The output's own rounding
counts too. It is even-handed on its ties, but the least offset tips all of them one way.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hdlgen.arrays import Floats, Words
from hdlgen.fixed.cutting import cut
from hdlgen.graph.editing import undelayed
from hdlgen.graph.feedforward import effects
from hdlgen.graph.nodes import Delay, Graph, Product, Sum, sources
from hdlgen.spec import Rounding

MAX_BIAS_LSB = 1 / 64
UNUSED_BITS = 4
"""The promise covers samples with up to this many zeros at their low end."""

BIAS_TARGETS_LSB = MAX_BIAS_LSB * np.array([1 / 4, *[3 / 4] * UNUSED_BITS])
"""Sizing aims for these, by unused bits. The margin is for signals that are not quite as busy as
the estimate takes them to be. It is widest where it is cheapest, and for the commonest input."""

_NEVER = 2.0**500
"""This is the spacing of a value that never changes. Unlike infinity, it leaves no NaN behind."""


@dataclass(frozen=True)
class Settings:
    """These are the coefficient sets of a core. Each array has an entry for each set."""

    coefficients: Mapping[str, Floats]
    lowest_bits: Mapping[str, Floats]
    """These are the weights of each coefficient's lowest bit that is set."""
    dc_gains: Mapping[str, Floats]
    """These lead from each node to the output."""

    @classmethod
    def without_loops(cls, graph: Graph, mantissas: Mapping[str, tuple[Words, int]]) -> "Settings":
        """Each variable of that graph has its mantissas there, with their fraction bits."""
        values = in_doubles(mantissas)
        return cls(
            values,
            {name: lowest_bits(*word) for name, word in mantissas.items()},
            {name: effect.sum(axis=0) for name, effect in effects(graph, values)},
        )


def in_doubles(mantissas: Mapping[str, tuple[Words, int]]) -> dict[str, Floats]:
    return {name: np.ldexp(words, -bits) for name, (words, bits) in mantissas.items()}


def lowest_bits(mantissas: Words, fraction_bits: int) -> Floats:
    """Gives the weight of each number's lowest bit that is set."""
    lowest = (mantissas & -mantissas).astype(float)
    return np.where(lowest, lowest * 2.0**-fraction_bits, _NEVER)


@dataclass(frozen=True, eq=False)
class _Grid:
    """Each array has a row for each number of unused bits, and a column for each setting."""

    spacing: Floats
    offset: Floats

    @cached_property
    def key(self) -> bytes:
        return self.spacing.tobytes() + self.offset.tobytes()

    def scaled(self, factor: Floats | float, factor_spacing: Floats | float) -> "_Grid":
        return _Grid(np.minimum(self.spacing * factor_spacing, _NEVER), self.offset * factor)

    def rounded(self, unit: float, mode: Rounding) -> tuple["_Grid", Floats]:
        """Rounds to multiples of `unit`, and gives the mean error. FLOOR has not yet made it up."""
        spacing, offset = self.spacing, self.offset
        lift = 0 if mode is Rounding.FLOOR else unit / 2
        beyond = offset % spacing
        if_live = lift - (unit - spacing) / 2 - beyond
        moved = np.floor((offset + lift) / unit) * unit
        live = spacing < unit
        if mode is Rounding.HALF_EVEN:
            if_live *= beyond != 0
            # If every value is a tie, they go up and down by turns, to the even multiples.
            all_tie = (spacing == unit) & (beyond == lift)
            if_live, live = np.where(all_tie, 0, if_live), live | all_tie
            spacing, moved = np.where(all_tie, 2 * unit, spacing), np.round(offset / unit) * unit
        grid = _Grid(np.maximum(spacing, unit), np.where(live, 0, moved))
        return grid, np.where(live, if_live, moved - offset)


class _Outcome(NamedTuple):
    grid: _Grid
    bias: Floats | float
    """The node's own rounding adds this much at the output."""


class BiasEstimator:
    """It remembers what each node gave, since sizing asks again with few wordlengths changed."""

    def __init__(self, graph: Graph, settings: Settings, output_scale: int) -> None:
        self._graph, self._settings, self._output_scale = graph, settings, output_scale
        spacings = np.exp2(np.arange(UNUSED_BITS + 1.0))[:, None]
        self._constant = _Grid(np.full_like(spacings, _NEVER), np.zeros_like(spacings))
        self._input = _Grid(spacings, self._constant.offset)
        self._reads = {
            name: [undelayed(graph, source)[0] for source in sources(node)]
            for name, node in graph.nodes.items()
            if not isinstance(node, Delay)
        }
        self._known: dict[object, _Outcome] = {}

    def bias_lsb(self, bits: Mapping[str, int], roundings: Mapping[str, Rounding]) -> Floats:
        """Gives the largest over the settings, for each number of unused bits from none up."""
        grids = dict.fromkeys(self._reads, self._constant)
        grids |= dict.fromkeys(self._graph.inputs, self._input)
        biases: dict[str, Floats | float] = {}
        # Each time round a loop makes its grid finer, until it has all the bits that are kept.
        refined = True
        while refined:
            refined = False
            for name, reads in self._reads.items():
                key = (
                    name,
                    bits[name],
                    roundings.get(name),
                    *((bits[r], grids[r].key) for r in reads),
                )
                if key not in self._known:
                    self._known[key] = self._outcome(
                        name, [grids[r] for r in reads], bits, roundings
                    )
                before, (grids[name], biases[name]) = grids[name], self._known[key]
                if not refined and grids[name] is not before:
                    refined = bool((grids[name].spacing < before.spacing).any())

        output = grids[undelayed(self._graph, self._graph.output)[0]]
        _, at_output = output.rounded(1 / self._output_scale, Rounding.HALF_EVEN)
        return np.abs(sum(biases.values(), at_output) * self._output_scale).max(axis=1)

    def _outcome(
        self,
        name: str,
        operands: list[_Grid],
        bits: Mapping[str, int],
        roundings: Mapping[str, Rounding],
    ) -> _Outcome:
        node, settings, unit = self._graph.nodes[name], self._settings, 2.0 ** -bits[name]
        if isinstance(node, Product):
            factor = node.coefficient
            grid = operands[0].scaled(settings.coefficients[factor], settings.lowest_bits[factor])
            if name not in roundings:
                return _Outcome(grid, 0)
            grid, error = grid.rounded(unit, roundings[name])
            return _Outcome(grid, error * settings.dc_gains[name])

        assert isinstance(node, Sum)
        dropped_bits = [bits[term.source] - term.shift - bits[name] for term in node.terms]
        parts, constant = cut(self._graph, node, dropped_bits, is_evened=name in roundings)
        spacing = self._constant.spacing
        offset = bias = self._constant.offset + constant * unit
        for (term, dropped, mode, is_lifted), operand in zip(parts, operands, strict=True):
            grid = operand.scaled(2.0**term.shift, 2.0**term.shift)
            if dropped > 0:
                lift = unit / 2 if is_lifted else 0
                grid, error = _Grid(grid.spacing, grid.offset + lift).rounded(unit, mode)
                bias = bias + term.sign * (error + lift)
            spacing, offset = np.minimum(spacing, grid.spacing), offset + term.sign * grid.offset
        return _Outcome(_Grid(spacing, offset), bias * settings.dc_gains[name])
