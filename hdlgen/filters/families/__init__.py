"""These are the filter families. `spec.choices.METHODS` lists them, and each is a `Family`."""

from pkgutil import resolve_name

from hdlgen.errors import RequestError
from hdlgen.filters.families.family import Family, Prototype
from hdlgen.spec import AUTO, Spec
from hdlgen.spec.choices import METHODS
from hdlgen.spec.readers import flag

SHAPE_KEYS = ("order", "den_order", "phase_flatness", "magnitude_flatness")
"""These options set how large a filter is."""


def families() -> dict[str, Family]:
    """Gives each family by the name that `--method` has for it."""
    return {method: resolve_name(home) for method, home in METHODS.items()}


def family_keys() -> list[str]:
    """Gives the options that only some families take."""
    return list(dict.fromkeys(key for family in families().values() for key in family.keys))


def family_of(spec: Spec) -> Family:
    """Refuses an option that the family does not take."""
    if spec.method == AUTO:
        example = "thiran" if spec.max_error is None else "--method fir or --method allpass"
        raise RequestError(f"--method auto is for generate; name a family here, such as {example}")
    usable = {method: family for method, family in families().items() if family.builds(spec)}
    if spec.method not in usable:
        raise RequestError(
            f"{spec.kind.option} does not work with {spec.method}; "
            f"use --method {' or '.join(usable)}"
        )
    for key in family_keys():
        if getattr(spec, key) is not None and key not in usable[spec.method].keys:
            takers = " or ".join(method for method in usable if key in usable[method].keys)
            advice = f"use --method {takers}" if takers else "leave it out"
            raise RequestError(f"{flag(key)} does not apply to {spec.method}; {advice}")
    return usable[spec.method]


def prototype(spec: Spec) -> Prototype:
    return family_of(spec).prototype(spec)
