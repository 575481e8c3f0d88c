"""Warnings for a core that is less accurate than its user may think, each with what would help."""

from typing import Any

from hdlgen.filters.deviation import in_decibels
from hdlgen.filters.families import SHAPE_KEYS, family_keys, prototype
from hdlgen.fixed.realisation import Realisation
from hdlgen.spec import Spec
from hdlgen.spec.files import generate_words, given_options
from hdlgen.spec.limits import MAX_DELAY_BITS
from hdlgen.spec.options import BUDGET_KEYS
from hdlgen.spec.quantities import Band, format_hertz, nyquist_zone
from hdlgen.spec.resolution import fewest_delay_bits, half_step, step_error, step_in_budgets

_MISSED_DB = -40
_ADVISED_ERROR = "-60dB"

# Within this of a zone's edge, that error takes more taps than there can be to spare.
_NYQUIST_MARGIN = 0.025

# Of a resampler's lower rate, this much is taken to carry a signal: 19 kHz of 44.1.
_USUAL_BAND_SHARE = 0.43

_OF_THIS_FILTER = ("method", "section", "no_split", "coef_bits", *BUDGET_KEYS)


def missed_band(spec: Spec, band: Band, response_db: float, aliasing_db: float) -> list[str]:
    """Warns if the core is far from right in the band that it was given."""
    if response_db > _MISSED_DB:
        finding = f"the response error reaches {response_db:.1f} dB in the band"
    elif aliasing_db > _MISSED_DB:
        finding = f"a tone outside the band can land in it at {aliasing_db:.1f} dB"
    else:
        return []
    return [f"{finding}. For {_ADVISED_ERROR}, use: {_accurate_command(spec, band)}"]


def unstated_band(spec: Spec, realisation: Realisation[Any]) -> list[str]:
    """A resampler with no band states its error only for the low tones that it is good at."""
    assert spec.sample_rate_hz is not None, "a resampler has rates"
    edge_hz = float(f"{_USUAL_BAND_SHARE * spec.steps.lower_rate * spec.sample_rate_hz:.2g}")
    band, edge = Band(0, edge_hz / spec.sample_rate_hz), format_hertz(edge_hz)
    error = max(realisation.worst_case(band).deviation.response, realisation.aliasing(band))
    if (error_db := in_decibels(error)) <= _MISSED_DB:
        return []
    return [
        f"with no budget, this resampler's error reaches {error_db:.1f} dB for a signal up to "
        f"{edge}. Add your signal's --band and a --max-error, as in: "
        f"{_accurate_command(spec, band, {'band': edge})}"
    ]


def coarse_port(spec: Spec, band: Band) -> list[str]:
    """Warns if the step of the delay port takes more than a whole budget."""
    bits = spec.port_fraction_bits
    if step_in_budgets(spec, bits) <= 1:
        return []
    error_db, enough = in_decibels(step_error(bits, band.high)), fewest_delay_bits(spec)
    advice = f"No port is fine enough for it: {MAX_DELAY_BITS} --delay-bits are the most"
    if enough is not None:
        advice = f"For it to hold at every delay, use --delay-bits auto, which takes {enough}"
    return [
        f"the budget holds only at the port's codes. With {bits} --delay-bits, a delay between "
        f"two of them is off by up to {half_step(bits):.2g} samples, which is an error of "
        f"{error_db:.1f} dB. {advice}"
    ]


def _accurate_command(spec: Spec, band: Band, further: dict[str, str] | None = None) -> str:
    dropped = {*_OF_THIS_FILTER, *SHAPE_KEYS, *family_keys()}
    options: dict[str, Any] = {k: v for k, v in given_options(spec).items() if k not in dropped}
    options |= (further or {}) | {"max_error": _ADVISED_ERROR}
    if spec.is_resampler:
        options |= _reachable_band(band, Band(0, spec.steps.lower_rate / 2))
    else:
        options |= _reachable_band(band, nyquist_zone(band.low))
        as_fir: dict[str, Any] = {**options, "relative": True, "method": "fir"}
        if min(spec.delays) < (prototype(Spec(**as_fir)).order + 1) / 2 + 1:
            options["relative"] = True
    # A quantity means the same without its space, and then needs no quotes in any shell.
    return " ".join(word.replace(" ", "") for word in generate_words(options))


def _reachable_band(band: Band, zone: Band) -> dict[str, str]:
    """No real filter delays by a fraction at a multiple of half the sample rate, DC apart."""
    bottom, top = zone
    margin = _NYQUIST_MARGIN
    low, high = max(band.low, bottom and bottom + margin), min(band.high, top - margin)
    if (low, high) == band:
        return {}
    low, high = min(low, top - 2 * margin), max(high, bottom + 2 * margin)
    return {"band": f"{low:g}:{high:g}" if low else f"{high:g}"}
