"""Lawson's iteration, on problems whose least peak error is known in closed form."""

import numpy as np
import pytest

from hdlgen.filters.lawson import LinearFit


@pytest.mark.parametrize("degree", [2, 5, 9])
def test_the_smallest_monic_polynomial_is_chebyshevs(degree):
    powers = np.vander(np.cos(np.linspace(0, np.pi, 40 * degree + 1)), degree + 1) + 0j
    lower = LinearFit(powers[:, 0], powers[:, 1:]).minimax()
    assert 1 - 1e-9 <= np.abs(powers @ np.r_[1, lower]).max() * 2 ** (degree - 1) <= 1.02


def test_complex_errors_give_the_smallest_circle_around_some_points():
    points = np.r_[np.exp(2j * np.pi * np.arange(3) / 3), 0.5, 0.6, 0.7 + 0.1j] + (3 - 2j)
    x, y = LinearFit(points, np.tile([-1, -1j], (len(points), 1))).minimax()
    assert 1 - 1e-9 <= np.abs(points - complex(x, y)).max() <= 1.02
