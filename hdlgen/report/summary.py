"""The headline facts about a core: the same in the terminal, the Verilog and the datasheet."""

import math
from fractions import Fraction

from hdlgen.filters.design import Design, usable_delay_error
from hdlgen.filters.deviation import EXACT_DB, in_decibels
from hdlgen.filters.frequency import FLAT_GAIN_DB, flat_gain_band
from hdlgen.filters.resampling import ResamplingDesign
from hdlgen.filters.variable import ChannelDesign
from hdlgen.fixed.cost import MIN_RAM_SAMPLES
from hdlgen.fixed.sequencer import PortSequencer
from hdlgen.planning.core import Core
from hdlgen.rtl.core_pipeline import CorePipeline
from hdlgen.rtl.dsp.blocks import DSP_RULES
from hdlgen.spec import Spec
from hdlgen.spec.quantities import Band, format_exact, format_hertz, format_seconds
from hdlgen.structures.catalog import name_of

_MOST_LISTED = 8
_DOUBLE_DIGITS = 15


def delay_split(design: Design) -> str:
    line = "RAM" if design.bulk_delay >= MIN_RAM_SAMPLES else "registers"
    text = f"{format_exact(design.delay)} samples"
    if design.bulk_delay:
        text += f": {design.bulk_delay} in {line}"
        text += f", {format_exact(design.filter_delay)} in the filter" if design.order else ""
    return text


def usable_band(design: Design) -> str:
    text = f"{design.usable_band} (delay within {usable_delay_error(design):.3g} sample"
    if not design.transfer.is_allpass:
        low, high = flat_gain_band(design.transfer, float(design.center))
        text += f"; gain within {FLAT_GAIN_DB} dB {f'from {low:g} ' if low else ''}to {high:g}"
    return text + ")"


def response_error(error_db: float, band: Band, ideal: str = "a true delay") -> str:
    if error_db <= EXACT_DB:
        return "none: the delay is exact"
    return f"{error_db:.2f} dB against {ideal}, from {band}"


def _delay(core: Core) -> str:
    if isinstance(core.design, ChannelDesign):
        delays = [f"{float(delay):.10g}" for delay in core.design.delays]
        listed = ", ".join(delays[:_MOST_LISTED]) + (", ..." if len(delays) > _MOST_LISTED else "")
        return f"{listed} samples, one for each channel"
    if not isinstance(port := core.datapath.sequencer, PortSequencer):
        return delay_split(core.example.design)
    first, last = map(format_exact, port.limits)
    text = f"{first} to {last} samples, set at run time in steps of {port.samples(1)}"
    if glide := port.glide:
        slope = float(port.samples(glide.step) / 2**glide.extra_bits / port.lanes)
        text += f", gliding by {slope:.3g} per sample on average"
    return text


def _resampling(core: Core) -> dict[str, str]:
    spec, steps, design = core.spec, core.spec.steps, core.design
    assert spec.sample_rate_hz is not None
    assert isinstance(design, ResamplingDesign)
    rates = (format_hertz(spec.sample_rate_hz / step) for step in (1, steps.nominal))
    how = (
        f"tuned at run time by up to {spec.tuning}"
        if spec.tuning
        else f"exactly {1 / steps.nominal} times"
    )
    phases = (
        f"{design.fraction_count} exact phases"
        if design.is_exact
        else f"{design.mu_bits} phase bits"
    )
    return {
        "Rates": f"{' to '.join(rates)}, {how}",
        "Delay": f"{core.delay_offset} input samples, with {phases}",
    }


def _in_real_units(core: Core) -> dict[str, str]:
    """The whole delay, its error and the band, for a user who gave a sample rate."""
    if (rate := core.spec.sample_rate_hz) is None:
        return {}
    error, port = core.deviation.delay_samples, core.datapath.sequencer

    def time(samples: Fraction) -> str:
        """With enough digits to show the error."""
        needed = math.ceil(math.log10(max(1, abs(samples) / (error or 1)))) + 1
        return format_seconds(samples / rate, min(max(6, needed), _DOUBLE_DIGITS))

    text = " to ".join(map(time, _delay_limits(core)))
    if isinstance(port, PortSequencer):
        text += f" in steps of {format_seconds(port.samples(1) / rate, 3)}"
    if core.example.design.order:
        low, high = (format_hertz(float(f"{edge * rate:.6g}")) for edge in core.band)
        text += f", within {format_seconds(error / rate, 3)} from {low} to {high}"
    return {f"At {format_hertz(rate)}": f"a delay of {text}"}


def _delay_limits(core: Core) -> list[Fraction]:
    """The shortest and the longest, or the only one. They include any offset."""
    if isinstance(port := core.datapath.sequencer, PortSequencer):
        return [limit + core.delay_offset for limit in port.limits]
    if isinstance(core.design, ChannelDesign):
        return [min(core.design.delays), max(core.design.delays)]
    return [Fraction(core.delay_offset) if core.spec.is_resampler else core.example.design.delay]


def _step_error(step: float, response: float) -> str:
    return (
        f"{in_decibels(step):.2f} dB for a delay halfway between two codes, and "
        f"{in_decibels(step + response):.2f} dB with the response error"
    )


