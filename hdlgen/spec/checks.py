"""The checks on a spec that involve more than one option."""

from fractions import Fraction
from typing import TYPE_CHECKING

from hdlgen.errors import RequestError
from hdlgen.ports import AXI_LITE, INPUT_STREAM, OUTPUT_STREAM
from hdlgen.spec.choices import AUTO, Language
from hdlgen.spec.clocking import check_clock
from hdlgen.spec.kind import kinds, side_port_types
from hdlgen.spec.limits import (
    HIGHEST_FREQUENCY,
    LEAST_RESPONSE_ERROR,
    MAX_DELAY,
    MAX_FIR_ORDER,
    MAX_LINE_SAMPLES,
    MAX_ORDER,
    MAX_RUN_TIME_COEF_BITS,
    MAX_UNSPLIT_DELAY,
    MAX_WIDTH,
    NARROWEST_BAND,
)
from hdlgen.spec.quantities import format_exact, nyquist_zone
from hdlgen.spec.readers import flag
from hdlgen.spec.resolution import check_auto_delay_bits
from hdlgen.spec.vhdl_identifiers import require_entity_name

if TYPE_CHECKING:
    from hdlgen.spec.request import Spec

_COUNTS = (
    *("--lanes", "--out-lanes", "--channels", "--cycles-per-sample"),
    *("--inputs", "--outputs", "--paths"),
)
_CONFLICTS = [
    ("--delay-bits 0", "--order", "whole samples need no filter"),
    ("--delay-bits 0", "--coef-bits", "whole samples need no filter"),
    *(
        (lanes, *conflict)
        for lanes in ("--lanes", "--out-lanes")
        for conflict in [
            ("--channels", "a beat holds either consecutive samples or one channel's"),
            ("--cycles-per-sample", "samples come either faster than the clock or slower"),
        ]
    ),
    ("--cycles-per-sample", "--optimize speed", "shared multipliers are not pipelined"),
    ("--cycles-per-sample", "--multipliers logic", "shifts and adds leave nothing to share"),
]


def check_together(spec: "Spec") -> None:
    _ = spec.sample_rate_hz  # Refuses one that is no rate, even if nothing needs it.
    spec.kind.check_list(spec)
    _check_combinations(spec)
    spec.kind.check(spec)
    check_clock(spec)
    _check_order(spec)
    for delay in dict.fromkeys([min(spec.delays), max(spec.delays)]):
        _check_delay(spec, delay)
    _check_band(spec)
    _check_budget(spec)
    if spec.delay_bits == AUTO:
        check_auto_delay_bits(spec)
    _check_registers(spec)
    _check_name(spec)
    _check_widths(spec)


def _check_widths(spec: "Spec") -> None:
    if (needed := spec.width + spec.out_fraction) > MAX_WIDTH:
        raise RequestError(
            f"--width and --out-fraction come to {needed} bits, and the most is {MAX_WIDTH}; use "
            f"--out-fraction {MAX_WIDTH - spec.width}"
        )
    if spec.output_width < spec.width:
        raise RequestError(
            f"--out-width {spec.out_width} is narrower than the input; use {needed} or more"
        )
    if spec.output_width < needed:
        raise RequestError(
            f"--out-width {spec.out_width} has to count the bits of --out-fraction too; use "
            f"--out-width {needed} or more"
        )


def _check_combinations(spec: "Spec") -> None:
    if spec.lanes > 1 and spec.channels == 2 and not (spec.iq or spec.kind.has_mix):
        raise RequestError(
            "--lanes does not work with --channels 2; if the two are I and Q, use --iq in its "
            "place, and otherwise a core for each"
        )
    if spec.out_lanes != spec.lanes and spec.steps.is_one:
        raise RequestError(
            f"--out-lanes is for a resampler; a delay has the same on both sides, so use "
            f"--lanes {spec.out_lanes}"
        )
    kind = spec.kind
    conflicts = [(kind.option, *each) for each in kind.conflicts.items()]
    conflicts += [each for each in _CONFLICTS if _is_given(spec, each[0])]
    for first, second, reason in conflicts:
        if _is_given(spec, second):
            raise RequestError(f"{first} does not work with {second}: {reason}; leave one out")
    for key, refusal in (each for other in kinds() for each in other.own_options.items()):
        value = getattr(spec, key)
        if value is not None and value is not False and key not in kind.own_options:
            raise RequestError(f"{flag(key)} {refusal}")
    if kind.is_variable and (spec.coef_bits or 0) > MAX_RUN_TIME_COEF_BITS:
        raise RequestError(f"with {kind.option}, --coef-bits goes up to {MAX_RUN_TIME_COEF_BITS}")


