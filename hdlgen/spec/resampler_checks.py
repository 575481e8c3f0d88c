"""The checks on a resampler's rates, order and band."""

from fractions import Fraction
from typing import TYPE_CHECKING

from hdlgen.errors import RequestError
from hdlgen.ports import STEP
from hdlgen.spec.choices import AUTO
from hdlgen.spec.limits import MAX_RATIO_TERM, MOST_DECIMATION, MOST_INTERPOLATION
from hdlgen.spec.quantities import format_hertz

if TYPE_CHECKING:
    from hdlgen.spec.request import Spec


def check_resampler(spec: "Spec") -> None:
    if not spec.is_resampler:
        if spec.tuning is not None:
            raise RequestError("--tuning is for a resampler; use --output-rate in place of a delay")
        return
    steps, rates = spec.steps, f"--output-rate {spec.output_rate}"
    if not Fraction(1, MOST_INTERPOLATION) <= steps.nominal <= MOST_DECIMATION:
        raise RequestError(
            f"{rates} is {float(1 / steps.nominal):.4g} times --sample-rate {spec.sample_rate}, "
            f"and must be from half of it to {MOST_INTERPOLATION} times it; to go further, "
            "put several cores in a row"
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
    _check_filter(spec)
    if spec.tuning is not None and spec.name == STEP:
        raise RequestError(f"--name {STEP} is that of a port; choose another")


def _check_filter(spec: "Spec") -> None:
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
            f"{format_hertz(most * spec.sample_rate_hz)} or {most:.4g} cycles per input sample"
        )
