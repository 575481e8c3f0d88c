from fractions import Fraction
from math import comb, prod

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from hdlgen import Spec, design
from hdlgen.filters.families.thiran import thiran

orders = st.integers(1, 32)
offsets = st.fractions(Fraction(1, 50), 20, max_denominator=50)


def test_selesnicks_coefficients():
    result = design(Spec(delay=3.5, order=3, no_split=True))
    assert result.a == (1, Fraction(-1, 3), Fraction(1, 11), Fraction(-5, 429))
    assert result.b == result.a[::-1]


def test_matlabs_coefficients():
    a = design(Spec(delay=2.4, order=3)).a
    assert [float(f"{float(value):.4g}") for value in a] == [1, 0.5294, -0.04813, 0.004159]


def test_selesnicks_pulse_comes_out_three_and_a_half_samples_later():
    def pulse(n):
        window = 0.42 - 0.5 * np.cos(2 * np.pi * n / 60) + 0.08 * np.cos(4 * np.pi * n / 60)
        return np.where((n >= 0) & (n <= 60), window, 0) * np.cos(0.2 * np.pi * n)

    n = np.arange(80)
    transfer = thiran(3, Fraction(7, 2))
    output = signal.lfilter(np.array(transfer.b, float), np.array(transfer.a, float), pulse(n))
    assert np.abs(output - pulse(n - 3.5)).max() < 1e-3


@given(orders, offsets)
def test_the_closed_form(order, offset):
    def rising(x, n):
        return prod(x + i for i in range(n))

    delay = order - 1 + offset
    assert thiran(order, delay).a == tuple(
        (-1) ** n * comb(order, n) * Fraction(rising(delay - order, n)) / rising(delay + 1, n)
        for n in range(order + 1)
    )


@pytest.mark.parametrize("order", [1, 2, 3, 8, 20, 32])
def test_stability_turns_exactly_at_one_below_the_order(order):
    hair = Fraction(1, 10**30)
    assert thiran(order, order - 1 + hair).stable
    assert not thiran(order, Fraction(order - 1)).stable
    assert not thiran(order, order - 1 - hair).stable


def test_poles_are_right_where_float_root_finding_is_not():
    transfer = thiran(20, Fraction("100.3"))
    assert transfer.stable
    assert transfer.pole_radius < 1
    assert np.prod(transfer.poles).real == pytest.approx(float(transfer.a[-1]), rel=1e-12)
    assert sum(transfer.poles).real == pytest.approx(float(-transfer.a[1]), rel=1e-12)


def test_a_known_pole():
    assert thiran(2, Fraction(3, 2)).poles[0] == pytest.approx(-0.462, abs=5e-4)


@pytest.mark.parametrize(
    ("options", "order", "bulk_delay"),
    [
        ({"delay": "2.3"}, 2, 0),
        ({"delay": "2.5"}, 2, 1),
        ({"delay": "1.5"}, 2, 0),
        ({"delay": "1.49"}, 1, 0),
        ({"delay": "0.2"}, 1, 0),
        ({"delay": "100.7", "order": 4}, 4, 97),
        ({"delay": "3.1", "order": 4}, 4, 0),
        ({"delay": "10", "no_split": True}, 2, 0),
        ({"delay": "10"}, 0, 10),
        ({"delay": "1", "order": 5, "no_split": True}, 0, 1),
        ({"delay": "0"}, 0, 0),
    ],
)
def test_the_split(options, order, bulk_delay):
    result = design(Spec(**options))
    assert (result.order, result.bulk_delay) == (order, bulk_delay)


@pytest.mark.parametrize(("delay", "order"), [(0.4, 1), (2.3, 2), (3.5, 4), (8.4, 8)])
def test_the_usable_band_ends_where_the_phase_delay_is_a_hundredth_off(delay, order):
    result = design(Spec(delay=delay, order=order))
    omega = 2 * np.pi * np.linspace(1e-4, result.usable_band.high, 500)
    _, response = signal.freqz(np.array(result.b, float), np.array(result.a, float), omega)
    error = np.abs(-np.unwrap(np.angle(response)) / omega - delay)
    assert error.argmax() == len(error) - 1
    assert error[-1] == pytest.approx(0.01, rel=5e-3)
