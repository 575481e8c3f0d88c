"""Designs and sizes the blocks of a resampler's chain, from its outline."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import count, pairwise, zip_longest
from typing import NamedTuple, cast

from hdlgen.errors import RequestError
from hdlgen.filters.deviation import WorstCase, budget_of, in_decibels
from hdlgen.filters.rate_change import (
    DOUBLING,
    Aim,
    FixedFilter,
    StageKind,
    comb_taps,
    folding_bands,
)
from hdlgen.filters.transfer import VariableTransfer
from hdlgen.fixed.budget import ErrorBudget, RoundingError
from hdlgen.fixed.formats import Format
from hdlgen.fixed.realisation import unchanged
from hdlgen.fixed.sequencer import sequencer_for
from hdlgen.fixed.sizing import within_contract
from hdlgen.fixed.variable_realisation import VariableRealisation
from hdlgen.fixed.variables import Gate, held
from hdlgen.kinds.resampler.chain_response import ChainResponse
from hdlgen.kinds.resampler.design import ResamplingDesign
from hdlgen.kinds.resampler.fixed_filters import shortest_filter
from hdlgen.kinds.resampler.outlines import STOP_SHARE, Outline, Sketch, comb_order
from hdlgen.planning.core import Core
from hdlgen.planning.hardware_cost import block_cells, built_cells
from hdlgen.planning.hardware_options import HardwareOptions
from hdlgen.planning.search.cheapest import candidates
from hdlgen.planning.trimming import trimmed
from hdlgen.progress import Progress
from hdlgen.spec import Rounding, Spec
from hdlgen.spec.block import BlockSpec
from hdlgen.spec.quantities import Band
from hdlgen.structures.polyphase import polyphase
from hdlgen.structures.section import Structure, graph_of
from hdlgen.structures.variable import HALVES, with_variable_products

_USUAL_GUARD_BITS = 3
_TIGHTENINGS = (1, 0.8, 0.6, 0.4)
_UNMINDED_SHARE = 0.3

# The links' rounding may take this much of the output's bound: more where the last block rounds
# nothing but its total.
_LINKS_SHARE_LSB = {False: 0.25, True: 0.48}


class _Block(NamedTuple):
    """This is a block whose coefficients are settled, but not its words."""

    sketch: Sketch
    structure: Structure
    realisation: VariableRealisation


@dataclass(frozen=True, kw_only=True)
class ChainedCore(Core):
    """Its own structure and data path are those of its fractional block, or else of its last."""

    sized_blocks: Sequence[Core]
    sketches: Sequence[Sketch]
    response: ChainResponse

    @property
    def blocks(self) -> Sequence[Core]:
        return self.sized_blocks

    @property
    def method(self) -> str:
        return "fir"

    @property
    def band(self) -> Band:
        return self.response.band

    @property
    def worst_case(self) -> WorstCase:
        return self.response.worst_case._replace(delay=self.delay_offset)

    @property
    def aliasing_db(self) -> float:
        return in_decibels(self.response.worst_alias.gain)

    @cached_property
    def budget(self) -> ErrorBudget:
        """What one block gets wrong goes through all the later ones, with their peak gain."""
        *earlier, last = (block.sized for block in self.blocks)
        link_lsb = self.spec.output_scale / 2 ** self.blocks[0].spec.out_fraction
        gains = [_peak_gain(block) for block in self.blocks]
        inherited = [
            RoundingError(
                f"stage {n}", sized.budget.error_bound_lsb * link_lsb, math.prod(gains[n:])
            )
            for n, sized in enumerate(earlier, start=1)
        ]
        return replace(last.budget, roundings=(*inherited, *last.budget.roundings))

    @property
    def settling_samples(self) -> int | None:
        """Every block has a gain of exactly 1 at DC."""
        return self.chain.reach if self.budget.rounding_bound_lsb < 1 else None

    @cached_property
    def cells(self) -> int:
        return sum(
            built_cells(block.sized) + block_cells(block.datapath.parts * block.spec.width)
            for block in self.blocks
        )


def _peak_gain(block: Core) -> float:
    return cast(VariableRealisation, block.sized.realisation).peak_gain


def chained_core(spec: Spec, outline: Outline, progress: Progress) -> ChainedCore | None:
    """Gives None if no such chain meets the budget. The blocks' shares of that are only estimates,
    so where the whole chain misses it, they are all made tighter."""
    budget = budget_of(spec).response
    for share in _TIGHTENINGS:
        if (
            designed := _designed(spec, _with_tops(outline, spec, share), share * budget, progress)
        ) is None:
            return None
        blocks, response = designed
        if max(response.worst_case.deviation.response, response.worst_alias.gain) <= budget:
            progress("Sizing the chain")
            sized = _sized(spec, blocks)
            kinds = [sketch.kind for sketch in outline.sketches]
            main = sized[kinds.index(StageKind.FRACTIONAL) if response.fractional else -1]
            return ChainedCore(
                spec,
                main.structure,
                main.sized,
                sized_blocks=sized,
                sketches=outline.sketches,
                response=response,
            )
    return None


def _with_tops(outline: Outline, spec: Spec, share: float) -> Outline:
    """Near its stop band, a sharp filter leaves so little that the next block need not mind it."""
    *ahead, last = outline.sketches
    if last.highest_tone >= 0.5:
        return outline
    edge = cast(Band, spec.band_of_interest).high * float(last.period)
    top = last.highest_tone - (last.highest_tone - edge) * _UNMINDED_SHARE * share**4
    return Outline((*ahead, replace(last, highest_tone=top)))


def _designed(
    spec: Spec, outline: Outline, budget: float, progress: Progress
) -> tuple[list[_Block], ChainResponse] | None:
    """Errors in the band add up. Each block in turn takes a share of what is left, in proportion
    to its cost, and the fractional block goes last."""
    band, sketches = cast(Band, spec.band_of_interest), outline.sketches
    order = sorted(
        range(len(sketches)), key=lambda n: (sketches[n].kind is StageKind.FRACTIONAL, n)
    )
    blocks: dict[int, _Block] = {}
    filters: dict[int, FixedFilter] = {}
    left, fractional = budget, None
    for done, number in enumerate(order):
        sketch, own = sketches[number], _block_spec(spec, outline, number)
        progress(f"Designing stage {number + 1}, {sketch.kind}")
        if sketch.kind is StageKind.FRACTIONAL:
            behind = math.prod(each.peak_gain for n, each in filters.items() if n > number)
            try:
                best = candidates(replace(own, own_budget=0.97 * left / behind), progress)[0]
            except RequestError:
                return None
            fractional = cast(VariableRealisation, best.sized.realisation)
            blocks[number] = _Block(sketch, best.structure, fractional)
            continue
        waiting = [sketches[n] for n in order[done:] if sketches[n].kind is not StageKind.COMB]
        share = 0.97 * left * _weight(sketch) / sum(map(_weight, waiting))
        before = filters.get(number - 1)
        if (found := _fixed_filter(own, sketch, before, share, STOP_SHARE * budget)) is None:
            return None
        filters[number], blocks[number] = found, _fixed_block(own, sketch, found)
        if found.kind is not StageKind.COMB:
            alone = [before, found] if before and before.kind is StageKind.COMB else [found]
            period = sketches[number + 1 - len(alone)].period
            left -= ChainResponse(Band(0, band.high * period), alone).worst_case.deviation.response
    split = next((n for n in order if n not in filters), len(sketches))
    ahead, behind_it = ([filters[n] for n in sorted(filters) if (n > split) == b] for b in (0, 1))
    response = ChainResponse(band, ahead, fractional, behind_it, negligible=budget / 1000)
    return [blocks[number] for number in sorted(blocks)], response


def _weight(sketch: Sketch) -> float:
    """It stands for what halving a block's error would cost. More turns come all but free."""
    is_cheap = sketch.is_shared and sketch.kind is not StageKind.FRACTIONAL
    return sketch.cells * (0.3 if is_cheap else 1)


