"""States a core's headline facts, for the terminal, the Verilog and the datasheet alike."""

import math
from fractions import Fraction

from hdlgen.chips import SAMPLE_CHIPS
from hdlgen.english import counted
from hdlgen.planning.core import Core
from hdlgen.report.design_facts import offset, response_error
from hdlgen.report.words import Wording, words_of
from hdlgen.rtl.core_pipeline import CorePipeline
from hdlgen.rtl.usage.totals import Supply, Usage
from hdlgen.spec import Spec
from hdlgen.spec.quantities import format_hertz, format_seconds

_DOUBLE_DIGITS = 15


def _in_real_units(core: Core, words: Wording) -> dict[str, str]:
    """Gives the whole delay, its error and the band, for a user who gave a sample rate."""
    if (rate := core.spec.sample_rate_hz) is None:
        return {}
    error = core.deviation.delay_samples

    def time(samples: Fraction) -> str:
        """Gives the time with enough digits to show the error."""
        needed = math.ceil(math.log10(max(1, abs(samples) / (error or 1)))) + 1
        return format_seconds(samples / rate, min(max(6, needed), _DOUBLE_DIGITS))

    text = " to ".join(map(time, words.delay_limits))
    if words.resolution:
        text += f" in steps of {format_seconds(words.resolution / rate, 3)}"
    if core.example.design.order:
        closeness = f"within {format_seconds(error / rate, 3)}" if error else "exactly,"
        text += f", {closeness} from {core.band.in_hertz(rate)}"
    return {f"At {format_hertz(rate)}": f"a delay of {text}"}


def usages(pipeline: CorePipeline) -> dict[str, Usage]:
    """Gives what the core takes of its device. With none, it gives that for three families."""
    if device := pipeline.core.spec.device:
        return {device: pipeline.usage}
    return {chip.dsp.family: pipeline.usage_on(chip) for chip in SAMPLE_CHIPS if chip.dsp}


def _resources(pipeline: CorePipeline) -> dict[str, str]:
    facts, usage, device = {}, pipeline.usage, pipeline.core.spec.device
    if usage.memories:
        facts["Memory"] = f"{usage.memory_bits:,} bits in RAMs and tables"
    if device:
        needs = (need for need in usage.needs if need.supply is not Supply.FLIP_FLOPS)
        facts["Device"] = f"{device}: {', '.join(map(str, needs))}"
    elif usage.memories:
        blocks = (f"{each.rams} on {family}" for family, each in usages(pipeline).items())
        facts["Memory"] += f" (block RAMs: {', '.join(blocks)})"
    return facts


def _arithmetic(pipeline: CorePipeline) -> str:
    spec = pipeline.core.spec
    multipliers = pipeline.usage.multipliers
    text = f"multipliers: {len(multipliers)}"
    if multipliers and not spec.device:
        blocks = (f"{usage.dsps} on {family}" for family, usage in usages(pipeline).items())
        text += f" (DSP blocks: {', '.join(blocks)})"
    if in_logic := sum(len(block.products_in_logic) for block in pipeline.blocks):
        text += f", products in logic: {in_logic}"
    if len(pipeline.blocks) > 1 or not words_of(pipeline.core).counts_adders:
        return text
    if (turns := pipeline.plan.sharing.trips) > 1:
        return f"{text}; the taps take {turns} turns at them, into an accumulator"
    datapath, cost = pipeline.core.datapath, pipeline.core.cost
    return (
        f"{text}, adders: {cost.adders * spec.out_lanes * datapath.parts}, "
        f"state bits: {cost.register_bits * datapath.columns}"
    )


def _samples(spec: Spec) -> str:
    text = f"{spec.width} bits in, {spec.output_width} bits out, "
    if spec.out_fraction:
        text += f"{spec.out_fraction} of them below the input's LSB, "
    text += "offset binary" if spec.unsigned else "signed"
    return (
        text
        + (", I and Q" if spec.iq else "")
        + (f", {spec.channels} channels interleaved" if spec.channels > 1 else "")
        + (f", {counted(spec.user_bits, 'bit')} of tuser" if spec.user_bits else "")
    )


def _clock(pipeline: CorePipeline) -> dict[str, str]:
    """Says what `--clock` came to."""
    spec = pipeline.core.spec
    if (clock_hz := spec.clock_hz) is None or (rate := spec.samples_per_second) is None:
        return {}
    used, lanes = pipeline.chain.cycles_per_sample, (spec.lanes, spec.out_lanes)
    if max(lanes) > 1:
        choice = f"--lanes {spec.lanes}"
        choice += "" if pipeline.core.chain.is_one_for_one else f" --out-lanes {spec.out_lanes}"
    elif spec.cycles_per_sample > 1:
        choice = f"--cycles-per-sample {spec.cycles_per_sample}"
        choice += f" ({used} used)" if used < spec.cycles_per_sample else ""
    else:
        choice = "one lane and no sharing" if len(pipeline.blocks) == 1 else "one lane"
    inputs = rate * min(Fraction(1), spec.steps.shortest)
    beats = max(inputs / spec.lanes, inputs / spec.steps.shortest / spec.out_lanes)
    busy = float(beats * used / clock_hz)
    share = f"{busy:.0%}" if busy >= 0.01 else "under 1%"
    rates = f"{format_hertz(clock_hz)} for {float(rate):,.10g} samples a second"
    return {"Clock": f"{rates}, with {choice}; busy {share} of the time"}


def _registers(pipeline: CorePipeline) -> dict[str, str]:
    if (registers := pipeline.chain.interface.registers) is None:
        return {}
    spans = (
        own[0].name + (f" to {own[-1].name}" if len(own) > 1 else "")
        for _, own in registers.settings
    )
    return {"Registers": f"{' and '.join(spans)}, on AXI4-Lite; see {pipeline.core.name}.h"}


def summary(pipeline: CorePipeline) -> dict[str, str]:
    core = pipeline.core
    spec, design, sized = core.spec, core.example.design, core.sized
    is_a_chain = len(core.blocks) > 1
    words, searched = words_of(core), spec.has_budget
    facts = words.delay_facts()
    if spec.relative:
        facts["Offset"] = offset(int(core.delay_offset), words.added_to)
    if is_a_chain:
        facts |= words.stage_facts(pipeline.blocks)
    elif design.order:
        origin = ", refitted to the budget" if searched and not design.band else ""
        facts["Filter"] = f"{design.title}{origin}; structure: {words.structure}"
    ideal = words.ideal + words.proviso
    facts["Response error"] = response_error(core.deviation.response_db, core.band, ideal)
    facts |= words.band_facts() | _in_real_units(core, words) | words.filter_facts()
    if is_a_chain:
        link_bits = counted(core.blocks[0].datapath.output_format.fraction_bits, "bit")
        facts["Wordlength"] = f"{link_bits} below the input's LSB between the stages"
    elif design.order:
        facts["Wordlength"] = (
            f"{sized.realisation.coef_bits} coefficient fraction bits, {core.guard_bits} guard bits"
        )
    if is_a_chain or design.order:
        facts["Arithmetic"] = _arithmetic(pipeline)
    cycles, latency = pipeline.chain.cycles_per_sample, pipeline.chain.latency_cycles
    reference = "that filter" if searched else "the exact filter"
    return facts | {
        **_resources(pipeline),
        "Samples": _samples(spec),
        "Error bound": f"{core.budget.error_bound_lsb:g} LSB from {reference}, for any input",
        "Timing": f"{words.rate(cycles)}, latency {'up to ' if is_a_chain else ''}{latency} clocks",
        **_clock(pipeline),
        **_registers(pipeline),
    }
