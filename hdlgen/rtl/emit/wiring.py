"""Values that take no logic: bits of nets and constants, side by side."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from operator import itemgetter

from hdlgen.rtl.emit.tree import Concatenation, Expression, Literal, Net, Repetition, Selection

Bit = tuple[Net | None, int]
"""A bit is a net and a position in it, or no net and the constant 0 or 1."""

ZERO: Bit = (None, 0)


def wired(bits: Sequence[Bit]) -> Expression:
    """Joins these bits, of which the lowest is first, in few pieces."""
    pieces = [
        piece
        for net, run in groupby(bits, key=itemgetter(0))
        for piece in _pieces(net, [position for _, position in run])
    ]
    return pieces[0] if len(pieces) == 1 else Concatenation(tuple(reversed(pieces)), len(bits))


def _pieces(net: Net | None, positions: list[int]) -> Iterator[Expression]:
    if net is None:
        yield Literal(sum(bit << place for place, bit in enumerate(positions)), len(positions))
        return
    start = 0
    while start < len(positions):
        # A piece that starts with the bit before it is a sign extension, and stays on that bit.
        stride = 0 if start and positions[start] == positions[start - 1] else 1
        stop = start + 1
        while stop < len(positions) and positions[stop] == positions[stop - 1] + stride:
            stop += 1
        if stride or stop - start == 1:
            yield Selection(net, positions[start], stop - start)
        else:
            yield Repetition(Selection(net, positions[start], 1), stop - start)
        start = stop
