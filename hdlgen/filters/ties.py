"""Ties hold a filter's coefficients together while they are fitted."""

from dataclasses import dataclass

import numpy as np
import scipy  # Its parts are slow to load, and load only when they are used.

from hdlgen.arrays import Floats


@dataclass(frozen=True)
class Ties:
    """All the coefficients follow from the free ones, as `base + matrix @ free`. That keeps
    symmetric taps equal, and their sum exact."""

    base: Floats
    matrix: Floats

    @classmethod
    def none(cls, count: int) -> "Ties":
        return cls(np.zeros(count), np.eye(count))

    @classmethod
    def of_taps(cls, taps: Floats, mirror: int, total: int | None) -> "Ties":
        """The taps are symmetric for a `mirror` of 1, and antisymmetric for -1."""
        count = len(taps)
        matrix = np.eye(count)
        if mirror:
            matrix = np.sign(matrix + mirror * matrix[::-1])[:, : (count + (mirror > 0)) // 2]
        if total is None or mirror < 0:
            return cls(np.zeros(count), matrix)
        # The largest tap, or the middle one, is what the others leave of the total.
        rest = count // 2 if mirror else int(np.abs(taps).argmax())
        rest = min(rest, matrix.shape[1] - 1)
        share = matrix[:, rest] / matrix[:, rest].sum()
        return cls(total * share, np.delete(matrix - np.outer(share, matrix.sum(axis=0)), rest, 1))

    @classmethod
    def side_by_side(cls, parts: list["Ties"]) -> "Ties":
        bases, matrices = [part.base for part in parts], [part.matrix for part in parts]
        return cls(np.concatenate(bases), scipy.linalg.block_diag(*matrices))

    @classmethod
    def of_branches(cls, branches: Floats, mirrors: list[int], *, passes_dc: bool) -> "Ties":
        """`branches` has a row for each of Farrow's. A DC gain of 1 is all in the first."""
        return cls.side_by_side(
            [
                cls.of_taps(taps, mirror, int(not power) if passes_dc else None)
                for power, (taps, mirror) in enumerate(zip(branches, mirrors, strict=True))
            ]
        )
