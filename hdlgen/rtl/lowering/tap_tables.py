"""Arranges the tables of an accumulator's taps, so that one memory serves all of a unit's turns."""

from collections.abc import Sequence
from typing import NamedTuple

from hdlgen.fixed.variables import CoefficientTable


class Mirror(NamedTuple):
    """A filter for the fraction `axis - f` has the taps of that for `f`, in reverse."""

    axis: int
    halves: list[CoefficientTable]
    """Every tap has one, with the fractions up to half the axis."""


def mirror_of(tables: Sequence[CoefficientTable], taps: int) -> Mirror | None:
    """A last tap that has no table takes the other half of the first tap's. Interpolated tables
    have no mirror, because their rounding depends on the direction."""
    columns, entries = [table.values for table in tables], len(tables[0].values)
    for axis in () if tables[0].low_bits else (entries, entries - 1):
        # The first fraction's image may lie just beyond the table.
        images = [(0,) * (axis + 1 - entries) + column[::-1] for column in columns]
        pairs = ((k, taps - 1 - k) for k in range(taps - len(columns), len(columns)))
        start = axis + 1 - entries
        if all(columns[k][start:] == images[other][start:entries] for k, other in pairs):
            every = [*columns, images[0]][:taps]
            return Mirror(axis, [CoefficientTable(column[: axis // 2 + 1]) for column in every])
    return None


def end_to_end(
    tables: Sequence[CoefficientTable], like: CoefficientTable, turns: int, stride: int
) -> CoefficientTable:
    """Entry e of table t goes to t * stride + e. Zeros fill the rest."""

    def joined(columns: list[tuple[int, ...]]) -> tuple[int, ...]:
        columns += [()] * (turns - len(columns))
        return tuple(word for c in columns for word in c + (0,) * (stride - len(c)))

    return CoefficientTable(
        joined([table.values for table in tables]),
        joined([table.slopes for table in tables]) if like.slopes else (),
        like.low_bits,
        joined([table.bends for table in tables]) if like.bends else (),
        joined([table.twists for table in tables]) if like.twists else (),
    )
