"""This finds how flat a filter is, from its shifted moments.

The moments sum h[k] (k-D)^n are the derivatives of H exp(jwD). Those of its logarithm follow from
them: the imaginary parts are the phase error's, and the real parts the log gain's.
"""

import math
from dataclasses import astuple, dataclass
from fractions import Fraction

from flint import acb, ctx

from hdlgen.filters.polynomials import Polynomial, to_fmpq
from hdlgen.filters.transfer import Transfer

_BITS = 1024
_FIRST_LOOK = 6
_ZERO = 1e-45  # A design with --center has 60 decimals.


@dataclass(frozen=True)
class Flatness:
    """It counts the conditions that the filter meets, as `--method mixed-flat` counts them.

    None means all: the phase is exactly linear, or the gain exactly 1.
    """

    phase: int | None
    magnitude: int | None

    def __str__(self) -> str:
        phase, magnitude = ("exact" if n is None else n for n in (self.phase, self.magnitude))
        return f"phase {phase}, magnitude {magnitude}"


def flatness(transfer: Transfer, delay: Fraction, center: Fraction) -> Flatness:
    # No filter of these orders can meet more conditions than this without meeting them all.
    most = 4 * (len(transfer.b) + len(transfer.a))
    # Most filters soon miss one of each kind.
    found = _among(_FIRST_LOOK, transfer, delay, center)
    return _among(most, transfer, delay, center) if None in astuple(found) else found


def _among(count: int, transfer: Transfer, delay: Fraction, center: Fraction) -> Flatness:
    with ctx.workprec(_BITS):
        numerator = _log_series(transfer.b, delay, center, count)
        denominator = _log_series(transfer.a, Fraction(0), center, count)
        series = [complex(b - a) for b, a in zip(numerator, denominator, strict=True)]
    phase, magnitude = [term.imag for term in series], [term.real for term in series]
    if not center:
        phase, magnitude = phase[1::2], magnitude[::2]
    return Flatness(_leading_zeros(phase), _leading_zeros(magnitude))


def _log_series(taps: Polynomial, delay: Fraction, center: Fraction, count: int) -> list[acb]:
    """Gives the Taylor coefficients in w, about the centre, of ln sum h[k] exp(-j (k-D) w)."""
    terms = [
        acb(to_fmpq(tap)) * acb(to_fmpq(-2 * (k - delay) * center)).exp_pi_i()
        for k, tap in enumerate(taps)
    ]
    rates = [acb(0, to_fmpq(delay - k)) for k in range(len(taps))]
    moments = []
    for n in range(count):
        moments.append(sum(terms, acb(0)))
        terms = [term * rate / (n + 1) for term, rate in zip(terms, rates, strict=True)]
    logs = [moments[0].log()]
    for n in range(1, count):
        earlier = sum((k * logs[k] * moments[n - k] for k in range(1, n)), acb(0))
        logs.append((moments[n] - earlier / n) / moments[0])
    return logs


def _leading_zeros(terms: list[float]) -> int | None:
    return next((n for n, t in enumerate(terms) if math.isnan(t) or abs(t) > _ZERO), None)
