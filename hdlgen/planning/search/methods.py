"""This picks the families that a search tries."""

from hdlgen.errors import RequestError
from hdlgen.filters.families import families, family_keys
from hdlgen.filters.families.family import Family
from hdlgen.spec import AUTO, Spec


def methods(spec: Spec, *, can_refit: bool) -> list[str]:
    if spec.method != AUTO:
        return [spec.method]
    given = {key for key in family_keys() if getattr(spec, key) is not None}
    fitting = [method for method, family in families().items() if _serves(family, spec, given)]
    if spec.max_error is not None or not can_refit:
        # Refitted to a response error, a flat design could at best become one of these.
        fitting = [method for method in fitting if families()[method].is_minimax] or fitting
    if not fitting:
        raise RequestError(f"no family takes all of {', '.join(sorted(given))}; leave one out")
    return fitting


def can_design(family: Family, spec: Spec) -> bool:
    """Says whether the family has a filter for that order, that band and that kind of core."""
    has_two_edges = spec.band_has_two_edges and spec.center is None
    return (
        family.builds(spec)
        and (spec.order or 0) <= family.highest_order
        and (family.takes_any_band or not has_two_edges)
        and (spec.band is not None or not family.is_minimax)
    )


def _serves(family: Family, spec: Spec, keys: set[str]) -> bool:
    """Says whether `auto` may take it. An all-pass has a transient whenever the delay moves."""
    has_transient = spec.kind.has_range and not (family.run_time and family.run_time.is_fir)
    is_wanted = keys <= set(family.keys) and not family.is_low_pass and not has_transient
    return is_wanted and can_design(family, spec)
