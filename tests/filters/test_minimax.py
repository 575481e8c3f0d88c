"""The minimax families, against a published table and against solvers of another kind."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import optimize, signal

from hdlgen import Spec, design
from hdlgen.filters.variable_designs import variable_designs

# Band, error in dB: the all-pass's order at D = N - 1/2 and over a whole sample, and an FIR's taps.
REACHABLE = {
    (0.125, -60): (2, 2, 6),
    (0.125, -96): (3, 3, 8),
    (0.25, -60): (3, 4, 8),
    (0.25, -80): (4, 5, 10),
    (0.25, -96): (5, 6, 12),
    (0.4, -60): (8, 10, 20),
    (0.4, -80): (11, 13, 26),
    (0.4, -96): (13, 16, 32),
    (0.45, -60): (14, 19, 38),
    (0.45, -80): (21, 26, 52),
}


def error_db(b, a, delay, band, points=2000):
    """Against a true delay, from SciPy."""
    omega = 2 * np.pi * np.linspace(*band, points)
    response = signal.freqz(np.array(b, float), np.array(a, float), omega)[1]
    return 20 * np.log10(np.abs(response - np.exp(-1j * omega * float(delay))).max())


def design_error_db(result, band):
    return error_db(result.b, result.a, result.filter_delay, band)


def least_fir_error_db(taps, delay, band):
    """A linear program, with a 32-sided polygon for the error's circle, which is 0.04 dB off."""
    omega = 2 * np.pi * np.linspace(*band, 12 * taps)
    turns = np.exp(2j * np.pi * np.arange(32) / 32)
    slopes = np.exp(-1j * np.outer(omega, np.arange(taps) - delay))
    sides = (turns[:, None, None] * slopes).real.reshape(-1, taps)
    unity = {} if band[0] else {"A_eq": [[1] * taps + [0]], "b_eq": [1]}
    solution = optimize.linprog(
        np.eye(taps + 1)[-1],
        np.column_stack([sides, -np.ones(len(sides))]),
        turns.real.repeat(len(omega)),
        bounds=(None, None),
        **unity,
    )
    return 20 * np.log10(solution.fun)


def an_allpass_reaches(order, delay, edge, decibels):
    """With A turned back by the angle that a true delay gives it, the error is 2 |sin arg A|. A
    bound on that angle is linear in the coefficients, so a linear program decides it."""
    omega = 2 * np.pi * np.linspace(0, edge, 60 * order)
    turned = np.exp(-1j * np.outer(omega, np.arange(order + 1) + (delay - order) / 2))
    slope = np.tan(np.arcsin(10 ** (decibels / 20) / 2))
    sides = np.vstack([turned.imag / slope - turned.real, -turned.imag / slope - turned.real])
    found = optimize.linprog(np.zeros(order), sides[:, 1:], -sides[:, 0], bounds=(None, None))
    return found.success


@pytest.mark.parametrize(("edge", "budget_db"), REACHABLE)
def test_orders_are_those_of_the_table(edge, budget_db):
    fixed, run_time, taps = REACHABLE[edge, budget_db]
    request = {"band": edge, "max_error": f"{budget_db}dB"}
    for method, order, slack in ("allpass", fixed, 1), ("fir", taps - 1, 2):
        result = design(Spec(delay="100.5", method=method, **request))
        assert abs(result.order - order) <= slack
        assert design_error_db(result, (0, edge)) <= budget_db
    for method, order, slack in ("allpass", run_time, 1), ("fir", taps - 1, 2):
        variable = variable_designs(Spec(max_delay=100, method=method, **request))[0]
        assert abs(variable.tap_count - 1 - order) <= slack


@pytest.mark.parametrize(
    ("order", "delay", "band"),
    [(7, 3.3, (0, 0.25)), (18, 9.3, (0, 0.4)), (9, 4.8, (0.1, 0.35)), (11, 5.25, (1.1, 1.4))],
)
def test_an_fir_is_as_good_as_a_linear_program_finds(order, delay, band):
    result = design(Spec(delay=delay, method="fir", order=order, band=band if band[0] else band[1]))
    assert result.filter_delay == Fraction(str(delay))
    assert design_error_db(result, band) == pytest.approx(
        least_fir_error_db(order + 1, delay, band), abs=0.35
    )
    assert (sum(result.b) == 1) == (band[0] == 0)


@pytest.mark.parametrize(
    ("order", "delay", "edge"), [(2, 1.5, 0.125), (7, 6.3, 0.4), (12, 12.1, 0.45)]
)
def test_no_allpass_is_clearly_better(order, delay, edge):
    result = design(Spec(delay=delay, method="allpass", order=order, band=edge))
    assert result.b == result.a[::-1]
    assert result.stable
    reached = design_error_db(result, (0, edge))
    assert an_allpass_reaches(order, delay, edge, reached + 0.01)
    assert not an_allpass_reaches(order, delay, edge, reached - 0.35)


def test_a_half_delay_gives_the_filter_of_parks_and_mcclellan():
    result = design(Spec(delay=7.5, method="fir", order=15, band=(0.05, 0.4)))
    taps = signal.remez(16, [0.05, 0.4], [1], fs=1, grid_density=64)
    assert result.b == result.b[::-1]
    assert design_error_db(result, (0.05, 0.4)) == pytest.approx(
        error_db(taps, [1], 7.5, (0.05, 0.4)), abs=0.25
    )


@pytest.mark.parametrize(("method", "order"), [("allpass", 32), ("fir", 127)])
def test_the_longest_filters(method, order):
    result = design(Spec(delay=200.3, method=method, order=order, band=0.47))
    assert result.order == order
    assert design_error_db(result, (0, 0.47)) < -75
