"""These are frequency responses, with frequencies in cycles per sample.

They are summed root by root, which needs no unwrapping and stays accurate where evaluating the
polynomials in floating point would not.
"""

import math
from collections.abc import Callable

import numpy as np

from hdlgen.arrays import Complexes, Floats
from hdlgen.filters.transfer import Transfer
from hdlgen.spec.quantities import Band, nyquist_zone

DB_PER_NEPER = 20 / math.log(10)
FLAT_GAIN_DB = 0.1

# Phase delay has a limit at DC but no value, and a zero at Nyquist has no phase.
_NEAR_DC = 1e-4
_NEAR_NYQUIST = 1e-9
_SILENCE = 1e-15


def grid(band: Band, count: int = 512) -> Floats:
    return _off_the_ends(np.linspace(band.low, band.high, count), band)


def crowded_grid(band: Band, count: int) -> Floats:
    """The points crowd towards the band's edges, as the ripples of a minimax error do. DC is no
    edge: the band goes on in the negative frequencies."""
    places = np.sin(np.linspace(-np.pi / 2 if band.low else 0, np.pi / 2, count))
    places = (places + 1) / 2 if band.low else places
    return _off_the_ends(band.low + places * (band.high - band.low), band)


def _off_the_ends(frequencies: Floats, band: Band) -> Floats:
    top = nyquist_zone(band.low).high
    return frequencies.clip(max(band.high * _NEAR_DC * (not band.low), 1e-10), top - _NEAR_NYQUIST)


def gain_db(transfer: Transfer, frequencies: Floats) -> Floats:
    return log_response(transfer, frequencies).real * DB_PER_NEPER


def delay_error(transfer: Transfer, delay: float, frequencies: Floats) -> Floats:
    """Gives the phase delay less `delay`, in samples. It drops whole turns at the first point."""
    omega = 2 * np.pi * frequencies
    phase_error: Floats = log_response(transfer, frequencies).imag + omega * delay
    return (2 * np.pi * round(phase_error[0] / (2 * np.pi)) - phase_error) / omega


def group_delay(transfer: Transfer, frequencies: Floats) -> Floats:
    nudge = 1e-7
    above, below = (log_response(transfer, frequencies + s).imag for s in (nudge, -nudge))
    return (below - above) / (4 * np.pi * nudge)


def log_response(transfer: Transfer, frequencies: Floats) -> Complexes:
    """Gives ln H, with a continuous imaginary part."""
    omega = 2 * np.pi * frequencies
    lead = next((n for n, value in enumerate(transfer.b) if value), 0)
    scale = np.log(complex(transfer.b[lead] or _SILENCE)) - 1j * omega * lead
    total: Complexes = scale + _log_factors(transfer.zeros, omega)
    return total - _log_factors(transfer.poles, omega)


def _log_factors(roots: tuple[complex, ...], omega: Floats) -> Complexes:
    """Gives ln prod(1 - r/z). Each logarithm is in the right half plane, where it cannot jump."""
    z = np.exp(1j * omega)
    total = np.zeros_like(z)
    for root in roots:
        if abs(root) <= 1:
            total += np.log(1 - root / z + _SILENCE**2)
        else:
            total += np.log(1 - z / root) + np.log(-root) - 1j * omega
    return total


def usable_band(transfer: Transfer, delay: float, center: float, most_error: float) -> Band:
    """Gives the band around `center` in which the phase delay stays that close to `delay`."""
    return _band_within(lambda f: delay_error(transfer, delay, f), most_error, center)


def flat_gain_band(transfer: Transfer, center: float) -> Band:
    """Gives the band around `center` in which the gain stays within 0.1 dB of 1."""
    return _band_within(lambda f: gain_db(transfer, f), FLAT_GAIN_DB, center)


def _band_within(error: Callable[[Floats], Floats], most: float, center: float) -> Band:
    def edge(limit: float) -> float:
        frequencies = center + (limit - center) * np.geomspace(2e-7, 1, 2000)
        inside = center
        for _ in range(2):
            outside = np.abs(error(frequencies)) > most
            first = int(outside.argmax()) if outside.any() else len(frequencies)
            inside = float(frequencies[first - 1]) if first else inside
            if first in (0, len(frequencies)):
                break
            frequencies = np.linspace(inside, frequencies[first], 1000)
        return float(f"{inside:.4g}")

    bottom, top = nyquist_zone(center)
    return Band(edge(bottom or center * _NEAR_DC) if center else 0.0, edge(top - _NEAR_NYQUIST))


def peak_gain(transfer: Transfer) -> tuple[float, float]:
    """Gives the largest gain in dB, and its frequency."""
    frequencies = grid(Band(0, 0.5), 4097)
    gains = gain_db(transfer, frequencies)
    return float(gains.max()), round(float(frequencies[gains.argmax()]), 3)
