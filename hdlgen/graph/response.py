"""A graph's frequency response and its derivatives, in floating point, for many coefficient sets.

With F the response from the input to a multiplier, and G that from the multiplier to the output,
dH/dm = F G. Frequencies are in cycles per sample.
"""

from dataclasses import dataclass

import numpy as np

from hdlgen.arrays import Complexes, Floats
from hdlgen.graph.algebra import evaluate
from hdlgen.graph.nodes import INPUT, Delay, Graph, Product


def coefficient_values(graph: Graph) -> Floats:
    return np.array([float(value) for value in graph.coefficients.values()])


@dataclass(frozen=True)
class StateSpace:
    """Each array has a row for each coefficient set, then one for each node, and a column for
    each state, for the input and for a disturbance at each multiplier."""

    states: Floats
    taps: Floats
    """The rows for the output, and then for each multiplier's operand."""

    @classmethod
    def of(cls, graph: Graph, coefficient_sets: Floats) -> "StateSpace":
        """A set has a value for each of the graph's coefficients, in their order."""
        delays = dict(graph.of_kind(Delay))
        by_coefficient = {node.coefficient: (name, node) for name, node in graph.of_kind(Product)}
        products = dict(by_coefficient[coefficient] for coefficient in graph.coefficients)
        columns = [*delays, INPUT, *products]
        batch = np.ones((len(coefficient_sets), 1))
        units = {name: batch * row for name, row in zip(columns, np.eye(len(columns)), strict=True)}
        factors = dict(zip(graph.coefficients, coefficient_sets.T[..., None], strict=True))
        values = evaluate(graph, units, lambda value, name: value * factors[name], injected=units)

        def rows(names: list[str]) -> Floats:
            shape = (len(names), len(coefficient_sets), len(columns))
            return np.array([values[name] for name in names]).reshape(shape).swapaxes(0, 1)

        return cls(
            states=rows([delay.source for delay in delays.values()]),
            taps=rows([graph.output, *(product.source for product in products.values())]),
        )

    def poles(self) -> Complexes:
        size = self.states.shape[1]
        return np.linalg.eigvals(self.states[..., :size]).astype(complex)

    def response(self, frequencies: Floats) -> Complexes:
        """Returns H, by coefficient set and frequency."""
        return self._solve(frequencies, taps=1, sources=1)[..., 0, 0]

    def log_derivatives(self, frequencies: Floats) -> tuple[Complexes, Complexes]:
        """Returns the first set's H by frequency, and d(ln H)/dm by frequency and coefficient."""
        count = self.taps.shape[1]
        paths = self._solve(frequencies, taps=count, sources=count)[0]
        response = paths[:, 0, 0]
        return response, paths[:, 1:, 0] * paths[:, 0, 1:] / response[:, None]

    def _solve(self, frequencies: Floats, taps: int, sources: int) -> Complexes:
        """Returns c (zI - A)^-1 B + D."""
        size = self.states.shape[1]
        states, rows = (array[:, None, :, : size + sources] for array in (self.states, self.taps))
        z = np.exp(2j * np.pi * frequencies)[:, None, None]
        reached = np.linalg.solve(z * np.eye(size) - states[..., :size], states[..., size:])
        return np.asarray(rows[:, :, :taps, :size] @ reached + rows[:, :, :taps, size:], complex)