def _is_given(spec: "Spec", words: str) -> bool:
    """The `words` are an option, with or without a value. A count of 1 asks for nothing."""
    option, _, word = words.partition(" ")
    value = str(getattr(spec, option[2:].replace("-", "_"))).lower()
    nothing = ("1",) if option in _COUNTS else ("none", "false", AUTO)
    return value == word if word else value not in nothing


def _side_port_names(spec: "Spec") -> list[str]:
    return [port.name for port in spec.kind.side_ports if getattr(spec, port.key) is not None]


def _check_registers(spec: "Spec") -> None:
    if spec.registers and not _side_port_names(spec):
        *others, last = (flag(port.key) for port in side_port_types().values())
        raise RequestError(
            "--registers has nothing to set in this core; leave it out, or ask for a value that "
            f"changes at run time, with {', '.join(others)} or {last}"
        )


def _check_name(spec: "Spec") -> None:
    if spec.name is None:
        return
    if spec.language == Language.VHDL:
        require_entity_name(spec.name)
    taken = _side_port_names(spec)
    taken += AXI_LITE if spec.registers else ()
    taken += (INPUT_STREAM.user, OUTPUT_STREAM.user) if spec.user_bits else ()
    if (spec.name.lower() if spec.language == Language.VHDL else spec.name) in taken:
        raise RequestError(f"--name {spec.name} is that of a port; choose another")


def _may_be_minimax_fir(spec: "Spec") -> bool:
    """That family alone takes the longest orders, and a band in any Nyquist zone."""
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
    may_be_negative = not spec.kind.has_range
    if spec.relative and may_be_negative:
        if abs(delay) > MAX_DELAY:
            raise RequestError(
                f"with --relative, --delay may be up to {MAX_DELAY} samples either way"
            )
    elif not (-MAX_ORDER if allpole else 0) <= delay <= MAX_DELAY:
        raise RequestError(
            f"a delay of {float(delay):.10g} samples is out of range; "
            f"{' and '.join(map(flag, spec.kind.delay_keys))} must come to "
            f"between {-0.5 if allpole else 0} and {MAX_DELAY} samples"
            + ("; with --relative it may be negative" if delay < 0 and may_be_negative else "")
        )
    if (line := delay - min(Fraction(0), *spec.delays)) > MAX_DELAY:
        raise RequestError(f"the delays may be up to {MAX_DELAY} samples apart")
    if line * (readers := spec.channels * spec.path_count) > MAX_LINE_SAMPLES:
        raise RequestError(
            f"{readers} {'channels' if spec.channels > 1 else 'paths'} with this delay need over "
            f"{MAX_LINE_SAMPLES} words of RAM; use a delay of up to {MAX_LINE_SAMPLES // readers}"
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
            f"{'' if '--center' in spec.kind.conflicts else ' or --center'}; "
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
    needs_a_band = spec.kind.is_variable and spec.band is None
    if not spec.has_budget and (spec.method == AUTO or spec.max_gain_error):
        cause = "--max-gain-error" if spec.max_gain_error else "--method auto"
        band = " --band 0.2" if needs_a_band else ""
        raise RequestError(f"{cause} needs a budget; add --max-delay-error 0.001{band}")
    if spec.has_budget and needs_a_band:
        raise RequestError(
            f"with {spec.kind.option}, a budget needs a band; add one, such as --band 0.4"
        )
