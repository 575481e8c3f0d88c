"""This sums the endless rest of a response, in a time that hardly depends on how long it rings.

Once its input has passed, a response h obeys a * h = 0. Its tail is then r/a, where the
polynomial r comes from the last N samples and N is the order of a. In doubles, that recursion
can lose every digit. So the tail is moved to a better basis first.

The Schur-Cohn step-down takes a = a_N to a_(N-1), ... a_0, with a reflection coefficient k_m at
each order. With b_m for a_m reversed, the responses b_m/a for m < N are orthogonal, and have the
energies E_m = 1 / prod (1 - k_i^2) over i > m. They are also the states of a lattice of
rotations (Gray and Markel). In that basis, scaled to unit energy, the tail is

    h[n] = c A^n x,    with |x|^2 its energy, and |A| <= 1.

x is found in ball arithmetic. As A shrinks every vector, its powers are safe in doubles, and
whole blocks of samples come from one matrix product.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from flint import arb, arb_mat, ctx
from numpy.typing import NDArray

from hdlgen.arrays import Floats
from hdlgen.filters.polynomials import Polynomial, to_fmpq

_RELATIVE_REST = 1e-8
_LONGEST_BLOCK = 256
_ACCURATE_BITS = 160


class Sums(NamedTuple):
    """Each has an entry for each response."""

    magnitudes: Floats
    """These bound the L1 norms from above."""
    squares: Floats
    values: Floats


def tail_sums(denominator: Polynomial, last_samples: NDArray[Any], fraction_bits: int = 0) -> Sums:
    """Sums what follows `last_samples`, which has a column for each response and a row for each
    order of the stable `denominator`, oldest first. They are doubles, or long integers."""
    order, count = last_samples.shape
    # A polynomial in z^-spacing runs that many separate recursions, interleaved.
    spacing = math.gcd(*(k for k, value in enumerate(denominator) if value))
    if not spacing or not count:
        return Sums(*np.zeros((3, count)))
    a = denominator[: max(k for k, value in enumerate(denominator) if value) + 1]
    phases = last_samples[order - (len(a) - 1) :].reshape(-1, spacing * count)
    sums = _lattice(a[::spacing]).sums(phases, fraction_bits)
    return Sums(*(each.reshape(spacing, count).sum(axis=0) for each in sums))


def recursion_gain(denominator: Polynomial) -> float:
    """Gives an upper bound on the L1 norm of 1/a, for a stable a."""
    impulse = np.zeros((len(denominator) - 1, 1))
    impulse[-1:] = 1
    return 1 + float(tail_sums(denominator, impulse).magnitudes[0])


@dataclass(frozen=True)
class _Lattice:
    precision: int
    to_states: arb_mat
    """It takes the last samples to x."""
    outputs: Floats
    """These are the rows c A^n of one block."""
    jump: Floats
    """This is A to the power of the block's length."""
    reach: float
    """No tail has an L1 norm above this many times |x|."""
    block_error: float
    """In one block, doubles can add this many times |x| to the L1 norm."""

    def sums(self, last_samples: NDArray[Any], fraction_bits: int) -> Sums:
        with ctx.workprec(self.precision):
            exact = self.to_states * arb_mat(last_samples.tolist()) / (1 << fraction_bits)
        states = np.array(list(map(float, exact.entries()))).reshape(last_samples.shape)
        squares = (states**2).sum(axis=0)
        magnitudes, values = np.zeros((2, len(squares)))
        lengths = np.sqrt(squares)
        while (self.reach * lengths > _RELATIVE_REST * magnitudes).any():
            block = self.outputs @ states
            magnitudes += np.abs(block).sum(axis=0) + self.block_error * lengths
            values += block.sum(axis=0)
            states = self.jump @ states
            lengths = np.linalg.norm(states, axis=0)
        return Sums(magnitudes + self.reach * lengths, squares, values)


@lru_cache(maxsize=256)
def _lattice(a: Polynomial) -> _Lattice:
    precision = 2 * _ACCURATE_BITS
    while (basis := _basis(a, precision)) is None:
        precision *= 2
    reflections, to_states = basis
    jump, outputs = _rotations(reflections)

    # The first m samples have an energy of at most |x|^2, and so an L1 norm of sqrt(m) |x|. Once
    # |A^m| is under a half, each further m samples have less than half as much.
    power, length = jump, 1
    while np.linalg.norm(power) > 0.4:
        power, length = power @ power, 2 * length
    reach = 2 * math.sqrt(length)

    while len(outputs) < min(16 * length, _LONGEST_BLOCK):
        outputs, jump = np.vstack([outputs, outputs @ jump]), jump @ jump
    # A product of two matrices of norm 1 is off by at most N^2 2^-53, and A^n by n times that.
    # With a margin for A's and x's own rounding, this bounds the error of each row and of the
    # jump. The former counts once for each sample, and the latter through the tail that follows.
    error = len(outputs) * (len(a) + 2) ** 2 * 2.0**-50
    return _Lattice(precision, to_states, outputs, jump, reach, (len(outputs) + reach) * error)


def _basis(a: Polynomial, precision: int) -> tuple[list[tuple[float, float]], arb_mat] | None:
    """Gives each k_m with sqrt(1 - k_m^2) and the matrix for x, or None if they need more bits."""
    order = len(a) - 1
    with ctx.workprec(precision):
        top = current = [arb(to_fmpq(value)) for value in a]
        reflections, columns, energy = [], [], arb(1)
        while len(current) > 1:
            k = current[-1]
            cosine_squared = 1 - k * k
            if cosine_squared.rel_accuracy_bits() < _ACCURATE_BITS:
                return None
            if not cosine_squared > 0:
                raise ArithmeticError("an unstable recursion has no bound")
            reflections.append((float(k), float(cosine_squared.sqrt())))
            pairs = zip(current[:-1], reversed(current), strict=False)
            current = [(value - k * mirrored) / cosine_squared for value, mirrored in pairs]
            energy /= cosine_squared
            scale = energy.rsqrt()
            columns.append([v * scale for v in reversed(current)] + [0] * (order - len(current)))
        # r[n] = -sum a[k] h[n-k], over the k that reach back before the tail.
        residuals = arb_mat(
            [[-top[order + n - j] if j >= n else 0 for j in range(order)] for n in range(order)]
        )
        to_states = arb_mat(columns[::-1]).transpose().solve(residuals, nonstop=True)
    accurate = all(entry.rad() < 2.0**-_ACCURATE_BITS for entry in to_states.entries())
    return (reflections[::-1], to_states) if accurate else None


def _rotations(reflections: list[tuple[float, float]]) -> tuple[Floats, Floats]:
    """Gives A and c, the transposes of the lattice's update and of its response to an impulse."""
    order = len(reflections)
    *states, forward = np.identity(order + 1)
    following = np.zeros((order + 1, order + 1))
    for m, (sine, cosine) in reversed(list(enumerate(reflections))):
        following[m + 1] = sine * forward + cosine * states[m]
        forward = cosine * forward - sine * states[m]
    following[0] = forward
    return following[:order, :order].T, following[:order, order:].T
