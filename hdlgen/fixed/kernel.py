"""The bit-exact kernel works on Python integers, so that it is right at any width.

Nothing wraps here. Hardware that overflowed would therefore differ from the model, and be caught.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from hdlgen.arrays import Words
from hdlgen.fixed.arithmetic import Arithmetic
from hdlgen.fixed.datapath import Datapath
from hdlgen.graph.nodes import INPUT, Delay, Product, Sum, VariableProduct
from hdlgen.spec import Rounding

NodeValues = dict[str, int]

_LONG_SILENCE = 64


@dataclass
class Saturation:
    """This counts the outputs that were clamped since reset. One that only equals a rail is not."""

    samples: int = 0
    needed_width: int = 0
    """This is the narrowest output that would have held them all, or 0 if there are none."""

    def add(self, samples: int, width: int) -> None:
        if samples:
            self.samples += samples
            self.needed_width = max(self.needed_width, width)


def rounder(mode: Rounding, dropped_bits: int) -> Callable[[int], int]:
    """Returns a function that divides by 2^dropped_bits and rounds. It takes arrays too."""
    if dropped_bits <= 0:
        return lambda value: value << -dropped_bits
    half = 1 << (dropped_bits - 1)
    match mode:
        case Rounding.FLOOR:
            return lambda value: value >> dropped_bits
        case Rounding.TOWARD_ZERO:
            return lambda value: (abs(value) >> dropped_bits) * (1 - 2 * (value < 0))
        case Rounding.HALF_UP:
            return lambda value: (value + half) >> dropped_bits
        case Rounding.HALF_EVEN:
            return lambda value: (value + half - 1 + (value >> dropped_bits & 1)) >> dropped_bits


class PythonKernel:
    def __init__(self, datapath: Datapath) -> None:
        self._datapath = datapath = datapath.on_taps_alone
        self.oldest_tap = datapath.oldest_tap
        self.saturation = Saturation()
        self._advance = stepper(datapath)
        self._values = [dict.fromkeys([INPUT, *datapath.graph.nodes], 0)] * datapath.columns
        self._to_whole = rounder(datapath.output_rounding, datapath.dropped_output_bits)

    def __call__(self, line: Words, newest: Words, fractions: Words) -> Words:
        output = np.empty(newest.shape, dtype=np.int64)
        for column, (samples, rows, own) in enumerate(
            zip(line.T, newest.T, fractions.T, strict=True)
        ):
            for span, is_silent in _spans(samples, rows, own, self.oldest_tap):
                some = slice(span.start, span.start + 1) if is_silent else span
                given = self._given(samples, rows[some], own[some])
                output[span, column] = (
                    self._idle(column, next(given), span.stop - span.start)
                    if is_silent
                    else [self._next(column, each) for each in given]
                )
        return output

    def _given(self, samples: Words, rows: Words, fractions: Words) -> Iterator[NodeValues]:
        """Yields, for each output, its taps and its variable coefficients."""
        taps, variables = self._datapath.line_taps, self._datapath.variables
        table, places = self._datapath.mantissas(fractions)
        words = samples[rows[:, None] - np.array([*taps.values()])], table[places]
        names = [*taps, *variables]
        return (dict(zip(names, row, strict=True)) for row in np.hstack(words).tolist())

    def _next(self, column: int, given: NodeValues) -> int:
        self._values[column] = values = self._advance(self._values[column], given)
        limits = self._datapath.output_format
        whole = self._to_whole(values[self._datapath.graph.output])
        if limits.lowest <= whole <= limits.highest:
            return whole
        self.saturation.add(1, max(whole, ~whole).bit_length() + 1)
        return limits.lowest if whole < 0 else limits.highest

    def _idle(self, column: int, given: NodeValues, count: int) -> Words:
        """With nothing coming in, the state soon repeats, and so does all that follows from it.
        A line of any length is then as quick to wait for as a short one."""
        seen: dict[tuple[int, ...], int] = {}
        outputs: list[int] = []
        saturated_before: list[int] = []
        while len(outputs) < count:
            first = seen.setdefault(tuple(self._values[column].values()), len(outputs))
            if cycle := outputs[first:]:
                turns, rest = divmod(count - len(outputs), len(cycle))
                self.saturation.samples += turns * (
                    self.saturation.samples - saturated_before[first]
                )
                last = np.array([self._next(column, given) for _ in range(rest)], np.int64)
                return np.concatenate([outputs, np.tile(cycle, turns), last])
            saturated_before.append(self.saturation.samples)
            outputs.append(self._next(column, given))
        return np.array(outputs)


def _spans(
    samples: Words, rows: Words, fractions: Words, oldest_tap: int
) -> Iterator[tuple[slice, bool]]:
    """Splits the outputs at each long silence: where every tap is zero and the fraction holds."""
    if not len(rows):
        return
    first = rows.min() - oldest_tap
    sounds = np.concatenate([[0], np.cumsum(samples[first : rows.max() + 1] != 0)])
    silent = sounds[rows - first + 1] == sounds[rows - first - oldest_tap]
    repeats = silent[1:] & silent[:-1] & (fractions[1:] == fractions[:-1])
    silences = np.flatnonzero(np.diff(repeats, prepend=False, append=False)).reshape(-1, 2)
    silences[:, 1] += 1
    edges = silences[np.diff(silences).ravel() >= _LONG_SILENCE].ravel().tolist()
    for number, (start, stop) in enumerate(pairwise([0, *edges, len(rows)])):
        yield slice(start, stop), number % 2 == 1


def stepper(datapath: Datapath) -> Callable[[NodeValues, Mapping[str, int]], NodeValues]:
    """Returns a function from every node's last value, the taps and the variable coefficients to
    every node's next value. Each is in units of its format's last bit."""
    delays = [(name, node.source) for name, node in datapath.graph.of_kind(Delay)]
    operations = [
        (name, node_function(datapath, name, node))
        for name, node in datapath.graph.nodes.items()
        if not isinstance(node, Delay)
    ]

    def advance(last: NodeValues, given: Mapping[str, int]) -> NodeValues:
        values = {name: last[source] for name, source in delays}
        values.update(given)
        for name, operation in operations:
            values[name] = operation(values)
        return values

    return advance


def values_at_rest(datapath: Datapath) -> NodeValues:
    """Gives each node's value with every tap at zero. A cut sum is then its constant."""
    zeros = dict.fromkeys([INPUT, *datapath.graph.nodes, *datapath.variables], 0)
    return stepper(datapath)(zeros, dict.fromkeys((INPUT, *datapath.variables), 0))