def _block_spec(spec: Spec, outline: Outline, number: int) -> BlockSpec:
    """Its words are only the usual ones, until `_sized` knows the blocks' gains."""
    sketch, band = outline.sketches[number], cast(Band, spec.band_of_interest)
    is_first, is_last = number == 0, number == len(outline.sketches) - 1
    link_bits = spec.out_fraction + _USUAL_GUARD_BITS
    bits_in, bits_out = 0 if is_first else link_bits, spec.out_fraction if is_last else link_bits
    may_share = sketch.out_lanes == 1 or sketch.is_shared
    return BlockSpec.within(
        spec,
        own_steps=sketch.steps,
        own_band=Band(0, band.high * float(sketch.period)),
        own_budget=1,
        highest_tone=sketch.highest_tone,
        lanes=sketch.lanes,
        out_lanes=sketch.out_lanes,
        cycles_per_sample=sketch.clocks if may_share else 1,
        width=spec.width + bits_in + (not is_first),
        out_fraction=bits_out - bits_in,
        out_width=spec.output_width if is_last else spec.width + bits_out + 1,
        guard_bits=None,
        is_first=is_first,
        is_last=is_last,
    )


def _fixed_filter(
    spec: BlockSpec, sketch: Sketch, before: FixedFilter | None, error: float, stop_gain: float
) -> FixedFilter | None:
    step = sketch.steps.nominal
    assert spec.own_band is not None, "a block of a chain has its own"
    edge = spec.own_band.high / step.denominator
    if sketch.kind is StageKind.COMB:
        return FixedFilter(
            StageKind.COMB, step, comb_taps(int(step), comb_order(int(step), edge, stop_gain))
        )
    if step == DOUBLING:  # A tone's image is an error in the band, beside that of its gain.
        error = stop_gain = error / 2
    stop_bands = folding_bands(int(step), edge)
    if sketch.stop is not None:
        stop_bands = (Band(sketch.stop / step.denominator, 0.5),)
    comb = (
        (int(before.step), before.comb_order) if before and before.kind is StageKind.COMB else None
    )
    aim = Aim(Band(0, edge), stop_bands, error, stop_gain, comb)
    return shortest_filter(
        sketch.kind,
        step,
        aim,
        sketch.taps,
        counts_digits=not sketch.is_shared,
        bits=spec.coef_bits,
    )


