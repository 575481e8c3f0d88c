"""This measures how far a filter is from a true delay, and how far it may be.

All three measures come from the ratio R = H(f) / exp(-2 pi j f D), which is 1 for a true delay.
"""

import math
from typing import NamedTuple

import numpy as np

from hdlgen.arrays import Complexes, Floats
from hdlgen.filters.frequency import DB_PER_NEPER, crowded_grid, log_response
from hdlgen.filters.transfer import Transfer
from hdlgen.spec import AUTO, Spec
from hdlgen.spec.quantities import Band
from hdlgen.spec.resolution import half_code, resolution_error

EXACT_DB = -300.0
"""This stands for no error at all, since JSON has no infinity."""

DEFAULT_GAIN_BUDGET_DB = 0.1

_POINTS_PER_ORDER = 32
_LEAST_POINTS = 1024
_MOST_VALUES = 1 << 22
_VALUES_AT_ONCE = 1 << 18


class Deviation(NamedTuple):
    """These are the largest errors in a band. In a budget, an infinite one sets no limit."""

    delay_samples: float
    gain_db: float
    response: float
    """This is |R - 1|, a tone's error, as a share of its amplitude."""

    def within(self, budget: "Deviation") -> bool:
        return self.in_budgets(budget) <= 1

    def in_budgets(self, budget: "Deviation") -> float:
        """Gives the largest share of a budget that it takes."""
        return max(own / most for own, most in zip(self, budget, strict=True))

    @property
    def response_db(self) -> float:
        return in_decibels(self.response)


def in_decibels(error: float) -> float:
    """The result is rounded up to a hundredth."""
    return max(EXACT_DB, math.ceil(2000 * math.log10(error)) / 100) if error else EXACT_DB


class WorstCase(NamedTuple):
    deviation: Deviation
    frequency: float
    delay: float
    """The response error is largest at this delay and that `frequency`."""


def budget_of(spec: Spec) -> Deviation:
    """Gives the filter's budget, which is what `--delay-bits auto` leaves of the request's.

    Under a budget for the delay alone, the gain may be off by a tenth of a decibel.
    """
    response, delay, gain = spec.response_budget, spec.delay_budget_samples, spec.gain_budget_db
    if spec.delay_bits == AUTO and (band := spec.band_of_interest):
        port_db = in_decibels(resolution_error(spec.port_fraction_bits, band.high))
        response = response and response - 10 ** (port_db / 20)
        delay = delay and delay - half_code(spec.port_fraction_bits)
    if response is not None:
        # The error is stated in hundredths of a decibel, rounded up, and that has to be within it.
        response = 10 ** ((math.floor(round(2000 * math.log10(response), 6)) - 0.01) / 2000)
    elif delay is not None:
        gain = gain or DEFAULT_GAIN_BUDGET_DB
    return Deviation(delay or math.inf, gain or math.inf, response or math.inf)


def deviation(transfer: Transfer, delay: float, band: Band) -> Deviation:
    return worst_case(transfer, delay, band).deviation


def worst_case(transfer: Transfer, delay: float, band: Band) -> WorstCase:
    frequencies = crowded_grid(band, max(_LEAST_POINTS, _POINTS_PER_ORDER * transfer.order))
    log_ratio = log_response(transfer, frequencies) + 2j * np.pi * frequencies * delay
    ratio, phase = np.exp(log_ratio[None]), log_ratio.imag[None]
    return _worst(ratio, phase, frequencies, np.array([delay]), transfer.order)


def worst_of_many(
    weights: Floats, tap_count: int, delays: Floats, band: Band, most_values: int = _MOST_VALUES
) -> WorstCase:
    """Takes a filter for each delay, as a row of `weights` like those of a variable design."""
    order = tap_count - 1
    points = max(_LEAST_POINTS, _POINTS_PER_ORDER * order)
    frequencies = crowded_grid(band, min(points, max(most_values // len(delays), 12 * tap_count)))
    powers = np.exp(-2j * np.pi * np.outer(np.arange(tap_count), frequencies))
    cases = []
    for some in np.array_split(
        np.arange(len(delays)), -(-len(delays) * len(frequencies) // _VALUES_AT_ONCE)
    ):
        taps, feedback = np.split(weights[some], [tap_count], axis=1)
        ratio = taps @ powers * np.exp(2j * np.pi * np.outer(delays[some], frequencies))
        if feedback.size:
            ratio /= 1 - feedback @ powers[1 : 1 + feedback.shape[1]]
        phase = np.angle(ratio)
        phase = np.unwrap(phase) if np.abs(phase).max() > np.pi / 2 else phase
        cases.append(_worst(ratio, phase, frequencies, delays[some], order))
    largest = Deviation(*map(max, zip(*(case.deviation for case in cases), strict=True)))
    return max(cases, key=lambda case: case.deviation.response)._replace(deviation=largest)


def _worst(
    ratio: Complexes, phase: Floats, frequencies: Floats, delays: Floats, order: int
) -> WorstCase:
    """`ratio` has a row for each delay, and its `phase` is continuous along that."""
    turns = np.rint(phase[:, :1] / (2 * np.pi))
    delay_errors = np.abs(phase - 2 * np.pi * turns).max(axis=0) / (2 * np.pi * frequencies)
    errors, gains = np.abs(ratio - 1), np.abs(ratio)
    row, column = np.unravel_index(errors.argmax(), errors.shape)
    reached = Deviation(
        float(delay_errors.max()),
        # What the roots' last digits leave of an all-pass's 0 dB is no error.
        round(max(abs(math.log(g + 1e-30)) for g in (gains.min(), gains.max())) * DB_PER_NEPER, 10),
        float(errors[row, column]) * ripple_margin(order, len(frequencies)),
    )
    return WorstCase(reached, float(frequencies[column]), float(delays[row]))


def ripple_margin(order: int, points: int) -> float:
    """Between the points of a crowded grid, a ripple of this order can rise by this much (Ehlich
    and Zeller's bound for a polynomial, which the error all but is)."""
    return 1 / math.cos(math.pi * order / (2 * points))


def allowances(budget: Deviation, frequencies: Floats) -> tuple[Floats, Floats]:
    """Gives how far the real and the imaginary part of R - 1 may go. The ellipse with those half
    axes lies inside all three budgets, for errors that are small."""
    gain = min(budget.response, budget.gain_db / DB_PER_NEPER, 1)
    phase = np.minimum(min(budget.response, 1), 2 * np.pi * frequencies * budget.delay_samples)
    return np.full_like(phase, gain), phase


def in_allowances(errors: Complexes, budget: Deviation, frequencies: Floats) -> Complexes:
    """`errors` has a row for each frequency. A magnitude of up to 1 is within the budget."""
    gain, phase = allowances(budget, frequencies)
    return np.asarray(errors.real.T / gain + 1j * errors.imag.T / phase, complex).T