def node_function(
    arithmetic: Arithmetic, name: str, node: Sum | Product
) -> Callable[[NodeValues], int]:
    if isinstance(node, Sum):
        return _sum(arithmetic, name, node)
    return _product(arithmetic, name, node)


def _sum(arithmetic: Arithmetic, name: str, node: Sum) -> Callable[[NodeValues], int]:
    parts, constant = arithmetic.cut(name, node)
    whole = [(term.source, term.sign << -bits) for term, bits, _, _ in parts if bits <= 0]
    short = [
        (term.source, term.sign, rounder(mode, bits), is_lifted << (bits - 1))
        for term, bits, mode, is_lifted in parts
        if bits > 0
    ]

    def add(values: NodeValues) -> int:
        total = constant
        for source, weight in whole:
            total += values[source] * weight
        for source, sign, narrow, lift in short:
            total += sign * narrow(values[source] + lift)
        return total

    return add


def _product(arithmetic: Arithmetic, name: str, node: Product) -> Callable[[NodeValues], int]:
    if isinstance(node, VariableProduct):
        return lambda values: values[node.source] * values[node.coefficient]
    mantissa = arithmetic.graph.coefficients[node.coefficient].numerator
    narrow = rounder(
        arithmetic.roundings.get(name, Rounding.FLOOR), arithmetic.dropped_bits(name, node)
    )
    source = node.source
    return lambda values: narrow(values[source] * mantissa)
