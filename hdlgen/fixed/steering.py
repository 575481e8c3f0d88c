"""The integer arithmetic from a code on the `delay` port to taps and coefficients."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from hdlgen.fixed.formats import Format
from hdlgen.graph.nodes import Graph, Steered


@dataclass(frozen=True)
class Table:
    """A coefficient's mantissa for each fraction: looked up by the fraction's high bits, and
    interpolated by its `low_bits`."""

    values: tuple[int, ...]
    slopes: tuple[int, ...] = ()
    """The step to the next value."""
    low_bits: int = 0

    def __getitem__(self, fraction: int) -> int:
        index, low = divmod(fraction, 1 << self.low_bits)
        if not self.low_bits:
            return self.values[index]
        half = 1 << (self.low_bits - 1)
        return self.values[index] + ((self.slopes[index] * low + half) >> self.low_bits)

    @cached_property
    def width(self) -> int:
        ends = [value + slope for value, slope in zip(self.values, self.slopes, strict=False)]
        return Format.holding(max(map(abs, [*self.values, *ends])), 0).width


@dataclass(frozen=True)
class Glide:
    """The delay moves by at most `step` for each sample, in 2^-extra_bits of a code."""

    step: int
    extra_bits: int


@dataclass(frozen=True)
class Steering:
    delay_bits: int
    min_code: int
    max_code: int
    order: int
    """The filter reads this many taps beyond the first."""
    tables: Mapping[str, Table]
    """A steered coefficient with no table is the fraction itself, less a half."""
    glide: Glide | None = None

    @property
    def port_width(self) -> int:
        return self.max_code.bit_length()

    @property
    def longest_lag(self) -> int:
        return self.split(self.max_code)[0] + self.order

    def split(self, code: int) -> tuple[int, int]:
        """The whole samples before the first tap, and the fraction."""
        return divmod(code - self.min_code, 1 << self.delay_bits)

    def mantissa(self, coefficient: str, fraction: int) -> int:
        table = self.tables.get(coefficient)
        return fraction - (1 << (self.delay_bits - 1)) if table is None else table[fraction]

    def follower(self) -> Callable[[int], int]:
        """For one channel: from each code on the port to the one that it really takes. That is
        clamped, and glides after the first."""
        glide = self.glide or Glide(self.max_code, 0)
        position = None

        def follow(code: int) -> int:
            nonlocal position
            target = min(max(code, self.min_code), self.max_code) << glide.extra_bits
            if position is not None:
                target = min(max(target, position - glide.step), position + glide.step)
            position = target
            return position >> glide.extra_bits

        return follow

    def followed(self, codes: Iterable[int]) -> Iterator[int]:
        return map(self.follower(), codes)


def held(graph: Graph, steering: Steering, fraction: int) -> Graph:
    """With its steered coefficients as they are at one fraction."""
    steered = {
        node.coefficient: Fraction(
            steering.mantissa(node.coefficient, fraction), 1 << node.fraction_bits
        )
        for _, node in graph.of_kind(Steered)
    }
    return graph.with_coefficients({**graph.coefficients, **steered})
