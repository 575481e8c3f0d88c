"""The checks on a spec that involve more than one option."""

from fractions import Fraction
from typing import TYPE_CHECKING

from hdlgen.errors import RequestError
from hdlgen.spec.choices import AUTO, Language, Multipliers, Optimize
from hdlgen.spec.clocking import check_clock
from hdlgen.spec.limits import (
    HIGHEST_FREQUENCY,
    LEAST_RESPONSE_ERROR,
    MAX_DELAY,
    MAX_FIR_ORDER,
    MAX_LINE_SAMPLES,
    MAX_ORDER,
    MAX_RUN_TIME_COEF_BITS,
    MAX_UNSPLIT_DELAY,
    NARROWEST_BAND,
    SLOWEST_GLIDE,
)
from hdlgen.spec.quantities import SECONDS, format_exact, nyquist_zone, parse_quantity
from hdlgen.spec.readers import flag
from hdlgen.spec.resampler_checks import check_resampler
from hdlgen.spec.resolution import check_auto_delay_bits
from hdlgen.spec.vhdl_identifiers import require_entity_name

if TYPE_CHECKING:
    from hdlgen.spec.request import Spec

_CONFLICTS = [
    ("--output-rate", "--delay", "a resampler has no delay to set"),
    ("--output-rate", "--max-delay", "a resampler has no delay to set; --tuning steers it"),
    ("--output-rate", "--relative", "a resampler always adds the samples that it needs"),
    ("--output-rate", "--no-split", "a resampler has no delay to split"),
    ("--output-rate", "--center", "a resampler's band starts at DC"),
    ("--output-rate", "--section", "each family has one structure for a resampler"),
    ("--output-rate", "--lanes", "a resampler has one lane"),
    ("--output-rate", "--max-delay-error", "a resampler's budget is --max-error"),
    ("--output-rate", "--max-gain-error", "a resampler's budget is --max-error"),
    ("--max-delay", "--delay", "the delay is either fixed or set at run time"),
    ("--max-delay", "--no-split", "a run-time delay always has a delay line"),
    ("--max-delay", "--center", "for a band away from DC, use --method fir and --band LOW:HIGH"),
    ("--max-delay", "--section", "each run-time family has one structure"),
    ("a list of delays", "--no-split", "each channel has its place in a delay line"),
    ("a list of delays", "--center", "for a band away from DC, use --method fir --band LOW:HIGH"),
    ("a list of delays", "--section", "the channels share one structure, with a table of taps"),
    ("--delay-bits 0", "--order", "whole samples need no filter"),
    ("--delay-bits 0", "--coef-bits", "whole samples need no filter"),
    ("--lanes", "--channels", "a beat holds either consecutive samples or one channel's"),
    ("--lanes", "--cycles-per-sample", "samples come either faster than the clock or slower"),
    ("--cycles-per-sample", "--optimize speed", "shared multipliers are not pipelined"),
    ("--cycles-per-sample", "--multipliers logic", "shifts and adds leave nothing to share"),
]


def check_together(spec: "Spec") -> None:
    _ = spec.sample_rate_hz  # Refuses one that is no rate, even if nothing needs it.
    _check_list(spec)
    _check_combinations(spec)
    check_resampler(spec)
    check_clock(spec)
    _check_order(spec)
    for delay in spec.delays:
        _check_delay(spec, delay)
    _check_band(spec)
    _check_budget(spec)
    if spec.delay_bits == AUTO:
        check_auto_delay_bits(spec)
    if spec.language == Language.VHDL and spec.name is not None:
        require_entity_name(spec.name)
    if spec.output_width < spec.width:
        raise RequestError(
            f"--out-width {spec.out_width} is narrower than the input; use {spec.width} or more"
        )


