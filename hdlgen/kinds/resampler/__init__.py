"""A resampler, at an exact ratio or at one that the `step` port tunes."""

import math
from collections.abc import Sequence
from fractions import Fraction

from hdlgen.errors import RequestError
from hdlgen.spec.choices import AUTO
from hdlgen.spec.files import option_words
from hdlgen.spec.kind import CoreKind
from hdlgen.spec.limits import MAX_RATIO_TERM, MOST_RATE_CHANGE
from hdlgen.spec.quantities import HERTZ, Quantity, format_hertz
from hdlgen.spec.request import Spec
from hdlgen.spec.side_port import SidePort

_LONGEST_PLAIN_STEP = 2
"""Without a chain, hdlgen takes no longer one: most of the input would alias."""


class StepPort(SidePort):
    name, key = "step", "tuning"
    asked_for_by, owner = "--output-rate and --tuning", "a tuned resampler"
    help = (
        "the input samples from one output to the next (1.0002), an output rate (47.99kHz), or a "
        "file with a step for each input sample (default: nominal)"
    )
    examples = "a step, such as 1.0002, nor an output rate, such as 48kHz"
    units, is_per_channel = HERTZ, False
    in_c = {"hertz": "{sample_rate} / hertz"}

    def read(self, text: str) -> Sequence[Quantity] | None:
        parts = super().read(text)
        return parts if parts and parts[0].value > 0 else None

    def in_samples(self, value: Fraction, sample_rate_hz: Fraction) -> Fraction:
        return sample_rate_hz / value


class Resampler(CoreKind):
    tag, option, letters = "phase", "--output-rate", "r"
    conflicts = {
        "--delay": "a resampler has no delay to set",
        "--max-delay": "a resampler has no delay to set; --tuning steers it",
        "--relative": "a resampler always adds the samples that it needs",
        "--no-split": "a resampler has no delay to split",
        "--center": "a resampler's band starts at DC",
        "--section": "each family has one structure for a resampler",
        "--max-delay-error": "a resampler's budget is --max-error",
        "--max-gain-error": "a resampler's budget is --max-error",
    }
    own_options = {
        "output_rate": "makes a resampler, which has no delay to set; leave one out",
        "tuning": "is for a resampler; use --output-rate in place of a delay",
    }
    side_ports = (StepPort,)
    delay_keys, default_method, has_stop_band = (), "lagrange", True

    def is_asked_for(self, spec: Spec) -> bool:
        return spec.output_rate is not None

    def check(self, spec: Spec) -> None:
        _check_rates(spec)
        _check_filter(spec)
        _check_chain(spec)

    def headline(self, spec: Spec) -> Fraction:
        return 1 / spec.steps.nominal


def _check_rates(spec: Spec) -> None:
    steps, rates = spec.steps, f"--output-rate {spec.output_rate}"
    if not Fraction(1, MOST_RATE_CHANGE) <= steps.nominal <= MOST_RATE_CHANGE:
        assert spec.sample_rate_hz is not None
        is_higher = steps.nominal < 1
        nearest = spec.sample_rate_hz * Fraction(MOST_RATE_CHANGE) ** (1 if is_higher else -1)
        hertz = math.floor(nearest) if is_higher else math.ceil(nearest)
        raise RequestError(
            f"{rates} is {float(max(steps.nominal, 1 / steps.nominal)):,.6g} times "
            f"{'above' if is_higher else 'below'} --sample-rate {spec.sample_rate}, and the most "
            f"is {MOST_RATE_CHANGE:,}; use --output-rate {hertz or float(nearest)}Hz, or two "
            "cores in a row"
        )
    if spec.tuning is None and steps.nominal == 1:
        raise RequestError(
            f"{rates} is the input's own; add --tuning to steer around it, or use --delay"
        )
    if spec.tuning is None and max(steps.nominal.as_integer_ratio()) > MAX_RATIO_TERM:
        raise RequestError(
            f"{rates} makes a ratio of {1 / steps.nominal}, whose terms may be up to "
            f"{MAX_RATIO_TERM:,}; give the rates with fewer digits, or add --tuning"
        )


def _check_filter(spec: Spec) -> None:
    if spec.order is not None and spec.order % 2 == 0:
        raise RequestError(
            f"a resampler needs an even number of taps, so an odd order; "
            f"use --order {spec.order + 1}"
        )
    if spec.method == AUTO and spec.max_error is None:
        raise RequestError("--method auto needs a budget; add --max-error -60dB and a --band")
    if spec.band_has_two_edges:
        raise RequestError(f"a resampler's band starts at DC; give --band {spec.band} one edge")
    band, most = spec.band_of_interest, spec.steps.lower_rate / 2
    if band is not None and (band.high >= most if spec.has_budget else band.high > most):
        assert spec.sample_rate_hz is not None
        raise RequestError(
            f"--band {spec.band} must be under half the lower rate, which is "
            f"{format_hertz(most * spec.sample_rate_hz)} or {most:.4g} cycles per input sample; "
            f"use --band {usual_band(spec)}"
        )


def _check_chain(spec: Spec) -> None:
    if spec.steps.nominal <= _LONGEST_PLAIN_STEP or may_be_a_chain(spec):
        return
    cause = f"--output-rate {spec.output_rate} is below half the input's, which takes a chain"
    changes = ["leave out --order"] if spec.order else []
    changes += (
        [f"use --method {AUTO}"] if spec.method not in (AUTO, "fir") and spec.max_error else []
    )
    if spec.max_error is None:
        missing = {"band": None if spec.band else usual_band(spec), "max_error": "-60dB"}
        missing["method"] = None if spec.method == "fir" else AUTO
        changes.append(f"add {' '.join(option_words({k: v for k, v in missing.items() if v}))}")
    raise RequestError(f"{cause} of filters for a band and an error; {', and '.join(changes)}")


def may_be_a_chain(spec: Spec) -> bool:
    """It may if it has a budget, and leaves the filter to hdlgen."""
    return spec.max_error is not None and spec.method in (AUTO, "fir") and spec.order is None


def usual_band(spec: Spec, share: float = 0.4) -> str:
    """Gives a round band that is about that share of the lower rate."""
    assert spec.sample_rate_hz is not None, "a resampler has rates"
    edge_hz = float(f"{share * spec.steps.lower_rate * spec.sample_rate_hz:.2g}")
    return format_hertz(edge_hz).replace(" ", "")
