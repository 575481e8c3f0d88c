"""Sketches the chains that could serve a resampler, and guesses what each would cost.

A chain has fixed filters, and at most one fractional block. These are its forms:

    dividers                             a whole ratio
    dividers, fractional                 the fractional block has the sharp edge
    dividers, low-pass, fractional       the low-pass has it, and the fractional block is short
    dividers, fractional, half-band      the same for less work, at an exact ratio
    doubler, fractional                  the same where the rate rises, or falls by little

A divider is a half-band filter, another polyphase filter, or a comb. The filter behind a comb also
makes up for its droop. With `--tuning` the fractional block is last, or the later filters' delay
would move with the step. Designing a chain takes seconds, so only the most promising ones are.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from hdlgen.filters.chebyshev import farrow_degree
from hdlgen.filters.deviation import budget_of
from hdlgen.filters.rate_change import DOUBLING, StageKind, comb_gains
from hdlgen.filters.variable import INTERPOLATION_ERRORS
from hdlgen.fixed.cost import MIN_RAM_SAMPLES
from hdlgen.planning.hardware_cost import block_cells, product_cells
from hdlgen.planning.memory_mapping import MemoryShape, memory_cells
from hdlgen.planning.pacing import slots_per_beat
from hdlgen.spec import Multipliers, Spec
from hdlgen.spec.limits import MAX_BLOCK_TAPS, MAX_EXACT_PHASES, MAX_FIR_ORDER, STEP_BITS
from hdlgen.spec.steps import Steps

STOP_SHARE = 0.9
"""Each tone outside the band is stopped by one filter, which may let through this much of the
budget. The others do not magnify it by much."""

_FACTORS, _COMB_FACTORS = range(2, 9), (4, 8, 16, 32, 64)
_HIGHEST_COMB_ORDER = 7
_LONGEST_FRACTIONAL_STEP = 16
_FEWEST_ACCUMULATED = 8
_BLOCK_SHARE, _EXTRA_BITS = 0.4, 4


@dataclass(frozen=True)
class Sketch:
    """This is one block, with what is known of it before it is designed."""

    kind: StageKind
    steps: Steps
    period: Fraction
    """Its input samples are this many of the core's apart."""
    lanes: int
    out_lanes: int
    stop: float | None = None
    """It has the chain's sharp edge, and stops all from here up, in cycles per own input sample."""
    highest_tone: float = 0.5
    clocks: int = 1
    """It has this many for each slot."""
    taps: int = 0
    is_shared: bool = False
    cells: float = math.inf

    @property
    def beat_steps(self) -> Steps:
        return self.steps.times(Fraction(self.out_lanes, self.lanes))


class Outline(NamedTuple):
    sketches: tuple[Sketch, ...] = ()

    @property
    def cells(self) -> float:
        return sum(sketch.cells for sketch in self.sketches)

    @property
    def has_droop(self) -> bool:
        return bool(self.sketches) and self.sketches[-1].kind is StageKind.COMB


def outlines(spec: Spec) -> list[Outline]:
    """Gives those that look possible, the cheapest first."""
    sketcher = _Sketcher(spec)
    found = (sketcher.priced(each) for start in sketcher.starts() for each in sketcher.ends(start))
    return sorted((each for each in found if each.cells < math.inf), key=lambda each: each.cells)


def comb_order(factor: int, edge: float, error: float) -> int:
    """This is the lowest that leaves no more than `error` of what folds onto the band's `edge`."""
    at_edge, folding = np.abs(comb_gains(factor, 1, np.array([edge, 1 / factor - edge])))
    return max(2, math.ceil(math.log(error) / math.log(folding / at_edge)))


def _half_band_pairs(edge: float, error: float) -> float:
    """As with any best polynomial, each further pair of taps divides the error by one factor."""
    if edge >= 0.25:
        return math.inf
    factor = math.tan(math.pi * edge) ** 2
    rough = math.log(error) / math.log(factor)
    spread = max(1.0, math.pi * rough * math.cos(2 * math.pi * edge))
    return max(2, math.ceil(math.log(error * math.sqrt(spread)) / math.log(factor)))


