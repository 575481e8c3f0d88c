"""Frequency responses. Frequencies are in cycles per sample."""

import numpy as np
from numpy.typing import NDArray

from hdlgen.filters.transfer import Transfer

Floats = NDArray[np.float64]

USABLE_DELAY_ERROR = 0.01


def phase_delay(transfer: Transfer, frequencies: Floats) -> Floats:
    """In samples, at frequencies above zero.

    Summed root by root, which needs no unwrapping and stays accurate where evaluating the
    polynomials in floating point would not.
    """
    omega = 2 * np.pi * frequencies
    leading_zeros = len(transfer.b) - 1 - len(transfer.zeros)
    phase = _phase(transfer.zeros, omega) - _phase(transfer.poles, omega)
    return leading_zeros - phase / omega


def _phase(roots: tuple[complex, ...], omega: Floats) -> Floats:
    """The continuous phase of prod(1 - r z^-1), taken as zero at DC."""
    z_inverse = np.exp(-1j * omega)
    phase = np.zeros_like(omega)
    for root in roots:
        if abs(root) <= 1:
            phase += np.angle((1 - root * z_inverse) / (1 - root))
        else:
            phase += np.angle((1 - 1 / (root * z_inverse)) / (1 - 1 / root)) - omega
    return phase


def usable_band(transfer: Transfer, delay: float) -> float:
    """The frequency up to which the phase delay stays within 0.01 sample of `delay`."""
    frequencies = np.geomspace(1e-7, 0.5, 2000)
    edge = 0.0
    for _ in range(2):
        outside = np.abs(phase_delay(transfer, frequencies) - delay) > USABLE_DELAY_ERROR
        if not outside.any():
            return float(frequencies[-1])
        first = int(outside.argmax())
        if first == 0:
            break
        edge = float(frequencies[first - 1])
        frequencies = np.linspace(edge, frequencies[first], 1000)
    return float(f"{edge:.4g}")
