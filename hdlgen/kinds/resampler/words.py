"""What a resampler says of itself: its rates, its stages, and what can alias into its band."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, cast

import msgspec
import numpy as np

from hdlgen.arrays import Floats
from hdlgen.english import counted
from hdlgen.filters.deviation import in_decibels
from hdlgen.filters.frequency import grid
from hdlgen.filters.rate_change import StageKind
from hdlgen.fixed.variable_realisation import VariableRealisation
from hdlgen.kinds.resampler import usual_band
from hdlgen.kinds.resampler.chain import ChainedCore
from hdlgen.kinds.resampler.chain_response import ChainResponse
from hdlgen.kinds.resampler.design import ResamplingDesign
from hdlgen.manifest.schema import StageRecord
from hdlgen.planning.advice import MISSED_DB, Accuracy, reachable_band
from hdlgen.planning.core import Core
from hdlgen.planning.fixed_taps import PairSchedule
from hdlgen.planning.hardware_plan import KernelForm
from hdlgen.report.panels import Panel, levels_db, top_level
from hdlgen.report.words import Wording
from hdlgen.rtl.core_pipeline import CorePipeline
from hdlgen.spec.quantities import Band, format_hertz

# Of the lower rate, this much is taken to carry a signal: 19 kHz of 44.1.
_USUAL_BAND_SHARE = 0.43

_NO_ALIAS_DB = -260
"""Only the rounding of floats is as faint as this."""
_IMAGES_SHOWN = 2.5
_PLOTTED_POINTS = 1200


def _stages(core: Core) -> list[StageRecord]:
    chain, rate = core.chain, cast(Fraction, core.spec.sample_rate_hz)
    kinds = (
        [s.kind for s in core.sketches] if isinstance(core, ChainedCore) else [StageKind.FRACTIONAL]
    )
    stages, period = [], Fraction(1)
    for number, (block, kind) in enumerate(zip(core.blocks, kinds, strict=True)):
        design, step = cast(ResamplingDesign, block.design), block.spec.steps.nominal
        taps = (
            design.tap_count
            if kind is StageKind.FRACTIONAL
            else int(2 * design.offset * step.denominator) + 1
        )
        rates = float(rate / period), float(rate / period / step)
        lanes, out_lanes = chain.link_lanes[number : number + 2]
        stages.append(StageRecord(kind, taps, str(1 / step), *rates, lanes, out_lanes))
        period *= step
    return stages


def _response(core: Core) -> ChainResponse:
    if isinstance(core, ChainedCore):
        return core.response
    return ChainResponse(core.band, [], cast(VariableRealisation, core.sized.realisation))


class ResamplerAccuracy(Accuracy):
    @property
    def facts(self) -> dict[str, Any]:
        core = self.core
        if isinstance(core, ChainedCore):
            worst_at = core.response.worst_alias.frequency
        else:
            weights = cast(VariableRealisation, core.sized.realisation).weights
            frequencies, gains = cast(ResamplingDesign, core.design).aliases(core.band, weights)
            worst_at = float(frequencies[gains.argmax()]) if len(gains) else 0
        return {
            "aliasing_db": core.aliasing_db,
            "aliasing_at": round(worst_at, 9),
            "stages": msgspec.to_builtins(_stages(core)),
        }

    def warnings(self) -> Iterator[str]:
        """With no band, a resampler states its error only for the low tones that it is good at."""
        spec, realisation = self.spec, self.core.sized.realisation
        if spec.band is not None:
            yield from super().warnings()
            return
        edge = usual_band(spec, _USUAL_BAND_SHARE)
        band = cast(Band, replace(spec, band=edge).band_of_interest)
        error = max(realisation.worst_case(band).deviation.response, realisation.aliasing(band))
        if (error_db := in_decibels(error)) > MISSED_DB:
            edge_hz = band.high * float(cast(Fraction, spec.sample_rate_hz))
            yield (
                f"with no budget, this resampler's error reaches {error_db:.1f} dB for a signal up "
                f"to {format_hertz(float(f'{edge_hz:.6g}'))}. Add your signal's --band "
                f"and a --max-error, as in: {self.accurate_command(band, band=edge)}"
            )

    def within_reach(self, band: Band, options: dict[str, Any]) -> dict[str, Any]:
        return options | reachable_band(band, Band(0, self.spec.steps.lower_rate / 2))


class ResamplerWording(Wording):
    design: ResamplingDesign
    title, ideal = "Resampler", "exact sampling"
    template = "resampler/datasheet.md.j2"

    def delay_facts(self) -> dict[str, str]:
        spec, nominal = self.spec, self.spec.steps.nominal
        rates = (self._in_hertz(1 / step) for step in (1, nominal))
        tuned, exact = f"tuned at run time by up to {spec.tuning}", f"exactly {1 / nominal} times"
        is_fractional = self.design.fraction_count > 1 and len(self.core.blocks) == 1
        return {
            "Rates": f"{' to '.join(rates)}, {tuned if spec.tuning else exact}",
            "Delay": f"{self.offset} input samples"
            + (f", with {_phases(self.design)}" if is_fractional else ""),
        }

    @property
    def offset(self) -> str:
        return f"{self.core.delay_offset:.12g}"

    def _in_hertz(self, cycles_per_sample: Fraction | float) -> str:
        hertz = cycles_per_sample * cast(Fraction, self.spec.sample_rate_hz)
        return format_hertz(float(f"{hertz:.6g}") if isinstance(hertz, float) else hertz)

    @property
    def delay_limits(self) -> list[Fraction]:
        return [self.core.chain.delay_offset]

    @property
    def purpose(self) -> str:
        return f"A resampler to {1 / self.spec.steps.nominal} times the rate"

    def stage_facts(self, blocks: Sequence[CorePipeline]) -> dict[str, str]:
        facts = {}
        for (label, title), block, stage in zip(
            super().stage_facts(blocks).items(), blocks, _stages(self.core), strict=True
        ):
            if stage.kind == StageKind.FRACTIONAL:
                title += f" with {_phases(cast(ResamplingDesign, block.core.design))}"
            lanes = f" on {stage.out_lanes} lanes" if stage.out_lanes > 1 else ""
            rate = format_hertz(float(f"{stage.output_rate_hz:.6g}"))
            facts[label] = f"{title}, to {rate}{lanes}; {_built_from(block)}"
        return facts

    def rate(self, cycles_per_sample: int) -> str:
        spec = self.spec
        if max(spec.lanes, spec.out_lanes) == 1:
            return f"{super().rate(cycles_per_sample)} on the faster side"
        return (
            f"beats of {spec.lanes} in and {spec.out_lanes} out, one per clock on the busier side"
        )

    @property
    def completing_rule(self) -> str:
        """These sentences say which input an output waits for."""
        core, lanes = self.core, self.core.chain.link_lanes
        subject, needed = "It comes", "input floor(t[k]) is in"
        if max(lanes[0], lanes[-1]) > 1:
            subject = "Output beats are full, and each comes"
            needed = "the beat with input floor(t[k]) is in, for its last sample k"
        rule = f"{subject} out once {needed}, with no further input."
        steps, main = core.chain.link_steps, core.main_number
        if (early := int(steps[main].nominal) - 1) > 0 and self.design.fraction_count > 1:
            rule += (
                f" But the stages ahead of the fractional one keep one input in {early + 1}, so "
                f"it is really the last multiple of {early + 1} up to floor(t[k]) that counts."
            )
        if any(
            count > 1
            for count, link in zip(lanes[1:-1], steps[1:], strict=False)
            if link.nominal >= 1
        ):
            rule += (
                " Each stage fills its own beats, which can hold an output back by up to one beat."
            )
        return rule

    def band_facts(self) -> dict[str, str]:
        if (level_db := self.core.aliasing_db) <= _NO_ALIAS_DB:
            return {"Aliasing": "none: no tone outside the band can land in it"}
        facts = {"Aliasing": f"at most {level_db:.2f} dB of any tone outside the band lands in it"}
        edge, half = self.core.band.high, self.spec.steps.lower_rate / 2
        if self.spec.has_budget:
            gains_db = levels_db(_response(self.core).gains(np.linspace(edge, half, 64)))
            peak_db, half_db = gains_db.max(), gains_db[-1]
            facts["Above the band"] = (
                f"up to {self._in_hertz(half)} the gain is at most {max(peak_db, 0):.1f} dB and "
                f"ends at {half_db:.0f} dB; aliases and images can land there unstopped"
            )
        return facts

    @property
    def plots_folded_tones(self) -> bool:
        """A chain that raises no rate has its gain plotted up to the input's Nyquist frequency."""
        return len(self.core.blocks) > 1 and not _response(self.core).doubles

    def panels(self) -> list[Panel]:
        core = self.core
        whole, gains, shown, errors = (
            self._chain_curves(core) if isinstance(core, ChainedCore) else self._own_curves()
        )
        worst_db = max(core.deviation.response_db, core.aliasing_db, -180)
        gap, top = 10 * math.ceil((30 - min(worst_db, -50)) / 40), top_level(worst_db)
        gain_ticks, error_ticks = [gap / 2, *range(0, -5 * gap, -gap)], range(top, top - 100, -20)
        error_title = "Error, or what lands in the band"
        return [
            Panel("Gain", "dB", [*map(levels_db, gains)], gain_ticks, whole),
            Panel(error_title, "dB", [*map(levels_db, errors)], error_ticks, shown),
        ]

    def _own_curves(self) -> tuple[Band, list[Floats], Band, list[Floats]]:
        """The response of few phases repeats, so it is shown only up to half their number."""
        core, design, inputs = self.core, self.design, Band(0, 0.5)
        whole = Band(0, min(_IMAGES_SHOWN, design.fraction_count / 2))
        points = 1 + max(200, 12 * design.tap_count)
        both = design.weights, cast(VariableRealisation, core.sized.realisation).weights
        gains = [design.gains(np.linspace(*whole, 2 * points), each) for each in both]
        return (
            whole,
            gains,
            inputs,
            [design.errors(core.band, grid(inputs, points), w) for w in both],
        )

    def _chain_curves(self, core: ChainedCore) -> tuple[Band, list[Floats], Band, list[Floats]]:
        """A chain's design is its quantized filters. Of a large ratio, the first few folds show."""
        response, lower_rate = core.response, core.spec.steps.lower_rate
        top = float(f"{4 * lower_rate:.1g}")
        most = (2 if response.fractional else 1) if response.doubles else 0.5
        whole, shown = Band(0, min(top, most)), Band(0, min(top, 0.5))
        gains = response.gains(np.linspace(*whole, _PLOTTED_POINTS))
        frequencies, errors = grid(shown, _PLOTTED_POINTS), np.zeros(_PLOTTED_POINTS)
        is_inside = frequencies <= core.band.high
        errors[is_inside] = response.errors(frequencies[is_inside])
        tones, levels = response.aliases
        places = np.rint(tones / shown.high * (_PLOTTED_POINTS - 1)).astype(int)
        np.maximum.at(errors, places[places < _PLOTTED_POINTS], levels[places < _PLOTTED_POINTS])
        return whole, [gains] * 2, shown, [errors] * 2


def _phases(design: ResamplingDesign) -> str:
    if design.is_exact:
        return counted(design.fraction_count, "exact phase")
    return f"{design.mu_bits} phase bits"


def _built_from(block: CorePipeline) -> str:
    plan = block.plan
    if plan.kernel_form is KernelForm.COMB:
        return "integrators and differences"
    if plan.kernel_form is KernelForm.PAIRED:
        schedules = PairSchedule.of(plan.datapath, plan.sharing.turns)
        return f"{sum(len(each.pairs) for each in schedules)} products take turns"
    if plan.sharing.accumulates:
        return "the taps take turns"
    return block.core.structure[0].name if block.core.cost.multipliers else "shifts and adds"
