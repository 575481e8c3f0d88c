from fractions import Fraction

import pytest

from hdlgen.filters.families.thiran import thiran
from hdlgen.filters.impulse import impulse_response, recursion_gain
from hdlgen.filters.transfer import Transfer


@pytest.mark.parametrize(
    "pole", [Fraction(0), Fraction(1, 3), Fraction(-9, 10), Fraction(999, 1000)]
)
@pytest.mark.parametrize("tolerance", [0.1, 1e-9])
def test_a_first_order_allpass_has_a_norm_of_one_plus_twice_its_pole(pole, tolerance):
    norm = impulse_response(Transfer.allpass((Fraction(1), -pole)), tolerance).l1_norm
    assert 1 + 2 * abs(pole) <= norm <= 1 + 2 * abs(pole) + 1.01 * tolerance


def test_the_gain_of_an_ill_conditioned_recursion():
    # A low-pass that barely rings has an L1 norm just above its DC gain.
    a = thiran(20, Fraction("100.3")).a
    assert 1 / sum(a) <= recursion_gain(a) <= 1.02 / sum(a)


def test_the_decay_of_a_geometric_series():
    halving = Transfer((Fraction(1),), (Fraction(1), Fraction(-1, 2)))
    # From n on, it sums to 2^(1-n).
    assert impulse_response(halving, 1e-9).decay_samples(0.001) == 11