def _check_list(spec: "Spec") -> None:
    count = len(texts := str(spec.delay).split(","))
    if count in (1, spec.channels):
        return
    advice = f"give one delay, or one for each channel with --channels {count}"
    if count == 2 and parse_quantity(with_point := ".".join(texts), SECONDS):
        advice = f"if it is a decimal point, write {with_point}; otherwise {advice}"
    raise RequestError(f"--delay {spec.delay} has a comma; {advice}")


def _check_combinations(spec: "Spec") -> None:
    if spec.lanes > 1 and spec.channels == 2 and not spec.iq:
        raise RequestError(
            "--lanes does not work with --channels 2; if the two are I and Q, use --iq in its "
            "place, and otherwise a core for each"
        )
    given = {
        "a list of delays": spec.is_per_channel,
        "--output-rate": spec.is_resampler,
        "--relative": spec.relative,
        "--max-delay-error": spec.max_delay_error is not None,
        "--max-gain-error": spec.max_gain_error is not None,
        "--delay-bits 0": spec.delay_bits == 0,
        "--order": spec.order is not None,
        "--coef-bits": spec.coef_bits is not None,
        "--delay": spec.delay is not None,
        "--max-delay": spec.is_run_time,
        "--no-split": spec.no_split,
        "--center": spec.center is not None,
        "--section": not spec.leaves_section_open,
        "--lanes": spec.lanes > 1,
        "--channels": spec.channels > 1,
        "--cycles-per-sample": spec.cycles_per_sample > 1,
        "--optimize speed": spec.optimize == Optimize.SPEED,
        "--multipliers logic": spec.multipliers == Multipliers.LOGIC,
    }
    for first, second, reason in _CONFLICTS:
        if given[first] and given[second]:
            raise RequestError(f"{first} does not work with {second}: {reason}; leave one out")
    for key in ("delay_bits", "glide"):
        if getattr(spec, key) is not None and not spec.is_run_time:
            raise RequestError(
                f"{flag(key)} is for a delay port; use --max-delay in place of --delay"
            )
    if spec.glide_rate is not None and not SLOWEST_GLIDE <= float(spec.glide_rate) <= MAX_DELAY:
        raise RequestError(
            f"--glide {spec.glide} must be from {SLOWEST_GLIDE} to {MAX_DELAY}, such as 0.01"
        )
    if spec.is_variable and (spec.coef_bits or 0) > MAX_RUN_TIME_COEF_BITS:
        raise RequestError(
            f"with {spec.variable_cause}, --coef-bits goes up to {MAX_RUN_TIME_COEF_BITS}"
        )


def _may_be_minimax_fir(spec: "Spec") -> bool:
    """It alone takes the longest orders, and a band in any Nyquist zone."""
    return spec.method in ("fir", AUTO) and spec.center is None


def _check_order(spec: "Spec") -> None:
    if (spec.order or 0) > MAX_ORDER and not _may_be_minimax_fir(spec):
        raise RequestError(
            f"--order {spec.order} must be a whole number from 1 to {MAX_ORDER}; "
            f"only --method fir goes up to {MAX_FIR_ORDER}"
        )


def _check_delay(spec: "Spec", delay: Fraction) -> None:
    # An all-pole filter is never split, and can look a little ahead.
    allpole = spec.method == "allpole"
    if spec.relative and not spec.is_run_time:
        if abs(delay) > MAX_DELAY:
            raise RequestError(
                f"with --relative, --delay may be up to {MAX_DELAY} samples either way"
            )
    elif not (-MAX_ORDER if allpole else 0) <= delay <= MAX_DELAY:
        raise RequestError(
            f"a delay of {float(delay):.10g} samples is out of range; "
            f"{'--max-delay' if spec.is_run_time else '--delay'} must come to "
            f"between {-0.5 if allpole else 0} and {MAX_DELAY} samples"
            + ("; with --relative it may be negative" if delay < 0 and not spec.is_run_time else "")
        )
    if (line := delay - min(Fraction(0), *spec.delays)) > MAX_DELAY:
        raise RequestError(f"the delays may be up to {MAX_DELAY} samples apart")
    if line * spec.channels > MAX_LINE_SAMPLES:
        raise RequestError(
            f"{spec.channels} channels with this delay need over {MAX_LINE_SAMPLES} words of RAM; "
            f"use a delay of up to {MAX_LINE_SAMPLES // spec.channels}"
        )
    if (spec.no_split or allpole) and delay > MAX_UNSPLIT_DELAY:
        raise RequestError(
            f"{'--method allpole' if allpole else '--no-split'} takes a delay of up to "
            f"{MAX_UNSPLIT_DELAY} samples, not {format_exact(delay)}; without it, a delay "
            "line takes the whole samples"
        )


