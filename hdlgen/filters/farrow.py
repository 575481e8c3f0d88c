"""Farrow filters whose constants are all fitted together, in floating point.

A family puts polynomials through separate designs, and so needs a degree to spare. A joint fit
lets the polynomials' error share the budget with the filter's.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import product

import numpy as np
from numpy.polynomial.chebyshev import chebpts2

from hdlgen.arrays import Complexes, Floats
from hdlgen.filters.chebyshev import farrow_errors, minimax_fit, minimax_taps, tap_slopes
from hdlgen.filters.deviation import Deviation, in_allowances
from hdlgen.filters.frequency import crowded_grid
from hdlgen.filters.lawson import LinearFit
from hdlgen.filters.ties import Ties
from hdlgen.filters.transfer import TwoRateTransfer, VariableTransfer
from hdlgen.spec.quantities import Band

_POINTS_PER_TAP = 5

# The error is linear in either filter, so it is all but linear in small moves of both.
_JOINT_FITS = 2


@dataclass(frozen=True)
class FarrowFit(ABC):
    """Its constants are one flat array, and its errors are counted in budgets."""

    taps: int
    degree: int
    band: Band
    budget: Deviation

    @property
    @abstractmethod
    def title(self) -> str: ...

    @property
    @abstractmethod
    def shortest_delay(self) -> Fraction: ...

    @property
    @abstractmethod
    def ties(self) -> Ties: ...

    @property
    @abstractmethod
    def constants(self) -> Floats:
        """These have the least peak error."""

    @abstractmethod
    def errors(self, constants: Floats) -> tuple[Complexes, Complexes]:
        """Gives the errors, and what each constant adds to them."""

    @abstractmethod
    def transfer(self, constants: Sequence[Fraction]) -> VariableTransfer | TwoRateTransfer: ...

    @cached_property
    def budgets(self) -> float:
        """Its peak error takes this share of the budget."""
        return float(np.abs(self.errors(self.constants)[0]).max())

    def _branch_ties(self, *, is_mirrored: bool) -> Ties:
        branches = np.zeros((self.degree + 1, self.taps))
        branches[:, self.taps // 2] = 1  # The middle tap is what the others leave of the DC gain.
        mirrors = [(-1) ** power if is_mirrored else 0 for power in range(self.degree + 1)]
        return Ties.of_branches(branches, mirrors, passes_dc=not self.band.low)

    def _polynomials(self, branches: Sequence[Fraction]) -> VariableTransfer:
        by_tap = tuple(tuple(branches[tap :: self.taps]) for tap in range(self.taps))
        return VariableTransfer(by_tap, ((Fraction(1),),))


@dataclass(frozen=True)
class NarrowFit(FarrowFit):
    """This filter is right only for delays within `reach` of its `middle`, where mu is zero."""

    middle: Fraction
    reach: float

    @property
    def title(self) -> str:
        is_narrow = self.reach < 0.5
        return f"Minimax FIR of {self.taps} taps" + (", for this range alone" if is_narrow else "")

    @property
    def is_mirrored(self) -> bool:
        return 2 * self.middle == self.taps - 1

    @property
    def shortest_delay(self) -> Fraction:
        return self.middle - Fraction(1, 2)

    @cached_property
    def ties(self) -> Ties:
        return self._branch_ties(is_mirrored=self.is_mirrored)

    @cached_property
    def constants(self) -> Floats:
        base, matrix = self.ties.base, self.ties.matrix
        errors, slopes = self.errors(base)
        # In powers of mu / reach, every branch is held to the same scale.
        scales = np.repeat(self.reach ** np.arange(self.degree + 1), self.taps)
        moves = matrix / scales[:, None]
        return minimax_fit(
            errors, slopes @ moves, lambda free: (base + moves @ free).reshape(-1, self.taps)
        ).ravel()

    def errors(self, constants: Floats) -> tuple[Complexes, Complexes]:
        branches, middle = constants.reshape(-1, self.taps), float(self.middle)
        return farrow_errors(
            branches, middle, self.reach, self.band, self.budget, is_mirrored=self.is_mirrored
        )

    def transfer(self, constants: Sequence[Fraction]) -> VariableTransfer:
        return self._polynomials(constants)


@dataclass(frozen=True)
class TwoRateFit(FarrowFit):
    """Its constants are the half-band's taps, and then the inner filter's branches."""

    half_band_taps: int

    @property
    def title(self) -> str:
        return f"Minimax FIR at two rates, of {self.half_band_taps} and then {self.taps} taps"

    @property
    def shortest_delay(self) -> Fraction:
        """The inner filter's middle is (M - 1) / 4 beyond u[0], and its range 1/4 either way."""
        return self.half_band_taps // 2 - 1 + Fraction(self.taps, 4)

    @cached_property
    def ties(self) -> Ties:
        half_band = Ties.of_taps(np.zeros(self.half_band_taps), mirror=1, total=1)
        inner = self._branch_ties(is_mirrored=True)
        if self.taps % 2:  # At mu = 0 the middle tap alone is right, which takes no constants.
            inner = Ties(inner.base, inner.matrix[:, ~inner.matrix[: self.taps].any(axis=0)])
        return Ties.side_by_side([half_band, inner])

    @cached_property
    def constants(self) -> Floats:
        length, matrix = self.half_band_taps, self.ties.matrix
        half_band = minimax_taps(length, (length - 1) / 2, self.band, self.budget)
        constants = np.r_[(half_band + half_band[::-1]) / 2, self.ties.base[length:]]
        inner_alone = matrix[:, ~matrix[:length].any(axis=0)]
        for moves in (inner_alone, *[matrix] * _JOINT_FITS):
            errors, slopes = self.errors(constants)
            constants = constants + moves @ LinearFit(errors, slopes @ moves).minimax()
        return constants

    def errors(self, constants: Floats) -> tuple[Complexes, Complexes]:
        length = self.half_band_taps
        half_band, branches = constants[:length], constants[length:].reshape(-1, self.taps)
        frequencies = crowded_grid(self.band, _POINTS_PER_TAP * (length + self.taps))
        by_half_band = tap_slopes(length, (length - 1) / 2, frequencies)
        errors, slopes = [], []
        # By symmetry, each error at a negative mu is that at a positive one in some half.
        for half, mu in product((0, 1), chebpts2(2 * self.degree + 3)[self.degree + 1 :] / 2):
            is_interpolated = np.arange(self.taps) % 2 == half
            gains = np.where(is_interpolated, (by_half_band @ half_band)[:, None], 1)
            # At twice the rate, a tone has half the frequency.
            by_tap = tap_slopes(self.taps, (self.taps - 1) / 2 + mu, frequencies / 2)
            powers = mu ** np.arange(len(branches))
            through_half_band = by_tap @ (powers @ branches * is_interpolated)
            by_branch: Complexes = np.kron(powers, by_tap * gains).astype(complex, copy=False)
            own = np.hstack([by_half_band * through_half_band[:, None], by_branch])
            errors.append(in_allowances(by_branch @ branches.ravel() - 1, self.budget, frequencies))
            slopes.append(in_allowances(own, self.budget, frequencies))
        return np.concatenate(errors), np.vstack(slopes)

    def transfer(self, constants: Sequence[Fraction]) -> TwoRateTransfer:
        length = self.half_band_taps
        return TwoRateTransfer(tuple(constants[:length]), self._polynomials(constants[length:]))
