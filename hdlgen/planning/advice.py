"""Warnings for a core that is less accurate than its user may think, each with what would help."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from hdlgen.filters.families import SHAPE_KEYS, family_keys, prototype
from hdlgen.spec import Spec
from hdlgen.spec.files import generate_words, given_options
from hdlgen.spec.options import BUDGET_KEYS
from hdlgen.spec.quantities import Band, nyquist_zone

if TYPE_CHECKING:
    from hdlgen.planning.core import Core

MISSED_DB = -40
_ADVISED_ERROR = "-60dB"

# Within this of a zone's edge, that error takes more taps than there can be to spare.
_NYQUIST_MARGIN = 0.025

_OF_THIS_FILTER = ("method", "section", "no_split", "coef_bits", *BUDGET_KEYS)


class Accuracy:
    """A kind of core may add its own errors and warnings to these."""

    def __init__(self, core: "Core") -> None:
        self.core, self.spec = core, core.spec

    @property
    def facts(self) -> dict[str, Any]:
        """`core.json` has these further keys for it."""
        return {}

    def warnings(self) -> Iterator[str]:
        """With no budget on its response error, a core may be far from right in its band."""
        core = self.core
        if self.spec.max_error is not None or self.spec.band is None:
            return
        if (response_db := core.deviation.response_db) > MISSED_DB:
            finding = f"the response error reaches {response_db:.1f} dB in the band"
        elif core.aliasing_db > MISSED_DB:
            finding = f"a tone outside the band can land in it at {core.aliasing_db:.1f} dB"
        else:
            return
        yield f"{finding}. For {_ADVISED_ERROR}, use: {self.accurate_command(core.band)}"

    def accurate_command(self, band: Band, /, **further: str) -> str:
        dropped = {*_OF_THIS_FILTER, *SHAPE_KEYS, *family_keys()}
        options = {k: v for k, v in given_options(self.spec).items() if k not in dropped}
        options = self.within_reach(band, options | further | {"max_error": _ADVISED_ERROR})
        # A quantity means the same without its space, and then needs no quotes in any shell.
        return " ".join(word.replace(" ", "") for word in generate_words(options))

    def within_reach(self, band: Band, options: dict[str, Any]) -> dict[str, Any]:
        """Changes the advised options so that their budget can be met."""
        options |= reachable_band(band, nyquist_zone(band.low))
        as_fir = Spec(**{**options, "relative": True, "method": "fir"})
        is_short = min(self.spec.delays) < (prototype(as_fir).order + 1) / 2 + 1
        return options | {"relative": True} if is_short else options


def reachable_band(band: Band, zone: Band) -> dict[str, str]:
    """No real filter delays by a fraction at a multiple of half the sample rate, DC apart."""
    bottom, top = zone
    margin = _NYQUIST_MARGIN
    low, high = max(band.low, bottom and bottom + margin), min(band.high, top - margin)
    if (low, high) == band:
        return {}
    low, high = min(low, top - 2 * margin), max(high, bottom + 2 * margin)
    return {"band": f"{low:g}:{high:g}" if low else f"{high:g}"}