class _Sketcher:
    def __init__(self, spec: Spec) -> None:
        band = spec.band_of_interest
        assert band is not None, "a budget has a band"
        self._spec, self._edge, self._steps = spec, band.high, spec.steps
        self._error = budget_of(spec).response
        self._is_exact, self._parts = spec.tuning is None, 2 if spec.iq else 1
        self._width = spec.width + spec.out_fraction + _EXTRA_BITS
        self._coef_width = math.ceil(-math.log2(self._error)) + _EXTRA_BITS

    def starts(self) -> Iterator[Outline]:
        """Yields the cheapest row of dividers for each factor, with and without a droop left."""
        cheapest = {(1, False): Outline()}
        for factor in range(1, max(1, math.floor(self._steps.shortest)) + 1):
            for start in [cheapest[factor, d] for d in (False, True) if (factor, d) in cheapest]:
                yield start
                for longer in map(self.priced, self._dividers(start)):
                    key = int(_period(longer)), longer.has_droop
                    if key not in cheapest or longer.cells < cheapest[key].cells:
                        cheapest[key] = longer

    def _dividers(self, start: Outline) -> Iterator[Outline]:
        choices = [(StageKind.POLYPHASE, factor) for factor in _FACTORS]
        lanes = self._lanes_behind(start)
        if not start.has_droop:
            choices += [
                (StageKind.HALF_BAND, 2),
                *((StageKind.COMB, f) for f in _COMB_FACTORS if lanes == 1),
            ]
        for kind, factor in choices:
            # The step port's code then needs only its binary point moved.
            suits_the_port = self._is_exact or factor.bit_count() == 1
            if suits_the_port and _period(start) * factor <= self._steps.shortest:
                yield self._then(start, kind, Fraction(factor))

    def ends(self, start: Outline) -> Iterator[Outline]:
        """Yields the ways to finish the chain."""
        rest = self._steps.times(1 / _period(start))
        step, stop = rest.nominal, rest.lower_rate - self._edge * float(_period(start))
        if self._is_exact and step.denominator == 1:
            if step > 1:
                yield self._then(start, StageKind.POLYPHASE, step, is_last=True)
            if step == 2 and not start.has_droop:
                yield self._then(start, StageKind.HALF_BAND, step, is_last=True)
            return
        if step > _LONGEST_FRACTIONAL_STEP:
            return
        if stop < 0.5:
            yield self._closed(self._then(start, StageKind.POLYPHASE, Fraction(1), stop=stop), stop)
        if start.has_droop:
            return
        yield self._closed(start)
        if self._is_exact and step > 2:
            middle = self._then(start, StageKind.FRACTIONAL, step / 2)
            yield self._then(middle, StageKind.HALF_BAND, Fraction(2), is_last=True)
        if not start.sketches and step < 2:
            kind = StageKind.HALF_BAND if rest.lower_rate == 1 else StageKind.POLYPHASE
            is_all = self._is_exact and step == DOUBLING
            doubled = self._then(start, kind, DOUBLING, stop=stop, is_last=is_all)
            yield doubled if is_all else self._closed(doubled, stop / 2)

    def _closed(self, start: Outline, highest_tone: float = 0.5) -> Outline:
        period = _period(start)
        last = Sketch(
            StageKind.FRACTIONAL,
            self._steps.times(1 / period),
            period,
            self._lanes_behind(start),
            self._spec.out_lanes,
            highest_tone=highest_tone,
        )
        return Outline((*start.sketches, last))

    def _then(
        self,
        start: Outline,
        kind: StageKind,
        step: Fraction,
        stop: float | None = None,
        *,
        is_last: bool = False,
    ) -> Outline:
        lanes = self._lanes_behind(start)
        out_lanes = self._spec.out_lanes if is_last else math.ceil(lanes / step)
        sketch = Sketch(kind, Steps.around(step), _period(start), lanes, out_lanes, stop)
        return Outline((*start.sketches, sketch))

    def _lanes_behind(self, start: Outline) -> int:
        return start.sketches[-1].out_lanes if start.sketches else self._spec.lanes

    def priced(self, outline: Outline) -> Outline:
        """Gives each block its clocks, and then its taps and its cost."""
        spec = self._spec
        shares = slots_per_beat([each.beat_steps for each in outline.sketches], spec.channels)
        paced = (
            replace(sketch, clocks=spec.cycles_per_sample * share)
            for sketch, share in zip(outline.sketches, shares, strict=True)
        )
        return Outline(tuple(map(self._priced, paced)))

    def _priced(self, sketch: Sketch) -> Sketch:
        edge = self._edge * float(sketch.period)
        if sketch.kind is StageKind.FRACTIONAL:
            sketch = self._fractional(sketch, edge)
        elif sketch.kind is StageKind.COMB:
            sketch = self._comb(sketch, edge)
        else:
            sketch = self._fixed(sketch, edge)
        return replace(sketch, cells=sketch.cells + block_cells(self._width * self._parts))

    def _comb(self, sketch: Sketch, edge: float) -> Sketch:
        factor = int(sketch.steps.nominal)
        if 4 * edge * factor > 1:  # No short filter makes up for such a droop.
            return sketch
        order = comb_order(factor, edge, STOP_SHARE * self._error)
        if order > _HIGHEST_COMB_ORDER:
            return sketch
        bits = self._width + order * (factor.bit_length() - 1)
        cells = 2 * order * bits * (1 + self._copies) * self._parts
        return replace(sketch, taps=order * (factor - 1) + 1, cells=cells)

    def _fixed(self, sketch: Sketch, edge: float) -> Sketch:
        step, error = sketch.steps.nominal, _BLOCK_SHARE * self._error
        edge, stop = edge / step.denominator, (sketch.stop or 1 / step - edge) / step.denominator
        if sketch.kind is StageKind.HALF_BAND:
            pairs = _half_band_pairs(edge, error)
            taps = 4 * pairs - 1
        else:
            # Kaiser's rule, for a filter whose two bands have different errors.
            decibels = -10 * math.log10(error * STOP_SHARE * self._error)
            taps = max(5, (decibels - 13) / (14.6 * (stop - edge)) + 1)
            pairs = taps / 2
        if taps > MAX_BLOCK_TAPS:
            return sketch
        width, line = self._width, taps / step.denominator
        adders = pairs * (1 + min(pairs, self._coef_width / 4)) * width
        lanes = max(1, sketch.out_lanes // step.denominator)
        apart = self._parts * (lanes * adders + line * width * self._copies)
        shared = math.inf
        if sketch.lanes == 1 and sketch.out_lanes == step.denominator:
            turns = sketch.clocks * math.ceil(step)
            units = math.ceil(pairs / turns)
            if sketch.kind is StageKind.POLYPHASE and step == DOUBLING:
                units = 2 * math.ceil(pairs / 2 / turns)
            readers = 2 * units + (sketch.kind is StageKind.HALF_BAND)
            if turns > 1:
                shared = self._accumulator(units, readers, line, turns / pairs * units)
                shared += self._table(math.ceil(pairs)) + taps
        return replace(sketch, taps=int(taps), is_shared=shared < apart, cells=min(shared, apart))

    def _fractional(self, sketch: Sketch, edge: float) -> Sketch:
        error, steps = 2 * _BLOCK_SHARE * self._error, sketch.steps
        stop = steps.lower_rate - edge if sketch.highest_tone >= 0.5 else 1 - sketch.highest_tone
        taps = 2 * _half_band_pairs((1 - (stop - edge)) / 4, error / 2)
        if taps > MAX_FIR_ORDER + 1:
            return sketch
        is_first = sketch.period == 1 and sketch.highest_tone >= 0.5
        width, coef_width = self._spec.width if is_first else self._width, self._coef_width
        top = min(sketch.highest_tone, steps.lower_rate - edge)
        phases, products, degree = steps.nominal.denominator, 1, farrow_degree(top, error / 5)
        if not self._is_exact or phases > MAX_EXACT_PHASES:
            if 2 * math.pi * edge / 2**STEP_BITS > error / 2:  # The phase has no more bits.
                return sketch
            pieces = (INTERPOLATION_ERRORS[2] / (0.12 * error)) ** (1 / 3)
            phases, products = 2 * math.ceil(2 * math.pi * sketch.highest_tone * pieces), 2
        product = self._product(width) + 2 * (width + coef_width)
        table = self._table(phases)
        branches = (degree + 1) * taps / 2 * coef_width / 7 * width
        each_lane = min(
            taps * (self._parts * product + table + (products - 1) * product),
            self._parts * (degree * product + branches),
        )
        window = (taps + sketch.lanes) * (sketch.lanes - 1).bit_length()
        cells = sketch.out_lanes * each_lane + self._parts * width * (taps * self._copies + window)
        if sketch.clocks > 1 and sketch.out_lanes == 1 and taps >= _FEWEST_ACCUMULATED:
            units = math.ceil(taps / sketch.clocks)
            spare = sketch.clocks / taps * units
            shared = self._accumulator(units, units * sketch.lanes, taps, spare)
            tables = self._table(phases * math.ceil(taps / units)) + (products - 1) * product
            cells = min(cells, shared + units * tables)
        return replace(sketch, taps=int(taps), cells=cells)

    def _accumulator(self, units: int, readers: int, line: float, spare: float) -> float:
        """With `spare` times the clocks that it needs, a slow core shares its multipliers more."""
        spec, total = self._spec, self._width + self._coef_width
        folds = min(max(1, int(spare)), self._parts * units) if spec.cycles_per_sample > 1 else 1
        ram = MemoryShape(math.ceil(line) * spec.channels, self._width, ignores_collisions=True)
        each_reader = self._parts * (memory_cells(spec.chip, ram) + self._width) + 30
        each_part = units * (self._product(self._width) / folds + 2 * total) + 2 * total
        return self._parts * each_part + readers * each_reader

    def _table(self, words: int) -> int:
        return memory_cells(self._spec.chip, MemoryShape(words, self._coef_width, is_table=True))

    def _product(self, width: int) -> int:
        spec = self._spec
        return product_cells(spec.chip, Multipliers(spec.multipliers), width, self._coef_width)

    @property
    def _copies(self) -> int:
        """Each channel has its own registers, until a RAM takes them all."""
        return min(self._spec.channels, MIN_RAM_SAMPLES)


def _period(outline: Outline) -> Fraction:
    """The outline's outputs are this many input samples apart."""
    return math.prod((each.steps.nominal for each in outline.sketches), start=Fraction(1))
