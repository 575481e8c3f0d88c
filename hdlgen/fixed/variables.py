"""The coefficients that depend on the fraction, as the integers that the hardware makes of it."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
from fxpmath.objects import Fxp

from hdlgen.arrays import Words
from hdlgen.filters.transfer import TabulatedTransfer
from hdlgen.filters.variable import GRID_BITS, INTERPOLATION_ERRORS, VariableDesign
from hdlgen.fixed.formats import Format
from hdlgen.graph.nodes import Graph, VariableProduct

WEIGHT_ERROR = 2.0**-47
"""More than the rounding of the doubles in which a design's weights are computed."""

_WORD_BITS = 62

_PLAIN_TABLE_BITS = 9
"""A table with this many address bits fits a block RAM, so interpolation would gain nothing."""

_MOST_STRAIGHT_WORDS = 2048
"""With their slopes, more than these take more RAM than the multiplier for parabolas is worth."""

_MOST_UNSHARED_STRAIGHT_WORDS = 8192
"""This is the same where each tap would need a multiplier of its own for them."""

_MOST_CURVED_WORDS = 512
"""Beyond this many in one shared table, a resampler's parabolas give way to cubics."""


@dataclass(frozen=True)
class Mu:
    """This is the fraction's low `bits`, less a half of their range."""

    width: int
    spare_bits: int = 0
    """Over a narrow range, this many more would only repeat its sign."""

    @property
    def bits(self) -> int:
        return self.width + self.spare_bits

    def mantissas(self, fractions: Words) -> Words:
        return fractions % (1 << self.bits) - (1 << (self.bits - 1))


@dataclass(frozen=True)
class Gate:
    """It is 1 where that bit of the fraction has this level, and 0 elsewhere."""

    bit: int
    level: int

    width = 2

    def mantissas(self, fractions: Words) -> Words:
        return (fractions >> self.bit ^ self.level ^ 1) & 1


@dataclass(frozen=True)
class Coded:
    """This one does not depend on the fraction. It is a signed code from a side port."""

    width: int

    def mantissas(self, codes: Words) -> Words:
        return codes


