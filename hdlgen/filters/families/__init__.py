"""The filter families. Each turns a spec into a `Prototype`: its filter for any delay."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from hdlgen.errors import RequestError
from hdlgen.filters.families import allpole, fir, maxflat, thiran
from hdlgen.filters.families.prototype import Prototype
from hdlgen.spec import Method, Spec
from hdlgen.spec.readers import flag

SHAPE_KEYS = ("order", "den_order", "phase_flatness", "magnitude_flatness")
"""The options that set how large a filter is."""


@dataclass(frozen=True)
class Family:
    prototype: Callable[[Spec], Prototype]
    keys: tuple[str, ...] = ()
    """The options that it takes beyond those of every family."""
    shape: Callable[[int], Mapping[str, Any]] = lambda multipliers: {"order": multipliers}
    """The options for a filter with a given number of multipliers."""


FAMILIES = {
    Method.THIRAN: Family(thiran.prototype),
    Method.ALLPOLE: Family(allpole.prototype),
    Method.MAXFLAT: Family(maxflat.prototype, ("den_order",), maxflat.shape),
    Method.LAGRANGE: Family(fir.lagrange_prototype, ("center",)),
    Method.FLAT_DELAY: Family(fir.flat_delay_prototype, ("center", "nyquist_zeros")),
    Method.MIXED_FLAT: Family(
        fir.mixed_flat_prototype, ("center", "phase_flatness", "magnitude_flatness")
    ),
}
FAMILY_KEYS = tuple(dict.fromkeys(key for family in FAMILIES.values() for key in family.keys))


def prototype(spec: Spec) -> Prototype:
    if spec.method == Method.AUTO:
        raise RequestError("--method auto is for generate; name a family here, such as thiran")
    family = FAMILIES[Method(spec.method)]
    for key in FAMILY_KEYS:
        if getattr(spec, key) is not None and key not in family.keys:
            takers = " or ".join(method for method in FAMILIES if key in FAMILIES[method].keys)
            raise RequestError(
                f"{flag(key)} does not apply to {spec.method}; use --method {takers}"
            )
    return family.prototype(spec)
