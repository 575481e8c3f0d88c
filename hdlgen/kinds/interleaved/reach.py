"""What a request comes to for the fits, and what to ask for when it is out of their reach."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any

from hdlgen.bisection import first_enough
from hdlgen.errors import RequestError
from hdlgen.filters.chebyshev import MOST_GAIN
from hdlgen.filters.deviation import budget_of, in_decibels
from hdlgen.kinds.interleaved import converter_count, known_skews, largest_skew
from hdlgen.kinds.interleaved.design import Cascade, FilterBank
from hdlgen.kinds.interleaved.fitting import fewest_stages, filter_bank, skew_codes
from hdlgen.spec import Multipliers, Spec
from hdlgen.spec.files import option_words
from hdlgen.spec.limits import MAX_FIR_ORDER
from hdlgen.spec.quantities import Band
from hdlgen.spec.side_port import Codes

# Where not even this budget can be met, the job itself has to shrink, by one of these shares.
_LOOSEST_DB, _STEP_DB = -30, 3
_SHARES = (0.95, 0.9, 0.8, 0.7, 0.5, 0.3, 0.2, 0.1, 0.03, 0.01)


def band_of(spec: Spec) -> Band:
    assert spec.band_of_interest is not None, "a budget has a band"
    return spec.band_of_interest


def banks_for(spec: Spec) -> Iterator[tuple[FilterBank, bool]]:
    """Yields each with whether it is for tables. Constants in shifts and adds are far cheaper
    where each lane has only one converter."""
    is_dsp, has_one = spec.multipliers == Multipliers.DSP, spec.lanes % converter_count(spec) == 0
    request = known_skews(spec), band_of(spec), budget_of(spec).response
    for for_tables in [True] if is_dsp else [False] if has_one else [False, True]:
        if bank := filter_bank(*request, for_tables=for_tables):
            yield bank, for_tables


def cascade_for(spec: Spec) -> tuple[Cascade, Codes] | None:
    band, budget = band_of(spec), budget_of(spec).response
    codes = skew_codes(largest_skew(spec), band, budget)
    cascade = fewest_stages(converter_count(spec), codes, band, budget)
    return (cascade, codes) if cascade else None


def out_of_reach(spec: Spec) -> RequestError:
    """Gives a refusal whose advice has been tried."""
    asked_db = math.ceil(in_decibels(budget_of(spec).response))
    levels = range(asked_db + _STEP_DB, _LOOSEST_DB + 1, _STEP_DB)
    refusal = f"no core corrects these skews to {spec.max_error} from {band_of(spec)}"
    if spec.skews:
        refusal += f" with up to {MAX_FIR_ORDER} taps and a gain of {MOST_GAIN} at any frequency"
    for changes in [{"max_error": f"{level}dB"} for level in levels], _smaller_jobs(spec):
        if change := _first_that_works(spec, changes):
            return RequestError(f"{refusal}; {' '.join(option_words(change))} would work")
    if levels:
        return RequestError(f"{refusal}; use --max-error {_LOOSEST_DB}dB, and narrow --band")
    return RequestError(f"{refusal}. A narrower band does not help: the skews are too large")


def _first_that_works(spec: Spec, changes: list[dict[str, Any]]) -> dict[str, Any] | None:
    @cache
    def works(count: int) -> bool:
        changed = replace(spec, **changes[count - 1])
        return any(banks_for(changed)) if spec.skews else bool(cascade_for(changed))

    if not changes or not works(len(changes)):
        return None
    return changes[first_enough(works, len(changes)) - 1]


def _smaller_jobs(spec: Spec) -> list[dict[str, Any]]:
    """A band that comes near a zone's edge is narrowed. Otherwise the skews are too large."""
    low, high = band_of(spec)
    if spec.max_skew and 2 * math.pi * high * largest_skew(spec) > 0.2:
        return [{"max_skew": f"{float(largest_skew(spec)) * share:.2g}"} for share in _SHARES]
    middle = (low + high) / 2 if low else 0
    edges = ([middle + share * (edge - middle) for edge in (low, high)] for share in _SHARES)
    return [{"band": f"{a:.5g}:{b:.5g}" if low else f"{b:.3g}"} for a, b in edges]