@dataclass(frozen=True)
class CoefficientTable:
    """A coefficient is looked up by the fraction's high bits, and interpolated by its `low_bits`.
    With those as u, from 0 to 1, it is

        value + u (slope + (u - 1) (bend + (u - 1/2) twist))

    Each of the products is rounded to a whole number.
    """

    values: tuple[int, ...]
    slopes: tuple[int, ...] = ()
    """Each is the rise to the next value."""
    low_bits: int = 0
    bends: tuple[int, ...] = ()
    """Four times how far the middle is below the straight line. Without them, it is that line."""
    twists: tuple[int, ...] = ()
    """Without them, each piece is a parabola."""

    def mantissas(self, fractions: Words) -> Words:
        index, low = np.divmod(fractions, one := 1 << self.low_bits)
        if not self.low_bits:
            return np.array(self.values)[index]

        def rounded(product: Words) -> Words:
            return (product + one // 2) >> self.low_bits

        slopes = np.array(self.slopes)[index]
        if self.bends:
            bends = np.array(self.bends)[index]
            if self.twists:
                bends = bends + rounded(np.array(self.twists)[index] * (low - one // 2))
            slopes = slopes + rounded(bends * (low - one))
        return np.array(self.values)[index] + rounded(slopes * low)

    @property
    def knots(self) -> list[int]:
        """Both ends of every piece."""
        ends = (value + slope for value, slope in zip(self.values, self.slopes, strict=False))
        return [*self.values, *ends]

    @property
    def bulge(self) -> int:
        """The most that it can leave the straight line between two knots, but for one rounding."""
        return self.sharpest_bend // 4 + 2 if self.bends else 0

    @property
    def sharpest_bend(self) -> int:
        """A bend with its twist is at most this large."""
        twisted = max(map(abs, self.twists)) // 2 + 1 if self.twists else 0
        return max(map(abs, self.bends)) + twisted

    def unseen_lsb(self, spacing: int) -> float:
        """Its error can be this much larger between fractions that far apart than at them.

        Each rounding is half a bit, both there and at those fractions. A straight piece strays by
        up to half a bit more, and eight points in it leave 1/64 of that unseen. A parabola's second
        derivative is a mean of the true one over its piece, so they differ by at most half the
        change from one piece to the next. Over a share s of a piece, an error in the bend shows
        s^2 / 4 times. The whole change is counted, to cover the end pieces and a tone's own
        turning, and 8 more for the rounding of the bends.

        A cubic's error is C u (u - 1/4) (u - 3/4) (u - 1), and its twists change by 4 C from piece
        to piece. Its second derivative is under 2.4 C, so the same holds with the twists. Their
        rounding counts for a quarter of the others'.
        """
        if not self.bends:
            return 1 + 2.0**-7
        change = int(np.abs(np.diff(self.twists or self.bends)).max(initial=0))
        return (2.25 if self.twists else 2) + (spacing / 2**self.low_bits) ** 2 / 4 * (change + 8)

    @cached_property
    def width(self) -> int:
        return Format.holding(max(map(abs, self.knots)) + self.bulge, 0).width


Variable = Mu | Gate | Coded | CoefficientTable


def held(graph: Graph, variables: Mapping[str, Variable], fraction: int) -> Graph:
    """With its variable coefficients as they are at one fraction."""
    values = {
        node.coefficient: Fraction(
            int(variables[node.coefficient].mantissas(np.array(fraction))), 1 << node.fraction_bits
        )
        for _, node in graph.of_kind(VariableProduct)
    }
    return graph.with_coefficients({**graph.coefficients, **values})


def coefficient_tables(
    design: VariableDesign, columns: Sequence[int], coef_bits: int, turns: int, fewest_low_bits: int
) -> list[CoefficientTable]:
    """Makes a table for each of those places in b followed by a from a[1] on.

    A long table keeps only as many entries as its interpolation needs. The tables of as many taps
    as take `turns` share one interpolator.

    With `fewest_low_bits`, a table may stray further than that, and the error bound shows it.
    """
    low_bits = _interpolated_bits(design, columns, coef_bits, turns, degree=1)
    words = (design.fraction_count >> low_bits) * turns
    most_words = _MOST_STRAIGHT_WORDS if turns > 1 else _MOST_UNSHARED_STRAIGHT_WORDS
    is_curved = _is_long(design) and (words > most_words or low_bits < fewest_low_bits)
    if is_curved:
        low_bits = _interpolated_bits(design, columns, coef_bits, turns, degree=2)
        # A parabola has three words, so for two fractions it is longer than the plain table.
        low_bits = max(low_bits if low_bits > 1 else 0, fewest_low_bits)
    is_long_still = turns > 1 and (design.fraction_count >> low_bits) * turns > _MOST_CURVED_WORDS
    if is_cubic := is_curved and is_long_still and design.table_bits is not None and low_bits > 0:
        low_bits = _interpolated_bits(design, columns, coef_bits, turns, degree=3)
    spacing = 1 << low_bits
    knots = np.arange(0, design.fraction_count + spacing * bool(low_bits), spacing)
    values = _nearest_mantissas(design, knots, coef_bits)[:, columns]
    if not low_bits:
        return [CoefficientTable(tuple(table)) for table in values.T.tolist()]
    bends = twists = values[:0]
    if is_cubic:
        # At the quarters, it is 3/16 (bend -+ twist / 4) below the straight line.
        first, third = (
            4 * ((4 - quarters) * values[:-1] + quarters * values[1:])
            - _nearest_mantissas(design, knots[:-1] + quarters * spacing // 4, coef_bits + 4)[
                :, columns
            ]
            for quarters in (1, 3)
        )
        bends, twists = (first + third + 3) // 6, (4 * (third - first) + 3) // 6
    elif is_curved:
        quadruple_middles = _nearest_mantissas(design, knots[:-1] + spacing // 2, coef_bits + 2)
        bends = 2 * (values[:-1] + values[1:]) - quadruple_middles[:, columns]
    terms = (words.T.tolist() for words in (values[:-1], np.diff(values, axis=0), bends, twists))
    return [
        CoefficientTable(tuple(starts), tuple(slopes), low_bits, tuple(bend), tuple(twist))
        for starts, slopes, bend, twist in zip(*terms, strict=True)
    ]


def _is_long(design: VariableDesign) -> bool:
    return (design.mu_bits or 0) > _PLAIN_TABLE_BITS


def _interpolated_bits(
    design: VariableDesign, columns: Sequence[int], coef_bits: int, turns: int, degree: int
) -> int:
    """With that many, it strays no more than the design allows, or else than the rounding."""
    mu_bits = design.mu_bits or 0
    if design.table_bits is not None:
        return max(0, mu_bits - design.table_bits[degree])
    if not _is_long(design):
        return 0
    grid_bits = max(0, mu_bits - GRID_BITS - 1)
    weights = design.weights_at(np.arange(0, 1 << mu_bits, 1 << grid_bits))
    differences = np.diff(weights[:, columns], degree + 1, axis=0)
    stray_lsb = INTERPOLATION_ERRORS[degree] * np.abs(differences).max(initial=0) * 2.0**coef_bits
    # That is from one point of the grid to the next. Over 2^b, it is 2^(b (degree + 1)) times that.
    bits = math.floor(math.log2(0.5 / stray_lsb) / (degree + 1)) if stray_lsb else mu_bits
    fewest_address_bits = _PLAIN_TABLE_BITS - (turns - 1).bit_length()
    return max(0, min(mu_bits - fewest_address_bits, grid_bits + bits))


def _nearest_mantissas(design: VariableDesign, fractions: Words, coef_bits: int) -> Words:
    """Doubles settle all but those that are close to a tie."""
    values = design.weights_at(fractions)
    values[:, design.tap_count :] *= -1
    # The word is too long to overflow, and fxpmath saturates one number at a time.
    nearest = Fxp(values, True, _WORD_BITS, coef_bits, rounding="around", overflow="wrap")
    mantissas = np.array(nearest.raw(), dtype=np.int64)
    doubtful = np.abs(values - mantissas * 2.0**-coef_bits) > 2.0 ** -(coef_bits + 1) - WEIGHT_ERROR
    for row in np.flatnonzero(doubtful.any(axis=1)):
        exact = design.transfer_at(int(fractions[row]))
        mantissas[row] = [round(value * 2**coef_bits) for value in (*exact.b, *exact.a[1:])]
    return mantissas


def tabulated(
    tables: Collection[Variable], coef_bits: int, *, is_fir: bool, rest_tap: int | None
) -> TabulatedTransfer:
    """Gives the filter that the tables make.

    Those of an all-pass are a[1] to a[N]. Those of an FIR are its taps, but for a `rest_tap`, which
    is what the others leave of 1.
    """

    def rows(fractions: Words) -> Words:
        mantissas = mantissa_table(tables, fractions)
        one = np.full((len(mantissas), 1), 1 << coef_bits)
        if not is_fir:
            return np.hstack([mantissas[:, ::-1], one, mantissas])
        if rest_tap is None:
            return mantissas
        return np.insert(mantissas, rest_tap, one[:, 0] - mantissas.sum(axis=1), axis=1)

    tap_count = len(tables) + (not is_fir or rest_tap is not None)
    return TabulatedTransfer(rows, tap_count, coef_bits, is_fir, rest_tap)


def mantissa_table(variables: Collection[Variable], fractions: Words) -> Words:
    """The table has a row for each fraction, and a column for each variable."""
    columns = [variable.mantissas(fractions) for variable in variables]
    return np.array(columns, np.int64).reshape(len(variables), len(fractions)).T.copy()
