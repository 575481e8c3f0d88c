"""Lawson's iteration finds the least peak error by weighted least squares.

The errors e_i(x) are real or complex, and the aim is the x with the least max |e_i|. For weights
w_i >= 0 that add up to 1, let x_w be the x with the least sum w_i |e_i|^2. A weighted mean is at
most the largest of its terms, so with x* for the best x,

    sum w_i |e_i(x_w)|^2  <=  sum w_i |e_i(x*)|^2  <=  max |e_i(x*)|^2  <=  max |e_i(x_w)|^2.

Each fit thus brackets the least peak, between its own weighted rms and its own peak. The two meet
when all the weight lies on peaks of one height. To get there, each weight is multiplied by its last
error, which moves weight from the small errors to the large ones. The bracket says when to stop.

SciPy's `remez` fits only linear phase, and a linear program is a hundred times slower at 128 taps.
"""

from collections.abc import Callable

import numpy as np

from hdlgen.arrays import Complexes, Floats

WEAKEST_DIRECTION = 1e-11
"""A direction that moves the errors less than this share of the strongest is left at zero. A fit
would go a huge way along it."""

_ITERATIONS = 60
_CLOSE_ENOUGH = 1.02

# No weight dies out altogether, since a peak may still move there.
_LEAST_WEIGHT = 1e-9

WeightedFit = Callable[[Floats], tuple[Floats, Floats]]
"""It takes the weights, and gives the least-squares solution and the magnitudes of its errors."""


def lawson(fit: WeightedFit, error_count: int, *, keep_last: bool = False) -> Floats:
    """Gives the solution with the least peak error, or the last one if `keep_last` is set."""
    weights = np.full(error_count, 1 / error_count)
    best, least = None, np.inf
    for _ in range(_ITERATIONS):
        solution, errors = fit(weights)
        if best is None or errors.max() < least or keep_last:
            best, least = solution, errors.max()
        if least <= _CLOSE_ENOUGH * np.sqrt(weights @ errors**2):
            break
        weights = weights * errors
        weights = weights / weights.sum() + _LEAST_WEIGHT
    assert best is not None
    return best


class LinearFit:
    """This fits a real x to errors that are linear in it: `errors + slopes @ x`."""

    def __init__(self, errors: Complexes, slopes: Complexes) -> None:
        self._errors = np.r_[errors.real, errors.imag]
        # Fitting in an orthonormal basis leaves the many weighted fits well conditioned.
        basis, sizes, directions = np.linalg.svd(
            np.vstack([slopes.real, slopes.imag]), full_matrices=False
        )
        kept = sizes > WEAKEST_DIRECTION * sizes[0]
        self._basis, self._sizes, self._directions = basis[:, kept], sizes[kept], directions[kept]

    def minimax(self, damping: float = 0) -> Floats:
        """Gives the x with the least peak error. Each weighted fit also pays `damping` |x|^2."""
        penalty = np.diag(damping / self._sizes**2)

        def fit(weights: Floats) -> tuple[Floats, Floats]:
            roots = np.tile(np.sqrt(weights), 2)
            rows = self._basis * roots[:, None]
            solution = np.linalg.solve(rows.T @ rows + penalty, -(self._errors * roots) @ rows)
            return solution, np.hypot(*np.split(self._errors + self._basis @ solution, 2))

        # A damped fit trades its peak against its size, so only the last has the right balance.
        in_basis = lawson(fit, len(self._errors) // 2, keep_last=damping > 0)
        return self._directions.T @ (in_basis / self._sizes)
