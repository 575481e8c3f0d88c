"""The filter behind a delay port."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from hdlgen.arrays import Floats, Words
from hdlgen.errors import RequestError
from hdlgen.filters.families import family_of
from hdlgen.filters.transfer import AnyTransfer
from hdlgen.filters.variable import EVERY_CODE_BITS, GRID_BITS, HALF, VariableDesign
from hdlgen.filters.variable_designs import delay_filter
from hdlgen.spec import AUTO, Spec
from hdlgen.spec.limits import MAX_DELAY_BITS
from hdlgen.spec.quantities import Band, format_exact
from hdlgen.structures.variable import suits_farrow

# This counts all the nodes at all the fractions. More take minutes to work out.
_MOST_WEIGHTS = 1 << 28


@dataclass(frozen=True, kw_only=True)
class PortDesign(VariableDesign):
    """An index is a delay beyond `least_whole + shortest_delay`, in units of 2^-fraction_bits. Its
    `indices` are the first that the core can take, up to one for each fraction."""

    fraction_bits: int
    least_whole: int = 0
    """Every delay has at least this many whole samples in the line."""
    grid_bits: int = GRID_BITS + 1
    """Its grid has up to 2^this points, and over half as many, however short the range is."""

    @classmethod
    def choices(cls, spec: Spec) -> list[VariableDesign]:
        _require_fir_for_lanes(spec)
        filter, one = delay_filter(spec), 1 << spec.port_fraction_bits
        shortest = Fraction(math.ceil(filter.best_from * one), one)
        return [cls.placed(spec, filter.transfer(shortest), shortest, filter.title, filter.band)]

    @classmethod
    def placed(
        cls, spec: Spec, transfer: AnyTransfer, shortest: Fraction, title: str, band: Band | None
    ) -> "PortDesign":
        """Puts a filter whose range starts at `shortest` behind the port that the spec asks for."""
        one, order = 1 << spec.port_fraction_bits, transfer.tap_count - 1
        start = int(shortest * one)
        lowest = start if spec.first_delay_code is None else spec.first_delay_code
        if lowest < start and not spec.relative:
            raise RequestError(_why_too_low(spec, order, shortest))
        if (count := spec.last_delay_code + 1 - lowest) < 2:
            raise RequestError(_why_no_range(spec, order, shortest))
        # Where the line would need fewer than no samples, `relative` adds them to every delay.
        wholes, first = divmod(lowest - start, one)
        design = cls(
            transfer=transfer,
            shortest_delay=shortest,
            fraction_bits=spec.port_fraction_bits,
            least_whole=max(wholes, 0),
            indices=range(first, first + min(count, one)),
            title=title,
            band=band,
        )
        # A grid's margin could cost a search an order, and so a stored spec its shortest delays.
        is_exact = spec.has_budget and spec.delay_bits != AUTO and one <= 1 << EVERY_CODE_BITS
        return replace(design, grid_bits=EVERY_CODE_BITS) if is_exact else design

    @property
    def spacing(self) -> int:
        return 1 << max(0, (len(self.indices) - 1).bit_length() - self.grid_bits)

    @cached_property
    def fractions(self) -> Words:
        return np.unique(self._grid_indices % (1 << self.fraction_bits))

    @cached_property
    def _grid_indices(self) -> Words:
        """It has the ends of the range and of each half sample, and each place of mu's last bit."""
        first, last, one = self.indices[0], self.indices[-1], 1 << self.fraction_bits
        fine = one // 2 + (1 << np.arange(self.spacing.bit_length()))
        spread = np.arange(first - first % self.spacing, last, self.spacing)
        ends = np.arange(1, 4) * one // 2 - 1
        return np.unique(np.r_[spread, fine, fine + one, ends, last].clip(first, last))

    @property
    def fraction_count(self) -> int:
        return min(self.indices.stop, 1 << self.fraction_bits)

    @property
    def mu_bits(self) -> int | None:
        return self.fraction_bits or None

    def fraction(self, index: int) -> int:
        return index % (1 << self.fraction_bits)

    def whole(self, index: int) -> int:
        return self.least_whole + (index >> self.fraction_bits)

    def mu(self, fraction: int) -> Fraction:
        return Fraction(fraction, 1 << self.fraction_bits) - HALF

    def mus(self, fractions: Words) -> Floats:
        return np.ldexp(fractions, -self.fraction_bits) - 0.5

    @property
    def example_index(self) -> int:
        return self.indices[min(3 * (1 << self.fraction_bits) // 10 or 1, len(self.indices) - 1)]

    @property
    def mu_reach(self) -> float:
        return float(np.abs(self.mus(self.fractions)).max())

    @property
    def has_capped_tables(self) -> bool:
        """It has if the port has very many codes, or the band is in a high Nyquist zone."""
        is_high = self.transfer.is_fir and not suits_farrow(self)
        return is_high or self.fraction_bits > EVERY_CODE_BITS

    def with_grid_for(self, low_bits: int) -> VariableDesign:
        """A bound from every fraction is the tightest, since it has each one's own rounding. Where
        that is too much work, the grid has at least eight points in each piece of the table."""
        grid_bits = self.fraction_bits
        if self.is_too_fine_for_tables or self.fraction_count * self.tap_count**2 > _MOST_WEIGHTS:
            range_bits = (len(self.indices) - 1).bit_length()
            grid_bits = max(self.grid_bits, range_bits - max(0, low_bits - 3))
        return replace(self, grid_bits=grid_bits)


def _require_fir_for_lanes(spec: Spec) -> None:
    if spec.lanes == 1 or spec.has_only_wholes:
        return
    run_time = family_of(spec).run_time
    if run_time and not run_time.is_fir:
        raise RequestError(
            f"a run-time {spec.method} cannot have {spec.lanes} lanes: each of an all-pass's "
            "outputs needs the one before it. Use --method lagrange, or a budget such as "
            "--band 0.4 --max-error -60dB with no --method"
        )


def _why_too_low(spec: Spec, order: int, shortest: Fraction) -> str:
    longer = f", or --min-delay {format_exact(shortest)}" if shortest < spec.delay_samples else ""
    return (
        f"order {order} cannot go below a delay of {format_exact(shortest)}, so the port cannot "
        f"reach --min-delay {spec.min_delay}; use --relative{longer}"
    )


def _why_no_range(spec: Spec, order: int, shortest: Fraction) -> str:
    if spec.first_delay_code is not None or not order:
        span = spec.delay_samples - (spec.in_samples("min_delay")[0] if spec.min_delay else 0)
        enough = (bits for bits in range(MAX_DELAY_BITS + 1) if span * 2**bits >= 1)
        advice = next((f"--delay-bits {bits} or more" for bits in enough), "a longer one")
        short = "leaves less range" if spec.min_delay else "is less"
        return f"--max-delay {spec.max_delay} {short} than a step of the port; use {advice}"
    lower_order = ", a lower --order" if order > 1 else ""
    return (
        f"order {order} cannot go below a delay of {format_exact(shortest)}, so --max-delay "
        f"{spec.max_delay} leaves it no range; use --max-delay {order + 1}{lower_order} or "
        "--relative"
    )
