"""Rounding to short coefficients, against trying every set."""

from fractions import Fraction
from itertools import product

import numpy as np
import pytest

from hdlgen.filters.ties import Ties
from hdlgen.planning.search.short_coefficients import LinearError

# The columns are nearly parallel, so one coefficient can make up for another.
SLOPES = 300.0 * np.vander(np.linspace(0.8, 1, 20), 3) + 0j
EXACT = np.array([0.4321, -0.7123, 0.2537])


def peak(values):
    return np.abs(SLOPES @ (np.array(values, float) - EXACT)).max()


def some_set_will_do(bits):
    mantissas = np.rint(EXACT * 2**bits) + list(product(range(-12, 13), repeat=3))
    return np.abs((mantissas / 2**bits - EXACT) @ SLOPES.T).max(axis=1).min() <= 1


@pytest.mark.parametrize("true_peaks", [None, lambda sets: np.array(list(map(peak, sets)))])
def test_the_fewest_bits_are_those_of_an_exhaustive_search(true_peaks):
    error = LinearError(EXACT, np.zeros(20, complex), SLOPES, Ties.none(3), true_peaks)
    values = next(error.with_few_bits(None))
    fewest = next(filter(some_set_will_do, range(1, 20)))
    assert peak(values) <= 1 < peak(np.rint(EXACT * 2**fewest) / 2**fewest)
    assert max(value.denominator for value in values) == 2**fewest


def test_short_taps_keep_their_symmetry_and_their_sum():
    taps = np.array([-0.0813, 0.5813, 0.5813, -0.0813])
    ties = Ties.of_taps(taps, mirror=1, total=1)
    error = LinearError(taps, np.zeros(4, complex), 400 * np.eye(4) + 0j, ties)
    # Within 1/400 of -0.0813 lies no number of two signed digits, and -21/256 is the shortest.
    outer = Fraction(-21, 256)
    expected = [outer, Fraction(1, 2) - outer, Fraction(1, 2) - outer, outer]
    assert next(error.with_few_bits(None)) == next(error.with_few_digits()) == expected
