"""The checks on a spec that involve more than one option."""

from fractions import Fraction
from typing import TYPE_CHECKING

from hdlgen.errors import RequestError
from hdlgen.spec.choices import Method
from hdlgen.spec.limits import MAX_DELAY, MAX_ORDER, MAX_UNSPLIT_DELAY, NARROWEST_BAND
from hdlgen.spec.quantities import format_exact
from hdlgen.spec.readers import flag

if TYPE_CHECKING:
    from hdlgen.spec.request import Spec


def check_together(spec: "Spec") -> None:
    if spec.sample_rate_hz is not None and spec.sample_rate_hz <= 0:
        raise RequestError(f"--sample-rate {spec.sample_rate} must be above zero, such as 48kHz")
    _check_delay(spec)
    _check_band(spec)
    _check_budget(spec)
    if spec.output_width < spec.width:
        raise RequestError(
            f"--out-width {spec.out_width} is narrower than the input; use {spec.width} or more"
        )


def _check_delay(spec: "Spec") -> None:
    delay = spec.delay_samples
    # An all-pole filter is never split, and can look a little ahead.
    allpole = spec.method == Method.ALLPOLE
    if not (-MAX_ORDER if allpole else 0) <= delay <= MAX_DELAY:
        raise RequestError(
            f"a delay of {float(delay):.10g} samples is out of range; "
            f"--delay must come to between {-0.5 if allpole else 0} and {MAX_DELAY} samples"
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
    if (":" in str(spec.band)) != bool(center):
        raise RequestError(
            f"--band {spec.band} needs two edges with --center, such as 0.15:0.25"
            if center
            else f"--band {spec.band} has two edges, which needs --center; "
            "for a band from DC, give the upper edge alone, such as 0.2"
        )
    if not 0 <= band.low < band.high <= 0.5 or band.high < NARROWEST_BAND:
        raise RequestError(
            f"--band {spec.band} must rise within 0 to 0.5 cycles per sample and reach "
            f"{NARROWEST_BAND:g}, as 0.2 does; for hertz, add a unit such as 20kHz"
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
    if spec.max_delay_error is None and (spec.method == Method.AUTO or spec.max_gain_error):
        cause = "--max-gain-error" if spec.max_gain_error else "--method auto"
        raise RequestError(f"{cause} needs a budget; add --max-delay-error 0.001")
