"""Impulse responses with a proven bound on what they leave out.

For any finite guess g of the response h = b/a, the residual r = b - a g is a polynomial and
h - g = r/a, so |h - g| <= |r| |1/a| in the L1 norm. That covers the series' tail and the
rounding of g alike. With b = 1 it also bounds |1/a| itself: |1/a| <= |g| / (1 - |r|).
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate
from operator import mul

from hdlgen.filters.polynomials import Polynomial
from hdlgen.filters.transfer import Transfer

ROUND_UP = 1 + 2.0**-40
"""Keeps a bound a bound through a few thousand floating-point operations."""

_BATCH = 16


@dataclass(frozen=True)
class ImpulseResponse:
    samples: tuple[float, ...]
    remainder: float
    """Bounds the L1 distance from `samples` to the true, endless response."""

    @property
    def l1_norm(self) -> float:
        """An upper bound."""
        return (math.fsum(map(abs, self.samples)) + self.remainder) * ROUND_UP

    def decay_samples(self, level: float) -> int:
        """The first n such that the response from n on sums to less than `level` in magnitude."""
        tails = accumulate(map(abs, reversed(self.samples)), initial=self.remainder)
        return sum(tail * ROUND_UP >= level for tail in tails)


def impulse_response(
    transfer: Transfer, tolerance: float, stop_above: float = math.inf
) -> ImpulseResponse:
    """The response of a stable filter, with a remainder of at most `tolerance`.

    Gives up early, with a large remainder, once the L1 norm has passed `stop_above`.
    """
    gain = recursion_gain(transfer.a)
    bits = 96 + 2 * math.ceil(math.log2(gain)) + math.ceil(-math.log2(tolerance))
    return _response(transfer, bits, gain, tolerance, stop_above)


@lru_cache(maxsize=256)
def recursion_gain(a: Polynomial) -> float:
    """An upper bound on the L1 norm of 1/a, for a stable a."""
    # The bound is at most 2^14 per pole for the poles that are accepted.
    bits, residual = 96 + 32 * len(a), 2.0**-8
    guess = _response(Transfer((Fraction(1),), a), bits, 1.0, residual, math.inf)
    return guess.l1_norm / (1 - residual)


def _response(
    transfer: Transfer, bits: int, residual_gain: float, tolerance: float, stop_above: float
) -> ImpulseResponse:
    one = 1 << bits
    order = len(transfer.a) - 1
    feedback = float(sum(map(abs, transfer.a[1:])))
    stream = _fixed_point_response(transfer, bits)
    samples = [next(stream) / one for _ in range(transfer.order + 1)]
    total = sum(map(abs, samples))
    while True:
        # Within the guess, the residual is each step's rounding; past it, the last state.
        rounding = len(samples) * (2 + order * total) * 2.0**-bits
        state = feedback * math.fsum(map(abs, samples[len(samples) - order :]))
        remainder = (rounding + state) * residual_gain * ROUND_UP
        if remainder <= tolerance or total > stop_above:
            return ImpulseResponse(tuple(samples), remainder)
        batch = [next(stream) / one for _ in range(_BATCH)]
        samples += batch
        total += sum(map(abs, batch))


def _fixed_point_response(transfer: Transfer, bits: int) -> Iterator[int]:
    b = [(value.numerator << bits) // value.denominator for value in reversed(transfer.b)]
    a = [(value.numerator << bits) // value.denominator for value in transfer.a[1:]]
    recent = [0] * len(a)
    while True:
        sample = (b.pop() if b else 0) - (sum(map(mul, a, recent)) >> bits)
        recent = [sample, *recent[:-1]]
        yield sample
