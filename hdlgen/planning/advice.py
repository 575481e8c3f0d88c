"""A command that would work, for a core that misses the band it was given."""

from typing import Any

from hdlgen.filters.deviation import Deviation
from hdlgen.filters.families import SHAPE_KEYS, family_keys, prototype
from hdlgen.spec import Spec
from hdlgen.spec.files import generate_words, given_options
from hdlgen.spec.options import BUDGET_KEYS
from hdlgen.spec.quantities import Band, nyquist_zone

_MISSED_DB = -40
_ADVISED_ERROR = "-60dB"

# Within this of a zone's edge, that error takes more taps than there can be to spare.
_NYQUIST_MARGIN = 0.025

_OF_THIS_FILTER = ("method", "section", "no_split", "coef_bits", *BUDGET_KEYS)


def missed_band(spec: Spec, band: Band, reached: Deviation) -> list[str]:
    """The warning, if one is due."""
    if reached.response_db <= _MISSED_DB:
        return []
    dropped = {*_OF_THIS_FILTER, *SHAPE_KEYS, *family_keys()}
    options: dict[str, Any] = {k: v for k, v in given_options(spec).items() if k not in dropped}
    options["max_error"] = _ADVISED_ERROR
    if spec.is_resampler:
        options |= _reachable_band(band, Band(0, spec.steps.lower_rate / 2))
    else:
        options |= _reachable_band(band, nyquist_zone(band.low))
        as_fir: dict[str, Any] = {**options, "relative": True, "method": "fir"}
        if min(spec.delays) < (prototype(Spec(**as_fir)).order + 1) / 2 + 1:
            options["relative"] = True
    # A quantity means the same without its space, and then needs no quotes in any shell.
    command = " ".join(word.replace(" ", "") for word in generate_words(options))
    return [
        f"the response error reaches {reached.response_db:.1f} dB in the band. For "
        f"{_ADVISED_ERROR}, use: {command}"
    ]


def _reachable_band(band: Band, zone: Band) -> dict[str, str]:
    """No real filter delays by a fraction at a multiple of half the sample rate, DC apart."""
    bottom, top = zone
    margin = _NYQUIST_MARGIN
    low, high = max(band.low, bottom and bottom + margin), min(band.high, top - margin)
    if (low, high) == band:
        return {}
    low, high = min(low, top - 2 * margin), max(high, bottom + 2 * margin)
    return {"band": f"{low:g}:{high:g}" if low else f"{high:g}"}
