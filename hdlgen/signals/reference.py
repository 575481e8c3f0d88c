"""The float reference runs the exact design, and knows nothing of the graph.

It is a `Model` with a kernel of its own. It counts in the output's LSBs, clipped but not rounded.
"""

import numpy as np

from hdlgen.arrays import Floats, Words
from hdlgen.filters.variable import VariableDesign
from hdlgen.fixed.formats import Format
from hdlgen.fixed.model import Line, Splice


class SettledSplice(Splice):
    """Once the whole samples have rested for as long as the datasheet says, it takes every tap
    from the input itself. So a core that settles later than it promises exceeds its bound."""

    def __init__(self, oldest_tap: int, columns: int) -> None:
        super().__init__(oldest_tap, columns)
        self._oldest_tap, self._wholes = oldest_tap, Line(oldest_tap, columns)

    def __call__(self, line: Words, newest: Words, wholes: Words) -> tuple[Words, Words]:
        spliced, rows = super().__call__(line, newest, wholes)
        past, first = self._wholes.extended(wholes)
        is_settled = np.ones(wholes.shape, bool)
        for start in range(first - self._oldest_tap, first):
            is_settled &= past[start : start + len(wholes)] == wholes
        return np.concatenate([line, spliced]), np.where(is_settled, newest, len(line) + rows)


def as_output(exact: Floats, limits: Format) -> Floats:
    """Takes values in the input's LSBs to the output's, and clips them to its range."""
    return np.ldexp(exact, limits.fraction_bits).clip(limits.lowest, limits.highest)


class ExactKernel:
    """Each output takes the taps and the exact coefficients of its own position. With feedback
    weights that add up to less than 1, doubles are good enough."""

    def __init__(self, design: VariableDesign, columns: int, limits: Format) -> None:
        self._design = design
        self.oldest_tap = design.tap_count - 1
        self._outputs: Floats = np.zeros((design.weights.shape[1] - design.tap_count, columns))
        self._limits = limits
        has_every_fraction = len(design.weights) >= design.fraction_count
        self._whole_table = design.weights.T.copy() if has_every_fraction else None

    def __call__(self, line: Words, newest: Words, fractions: Words) -> Floats:
        design, output = self._design, np.zeros(newest.shape)
        table, rows = self._whole_table, fractions
        if table is None:
            distinct, rows = np.unique(fractions, return_inverse=True)
            table, rows = design.weights_at(distinct).T.copy(), rows.reshape(fractions.shape)
        forward, feedback = np.split(table, [design.tap_count])
        for lag, weights in enumerate(forward):
            output += weights[rows] * np.take_along_axis(line, newest - lag, axis=0)
        if len(feedback) and len(output):
            output = self._fed_back(output, feedback, rows)
        return as_output(output, self._limits)

    def _fed_back(self, forward: Floats, feedback: Floats, rows: Words) -> Floats:
        """A recursion whose coefficients move is a banded triangular system of equations."""
        from scipy.linalg.lapack import dtbtrs  # Slow to load, and few cores need it.

        order = len(feedback)
        output = np.concatenate([self._outputs, forward])
        bands = np.zeros((order + 1, len(output)), order="F")
        for column, own in enumerate(rows.T):
            for lag, weights in enumerate(feedback, start=1):
                bands[lag, order - lag : -lag] = -weights[own]
            output[:, column], _ = dtbtrs(bands, output[:, column], uplo="L", diag="U")
        self._outputs = output[-order:]
        return output[order:]