def _fixed_block(spec: BlockSpec, sketch: Sketch, filter: FixedFilter) -> _Block:
    """With two phases, mu is -1/2 and 0. A straight line through both gives the design."""
    phases = filter.phases
    by_tap = zip_longest(phases[0], phases[-1], fillvalue=Fraction(0))
    lines = tuple((late, 2 * (late - early))[: len(phases)] for early, late in by_tap)
    name = filter.kind.value
    size = (
        f"order {filter.comb_order}"
        if filter.kind is StageKind.COMB
        else f"{len(filter.taps)} taps"
    )
    design = ResamplingDesign(
        transfer=VariableTransfer(lines, ((Fraction(1),),)),
        shortest_delay=filter.delay - 1,
        indices=range(len(phases)),
        is_exact=True,
        title=f"{name.capitalize()} filter of {size}",
        band=spec.own_band,
        lower_rate=spec.steps.lower_rate,
    )
    structure = [polyphase(name, phases)]
    gates = {f"{half}0": Gate(0, level) for level, half in enumerate(HALVES) if len(phases) > 1}
    graph = with_variable_products(graph_of(structure), dict.fromkeys(gates, 0))
    is_exact = sketch.is_shared or filter.kind is StageKind.COMB
    realisation = VariableRealisation(
        spec,
        design,
        max(Format.of(tap).fraction_bits for taps in phases for tap in taps),
        held(graph, gates, design.example_index),
        unchanged if is_exact else HardwareOptions.of(spec).passes,
        for_an_accumulator=is_exact,
        sequencer=sequencer_for(spec, design),
        variables=gates,
    )
    return _Block(sketch, structure, realisation)


def _sized(spec: Spec, blocks: Sequence[_Block]) -> list[Core]:
    """Each link has room for the largest signal, so only the last block can saturate."""
    bits = spec.out_fraction + (
        _guard_bits(spec, blocks) if spec.guard_bits is None else spec.guard_bits
    )
    carried = blocks[-1].realisation.sequencer.side_ports
    cores: list[Core] = []
    # These count in the LSBs of the core's input.
    word, peak, error = Format(spec.width), 2.0 ** (spec.width - 1), 0.0
    for _, structure, realisation in blocks:
        own, gain = cast(BlockSpec, realisation.spec), realisation.peak_gain
        link = Format.holding(gain * (peak + error) + 2.0 ** (1 - bits), bits)
        result = Format(spec.output_width, spec.out_fraction) if own.is_last else link
        own = replace(
            own,
            width=word.width,
            out_width=result.width,
            out_fraction=result.fraction_bits - word.fraction_bits,
            peak=min(1, (peak + error) * 2**word.fraction_bits / -word.lowest),
            spent_lsb=min(gain * error * spec.output_scale, 0.49) if own.is_last else 0,
        )
        sized = trimmed(within_contract(replace(realisation, spec=own)))
        carried_bits = 0 if own.is_last else sum(port.codes.width for port in carried)
        cores.append(Core(own, structure, sized, carried_bits=carried_bits))
        word, peak = link, gain * peak
        error = gain * error + sized.budget.error_bound_lsb * 2.0**-bits
    return cores


def _guard_bits(spec: Spec, blocks: Sequence[_Block]) -> int:
    """Gives the fewest that the links need below the output's LSB."""
    rounding, error = Rounding(spec.rounding or Rounding.HALF_EVEN).largest_error, 0.0
    for block, later in pairwise(blocks):
        own = rounding + (0 if block.realisation.is_accumulated else 0.5)
        error = (error + own) * later.realisation.peak_gain
    allowed = _LINKS_SHARE_LSB[blocks[-1].realisation.is_accumulated]
    return next(bits for bits in count() if error * 2.0**-bits <= allowed)
