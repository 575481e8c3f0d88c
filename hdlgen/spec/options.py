"""The one definition of every option, for Python, spec files and the command line."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any

from hdlgen.chips import DEVICE_NAMES
from hdlgen.spec import readers
from hdlgen.spec.choices import AUTO, METHODS, Language, Multipliers, Optimize, Rounding
from hdlgen.spec.identifiers import module_name
from hdlgen.spec.limits import (
    MAX_CHANNELS,
    MAX_CONVERTERS,
    MAX_CYCLES_PER_SAMPLE,
    MAX_DELAY_BITS,
    MAX_FIR_ORDER,
    MAX_FRACTION_BITS,
    MAX_INPUTS,
    MAX_LANES,
    MAX_ORDER,
    MAX_OUT_WIDTH,
    MAX_OUTPUTS,
    MAX_PATHS_BETWEEN,
    MAX_USER_BITS,
    MAX_WEIGHT_BITS,
    MAX_WIDTH,
    MIN_CONVERTERS,
    MIN_WEIGHT_BITS,
    MIN_WIDTH,
)
from hdlgen.spec.quantities import DECIBELS, HERTZ, LSBS, SECONDS, SHARES

Number = str | float | Fraction

DEFAULT_OUT = "rtl_out"
BUDGET_KEYS = ("max_error", "max_delay_error", "max_gain_error")

_ALL_COMMANDS = ("design", "compare", "generate")
_SIZING_COMMANDS = ("compare", "generate")


def option(
    default: Any,
    read: readers.Reader,
    metavar: str | None,
    help: str,
    *,
    commands: tuple[str, ...] = ("generate",),
) -> Any:
    """A field of `Spec`. `commands` are those that take it on the command line."""
    metadata = {"read": read, "metavar": metavar, "help": help, "commands": commands}
    return field(default=default, metadata=metadata)


@dataclass(frozen=True, kw_only=True)
class Options:
    """The fields of `Spec`, which reads and checks them."""

    delay: Number | Sequence[Number] | None = option(
        None,
        readers.times("2.3, 7/3 or 9.2ns"),
        "DELAY",
        "total delay in samples (2.3, 7/3), or a time (9.2ns) with --sample-rate; with "
        "channels or paths, a comma list gives each its own",
        commands=_ALL_COMMANDS,
    )
    sample_rate: Number | None = option(
        None,
        readers.quantity(HERTZ, "48000, 48kHz or 250MHz"),
        "RATE",
        "sample rate (48kHz, 250MHz), to turn times into samples",
        commands=_ALL_COMMANDS,
    )
    relative: bool = option(
        False,
        readers.switch,
        None,
        "only differences between delays matter, so hdlgen may add whole samples to all of them",
        commands=_ALL_COMMANDS,
    )
    method: str = option(
        None,
        readers.method,
        "NAME",
        f"filter family: {', '.join(METHODS)}, auto (default: thiran, lagrange for a "
        "resampler, or auto with --max-error)",
        commands=_ALL_COMMANDS,
    )
    order: int | None = option(
        None,
        readers.WholeNumber(1, MAX_FIR_ORDER, f"1 to {MAX_ORDER}, or to {MAX_FIR_ORDER} for fir"),
        "N",
        "filter order; of the numerator for maxflat, and one less than the taps of an FIR (default "
        "for thiran: 2, or 1 for a delay under 1.5)",
        commands=_ALL_COMMANDS,
    )
    den_order: int | None = option(
        None,
        readers.WholeNumber(0, MAX_ORDER),
        "M",
        "maxflat: denominator order (default: half the order)",
        commands=_ALL_COMMANDS,
    )
    phase_flatness: int | None = option(
        None,
        readers.WholeNumber(1, MAX_ORDER),
        "N",
        "mixed-flat: phase conditions (default: 3)",
        commands=_ALL_COMMANDS,
    )
    magnitude_flatness: int | None = option(
        None,
        readers.WholeNumber(1, MAX_ORDER),
        "N",
        "mixed-flat: magnitude conditions (default: 2)",
        commands=_ALL_COMMANDS,
    )
    nyquist_zeros: int | None = option(
        None,
        readers.WholeNumber(0, MAX_ORDER - 1),
        "K",
        "flat-delay: zeros at Nyquist, each in place of a phase condition (default: 0)",
        commands=_ALL_COMMANDS,
    )
    center: Number | None = option(
        None,
        readers.quantity(HERTZ, "0.2 or 70MHz"),
        "FREQ",
        "FIR families: where the filter is flat, in cycles per sample or Hz (default: DC)",
        commands=_ALL_COMMANDS,
    )
    no_split: bool = option(
        False,
        readers.switch,
        None,
        "give the whole delay to the filter and none to a delay line",
        commands=_ALL_COMMANDS,
    )
    section: str = option(
        AUTO,
        readers.name_list,
        "NAME",
        "all-pass section such as MH2B, or a comma list with one for each section; direct, "
        "lattice, transposed or sos; or auto for the cheapest (default: auto)",
    )
    width: int = option(
        16,
        readers.WholeNumber(MIN_WIDTH, MAX_WIDTH),
        "BITS",
        "input sample bits (default: 16)",
        commands=_ALL_COMMANDS,
    )
    out_width: int | None = option(
        None,
        readers.WholeNumber(MIN_WIDTH, MAX_OUT_WIDTH),
        "BITS",
        "output sample bits; extra bits are headroom (default: --width plus --out-fraction, and "
        "with paths, room for their sum)",
    )
    out_fraction: int = option(
        0,
        readers.WholeNumber(0, MAX_WIDTH - MIN_WIDTH),
        "BITS",
        "more bits at the bottom of the output, in whose LSBs the bounds then are (default: 0)",
    )
    iq: bool = option(
        False,
        readers.switch,
        None,
        "complex samples: I and Q side by side, with the same delay; --band B then means -B to B",
    )
    unsigned: bool = option(
        False, readers.switch, None, "offset-binary samples, in and out (default: signed)"
    )
    coef_bits: int | None = option(
        None,
        readers.WholeNumber(1, MAX_FRACTION_BITS),
        "BITS",
        "fraction bits of each coefficient (default: enough for an error under 1 LSB)",
        commands=_SIZING_COMMANDS,
    )
    guard_bits: int | None = option(
        None,
        readers.WholeNumber(0, MAX_FRACTION_BITS),
        "BITS",
        "fraction bits kept in the data path (default: enough for an error under 1 LSB)",
        commands=_SIZING_COMMANDS,
    )
    rounding: Rounding | str | None = option(
        None,
        readers.one_of(Rounding),
        "MODE",
        f"of the output and of each multiplier's result: {', '.join(Rounding)} (default: to "
        "nearest, unbiased)",
        commands=_SIZING_COMMANDS,
    )
    band: Number | tuple[Number, Number] | None = option(
        None,
        readers.band_edges,
        "FREQ",
        "the signal's highest frequency, in cycles per sample (0.2) or Hz (20kHz); LOW:HIGH "
        "for fir, or with --center; --max-error needs it (default: where the delay is within "
        "0.01 sample)",
        commands=_ALL_COMMANDS,
    )
    max_error: Number | None = option(
        None,
        readers.quantity(DECIBELS | LSBS, "-60dB, 0.001 or 1LSB"),
        "ERROR",
        "largest error against a true delay in the band: -60dB, 0.001 of the amplitude, or 1LSB of "
        "a full-scale tone; searches for the least hardware that meets it",
        commands=_ALL_COMMANDS,
    )
    max_delay_error: Number | None = option(
        None,
        readers.quantity(SECONDS, "0.001 or 2ps"),
        "SAMPLES",
        "largest phase-delay error in the band; searches for the least hardware that meets it",
        commands=_SIZING_COMMANDS,
    )
    max_gain_error: Number | None = option(
        None,
        readers.quantity(DECIBELS, "0.1"),
        "DB",
        "largest gain error in the band, as a second budget beside one of the other two",
        commands=_SIZING_COMMANDS,
    )
    device: str | None = option(
        None,
        readers.one_of(DEVICE_NAMES),
        "NAME",
        f"the part to size the core for, and to fit: {', '.join(DEVICE_NAMES)} (default: 18 x 18 "
        "multipliers and small RAMs)",
    )
    optimize: Optimize | str = option(
        Optimize.BALANCED, readers.one_of(Optimize), "GOAL", "balanced (default), area or speed"
    )
    multipliers: Multipliers | str = option(
        Multipliers.AUTO,
        readers.one_of(Multipliers),
        "KIND",
        "logic for shifts and adds, dsp for products sized to DSP blocks, or auto (default)",
    )
    clock: Number | None = option(
        None,
        readers.quantity(HERTZ, "25MHz"),
        "RATE",
        "the core's clock; with --sample-rate, it picks the lanes or the sharing of multipliers",
    )
    lanes: int = option(
        None,
        readers.WholeNumber(1, MAX_LANES),
        "P",
        "consecutive samples per clock (default: 1, or what --clock needs)",
    )
    out_lanes: int = option(
        None,
        readers.WholeNumber(1, MAX_LANES),
        "P",
        "the same for a resampler's output (default: what --clock needs, or enough for --lanes)",
    )
    channels: int = option(
        1, readers.WholeNumber(1, MAX_CHANNELS), "C", "interleaved channels (default: 1)"
    )
    cycles_per_sample: int = option(
        None,
        readers.WholeNumber(1, MAX_CYCLES_PER_SAMPLE),
        "K",
        "clocks available for each sample, to share multipliers in (default: 1, or what --clock "
        "leaves)",
    )
    max_delay: Number | None = option(
        None,
        readers.quantity(SECONDS, "64 or 1.5ms"),
        "DELAY",
        "in place of --delay: a core with a delay port, and the longest delay that it takes",
        commands=_SIZING_COMMANDS,
    )
    min_delay: Number | None = option(
        None,
        readers.quantity(SECONDS, "12 or 0.5ms"),
        "DELAY",
        "the shortest delay that the port must reach; the core is made for that range alone "
        "(default: the shortest that the filter can make, or 0 with --relative)",
        commands=_SIZING_COMMANDS,
    )
    delay_bits: int | str | None = option(
        None,
        readers.or_auto(readers.WholeNumber(0, MAX_DELAY_BITS)),
        "BITS",
        f"fraction bits of that port, up to {MAX_DELAY_BITS}; auto takes enough for the budget to "
        "hold between the codes too; 0 gives whole samples and no filter (default: 8)",
        commands=_SIZING_COMMANDS,
    )
    glide: Number | None = option(
        None,
        readers.quantity({}, "0.01"),
        "RATE",
        "makes the delay follow the port along a ramp, of at most this many samples per sample "
        "(default: it jumps)",
    )
    allow_settling: bool = option(
        False,
        readers.switch,
        None,
        "delays and weights seldom change, so the output may take settling_samples to follow "
        "them; that allows much cheaper delay lines and sums",
    )
    inputs: int = option(
        1,
        readers.WholeNumber(1, MAX_INPUTS),
        "I",
        "signals side by side in each input beat, which are delayed and added up (default: 1)",
    )
    outputs: int = option(
        1,
        readers.WholeNumber(1, MAX_OUTPUTS),
        "O",
        "sums of those inputs, each with its own delays and weights (default: 1)",
    )
    paths: int = option(
        1,
        readers.WholeNumber(1, MAX_PATHS_BETWEEN),
        "P",
        "paths from each input to each output, each with a delay and a weight (default: 1)",
    )
    weights: Number | complex | Sequence[Number | complex] | None = option(
        None,
        readers.weights,
        "LIST",
        "a fixed weight for each path: 0.5, -6dB, or with --iq 0.5-0.2j (default: 1)",
    )
    weight_bits: int | None = option(
        None,
        readers.WholeNumber(MIN_WEIGHT_BITS, MAX_WEIGHT_BITS),
        "BITS",
        "in place of --weights: a weight port, with this many bits for each, from -2 to under 2",
    )
    skews: Number | Sequence[Number] | None = option(
        None,
        readers.times("0,0.02,-0.01,0.015 or 0,5ps"),
        "LIST",
        "in place of a delay: correct an interleaved ADC whose converters sample this late, in "
        "samples (0,0.02,-0.01,0.015) or as times",
    )
    interleaved: int | None = option(
        None,
        readers.WholeNumber(MIN_CONVERTERS, MAX_CONVERTERS),
        "N",
        "the same for N converters, whose skews are set at run time through a skew port",
    )
    max_skew: Number | None = option(
        None,
        readers.quantity(SECONDS, "0.02 or 5ps"),
        "SKEW",
        "the largest skew on that port, either way, in samples (0.02) or as a time (5ps)",
    )
    output_rate: Number | None = option(
        None,
        readers.quantity(HERTZ, "48kHz"),
        "RATE",
        "in place of a delay: a resampler from --sample-rate to this, up to 4,096 times higher "
        "or lower",
    )
    tuning: Number | None = option(
        None,
        readers.quantity(SHARES, "200ppm or 2%"),
        "RANGE",
        "gives the resampler a step port, good for this much around its ratio: 200ppm, 2%",
    )
    registers: bool = option(
        False,
        readers.switch,
        None,
        "set delays, weights, skews or the step from a processor, through an AXI4-Lite slave in "
        "place of their ports",
    )
    user_bits: int = option(
        0,
        readers.WholeNumber(0, MAX_USER_BITS),
        "BITS",
        "bits of tuser, such as a timestamp, that go from each input beat to the outputs that it "
        "completes (default: none)",
    )
    language: Language | str = option(
        Language.VERILOG,
        readers.one_of(Language),
        "HDL",
        "verilog (default), or vhdl for NAME.vhd beside NAME.v",
    )
    name: str | None = option(
        None, module_name, "NAME", "module and folder name (default: made from the spec)"
    )
    out: Path | str = option(
        DEFAULT_OUT,
        readers.folder,
        "FOLDER",
        f"where the core's folder goes (default: {DEFAULT_OUT})",
    )
