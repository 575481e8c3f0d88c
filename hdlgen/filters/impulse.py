"""These impulse responses have a proven bound on what they leave out.

For any finite guess g of the response h = b/a, the residual r = b - a g is a polynomial and
h - g = r/a, so |h - g| <= |r| |1/a| in the L1 norm. That covers the series' tail and the
rounding of g alike.
"""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, islice

import numpy as np

from hdlgen.filters.tails import recursion_gain, tail_sums
from hdlgen.filters.transfer import Transfer

ROUND_UP = 1 + 2.0**-40
"""This factor keeps a bound a bound through a few thousand floating-point operations."""

_BATCH = 16


@dataclass(frozen=True)
class ImpulseResponse:
    samples: tuple[float, ...]
    remainder: float
    """This bounds the L1 distance from `samples` to the true, endless response."""

    def decay_samples(self, level: float) -> int:
        """Gives the first n from which the response sums to less than `level` in magnitude."""
        tails = accumulate(map(abs, reversed(self.samples)), initial=self.remainder)
        return sum(tail * ROUND_UP >= level for tail in tails)


def impulse_response(transfer: Transfer, tolerance: float) -> ImpulseResponse:
    """Gives the response of a stable filter, with a remainder of at most `tolerance`."""
    guess = _Guess(transfer, tolerance)
    feedback, order = float(sum(map(abs, transfer.a[1:]))), len(transfer.a) - 1
    samples = guess.in_floats(guess.next(transfer.order + 1))
    total = sum(map(abs, samples))
    while True:
        # Past the guess, the residual is what the recursion makes of its last samples.
        state = feedback * math.fsum(map(abs, samples[len(samples) - order :]))
        remainder = (guess.rounding(len(samples), total) + state * guess.gain) * ROUND_UP
        if remainder <= tolerance:
            return ImpulseResponse(tuple(samples), remainder)
        batch = guess.in_floats(guess.next(max(_BATCH, order)))
        samples += batch
        total += sum(map(abs, batch))


def l1_norm(transfer: Transfer, tolerance: float) -> float:
    """Bounds the sum of a stable filter's |h| from above. The excess is within `tolerance` and
    a few parts in a million."""
    guess, order = _Guess(transfer, tolerance), len(transfer.a) - 1
    words = guess.next(transfer.order + 1)
    head = math.fsum(map(abs, guess.in_floats(words)))
    last = np.array(words[len(words) - order :], dtype=object).reshape(order, 1)
    (tail,) = tail_sums(transfer.a, last, guess.bits).magnitudes
    return float(head + tail + guess.rounding(len(words), head)) * ROUND_UP


class _Guess:
    """This runs the recursion on integers with `bits` fraction bits."""

    def __init__(self, transfer: Transfer, tolerance: float) -> None:
        self.gain = recursion_gain(transfer.a)
        self.bits = 96 + 2 * math.ceil(math.log2(self.gain)) + math.ceil(-math.log2(tolerance))
        self._order = len(transfer.a) - 1
        self._words = self._run(transfer)

    def next(self, count: int) -> list[int]:
        return list(islice(self._words, count))

    def in_floats(self, words: Sequence[int]) -> list[float]:
        one = 1 << self.bits
        return [word / one for word in words]

    def rounding(self, count: int, total: float) -> float:
        """Gives what `count` samples cost in L1 distance, if their magnitudes sum to `total`.
        In each, b and the sum lose a last bit, and each a that much for each unit of its sample."""
        return count * (2 + self._order * total) * 2.0**-self.bits * self.gain

    def _run(self, transfer: Transfer) -> Iterator[int]:
        bits = self.bits
        b = [(value.numerator << bits) // value.denominator for value in reversed(transfer.b)]
        a = [(k, (v.numerator << bits) // v.denominator) for k, v in enumerate(transfer.a[1:]) if v]
        recent = deque([0] * self._order, maxlen=self._order)
        while True:
            word = (b.pop() if b else 0) - (sum([value * recent[k] for k, value in a]) >> bits)
            recent.appendleft(word)
            yield word