def _aliasing(core: Core) -> str:
    if core.aliasing_db <= EXACT_DB / 2:
        return "none: no tone outside the band can land in it"
    return f"at most {core.aliasing_db:.2f} dB of any tone outside the band lands in it"


def offset(spec: Spec, samples: int) -> str:
    added = f"{samples} whole sample{'' if samples == 1 else 's'}"
    if spec.is_run_time:
        return f"{added}, added to the delay that the port asks for"
    if spec.is_per_channel:
        return f"{added}, added to each channel's delay"
    return f"{added}, added to the {format_exact(spec.delay_samples)} asked for"


def _arithmetic(pipeline: CorePipeline) -> str:
    spec, cost, multipliers = pipeline.core.spec, pipeline.core.sized.cost, pipeline.multipliers
    text = f"multipliers: {len(multipliers)}"
    if multipliers:
        blocks = (f"{rules.total(multipliers)} on {rules.family}" for rules in DSP_RULES)
        text += f" (DSP blocks: {', '.join(blocks)})"
    if in_logic := pipeline.products_in_logic:
        text += f", products in logic: {len(in_logic)}"
    if (turns := pipeline.plan.turns) > 1:
        return f"{text}; the taps take {turns} turns at them, into an accumulator"
    datapath = pipeline.core.datapath
    return (
        f"{text}, adders: {cost.adders * spec.lanes * datapath.parts}, "
        f"state bits: {cost.register_bits * datapath.columns}"
    )


def _samples(spec: Spec) -> str:
    text = f"{spec.width} bits in, {spec.output_width} bits out, "
    text += "offset binary" if spec.unsigned else "signed"
    return (
        text
        + (", I and Q" if spec.iq else "")
        + (f", {spec.channels} channels interleaved" if spec.channels > 1 else "")
    )


def _clock(pipeline: CorePipeline) -> dict[str, str]:
    """What `--clock` came to."""
    spec = pipeline.core.spec
    if (clock_hz := spec.clock_hz) is None or (rate := spec.samples_per_second) is None:
        return {}
    if spec.lanes > 1:
        choice = f"--lanes {spec.lanes}"
    elif spec.cycles_per_sample > 1:
        choice, used = f"--cycles-per-sample {spec.cycles_per_sample}", pipeline.cycles_per_sample
        choice += f" ({used} used)" if used < spec.cycles_per_sample else ""
    else:
        choice = "one lane and no sharing"
    busy = float(rate * pipeline.cycles_per_sample / spec.lanes / clock_hz)
    share = f"{busy:.0%}" if busy >= 0.01 else "under 1%"
    rates = f"{format_hertz(clock_hz)} for {float(rate):,.10g} samples a second"
    return {"Clock": f"{rates}, with {choice}; busy {share} of the time"}


def summary(pipeline: CorePipeline) -> dict[str, str]:
    core = pipeline.core
    spec, design, sized = core.spec, core.example.design, core.sized
    searched, is_flat = spec.has_budget, not design.band
    facts = _resampling(core) if spec.is_resampler else {"Delay": _delay(core)}
    if spec.relative:
        facts["Offset"] = offset(spec, core.delay_offset)
    if design.order:
        origin = ", refitted to the budget" if searched and is_flat else ""
        facts["Filter"] = f"{design.title}{origin}; structure: {name_of(core.structure)}"
    ideal = "exact sampling" if spec.is_resampler else "a true delay"
    facts["Response error"] = response_error(core.deviation.response_db, core.band, ideal)
    if core.step_error is not None:
        facts["Step error"] = _step_error(core.step_error, core.deviation.response)
    if spec.is_resampler:
        facts["Aliasing"] = _aliasing(core)
    elif spec.band is not None or searched or (spec.is_variable and design.order):
        gain = "" if design.transfer.is_allpass else f" and {core.deviation.gain_db:.3g} dB"
        facts["In band"] = (
            f"within {core.deviation.delay_samples:.3g} samples{gain} of the ideal delay"
        )
    elif design.order:
        facts["Usable band"] = usable_band(design)
    facts |= _in_real_units(core)
    if design.order and is_flat and not searched and not spec.is_variable:
        facts["Flatness"] = (
            f"{design.flatness}; after quantization, {core.flatness}, which the errors here include"
        )
    if design.order:
        facts["Wordlength"] = (
            f"{sized.realisation.coef_bits} coefficient fraction bits, "
            f"{core.datapath.guard_bits} guard bits"
        )
        facts["Arithmetic"] = _arithmetic(pipeline)
    rate = "one sample per clock" if spec.lanes == 1 else f"{spec.lanes} samples per clock"
    if pipeline.cycles_per_sample > 1:
        rate = f"one sample every {pipeline.cycles_per_sample} clocks"
    rate += " on the faster side" if spec.is_resampler else ""
    reference = "that filter" if searched else "the exact filter"
    return facts | {
        "Samples": _samples(spec),
        "Error bound": f"{sized.budget.error_bound_lsb:g} LSB from {reference}, for any input",
        "Timing": f"{rate}, latency {pipeline.latency_cycles} clocks",
        **_clock(pipeline),
    }