def _check_band(spec: "Spec") -> None:
    center = spec.center_frequency
    if not 0 <= center < Fraction(1, 2):
        raise RequestError(
            f"--center {spec.center} is not below Nyquist; use 0 to 0.5 cycles per sample, "
            "or a unit such as 70MHz"
        )
    if (band := spec.band_of_interest) is None:
        return
    if spec.band_has_two_edges and _may_be_minimax_fir(spec):
        top = nyquist_zone(max(band.low, 0)).high
        if not 0 <= band.low <= band.high - NARROWEST_BAND or band.high > min(
            top, HIGHEST_FREQUENCY
        ):
            raise RequestError(
                f"--band {spec.band} must rise within one Nyquist zone, up to {HIGHEST_FREQUENCY} "
                "cycles per sample, as 0.1:0.4 and 0.6:0.9 do; for hertz, add a unit such as 70MHz"
            )
        return
    if spec.band_has_two_edges != bool(center):
        raise RequestError(
            f"--band {spec.band} needs two edges with --center, such as 0.15:0.25"
            if center
            else f"--band {spec.band} has two edges, which needs --method fir"
            f"{'' if spec.is_run_time else ' or --center'}; "
            "for a band from DC, give the upper edge alone, such as 0.2"
        )
    if not 0 <= band.low < band.high <= 0.5 or band.high < NARROWEST_BAND:
        raise RequestError(
            f"--band {spec.band} must lie within half the sample rate. Without a unit it is in "
            f"cycles per sample, from {NARROWEST_BAND:g} to 0.5, such as 0.2; for hertz, add a "
            "unit such as 20kHz"
            + (". The lower edge comes first" if spec.band_has_two_edges else "")
        )
    if center and not (band.low > 0 and band.low <= float(center) <= band.high):
        raise RequestError(
            f"--band {spec.band} must start above 0 and include --center {spec.center}"
        )


def _check_budget(spec: "Spec") -> None:
    for key, budget in [
        ("max_delay_error", spec.delay_budget_samples),
        ("max_gain_error", spec.gain_budget_db),
    ]:
        if budget is not None and budget <= 0:
            raise RequestError(f"{flag(key)} must be above zero, such as 0.01")
    if (response := spec.response_budget) is not None:
        if not LEAST_RESPONSE_ERROR <= response < 1:
            raise RequestError(
                f"--max-error {spec.max_error} must be from -200dB to under 0dB, such as -60dB, "
                "0.001 or 1LSB; a number in decibels needs its unit and its minus sign"
            )
        if spec.band is None:
            raise RequestError("--max-error holds over a band; add one, such as --band 0.4")
    if not spec.has_budget and (spec.method == AUTO or spec.max_gain_error):
        cause = "--max-gain-error" if spec.max_gain_error else "--method auto"
        band = " --band 0.2" if spec.is_variable and spec.band is None else ""
        raise RequestError(f"{cause} needs a budget; add --max-delay-error 0.001{band}")
    if spec.is_variable and spec.has_budget and spec.band is None:
        raise RequestError(
            f"with {spec.variable_cause}, a budget needs a band; add one, such as --band 0.4"
        )
