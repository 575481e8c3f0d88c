"""This finds advice for a budget that cannot be met, and tries it before giving it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from hdlgen.errors import RequestError
from hdlgen.filters.families import SHAPE_KEYS, family_keys
from hdlgen.planning.search.candidate import BudgetMissedError, Candidate, best_possible, missed
from hdlgen.progress import Progress
from hdlgen.spec import AUTO, Spec
from hdlgen.spec.files import given_options, option_words
from hdlgen.spec.limits import MAX_FIR_ORDER
from hdlgen.spec.readers import flag

_MOST_GUESSES = 6

Search = Callable[[Spec], Sequence[Candidate]]


def with_advice(
    spec: Spec, refusal: RequestError, search: Search, progress: Progress
) -> RequestError:
    """Tries a longer delay, then a looser budget, and then a free choice of the filter."""
    nearest, further = refusal, {}
    if _may_be_too_short(spec):
        progress("Trying a longer delay")
        try:
            return _too_short(spec, search(replace(spec, relative=True)))
        except RequestError as longer:
            if isinstance(longer, BudgetMissedError) and not isinstance(refusal, BudgetMissedError):
                nearest, further = longer, {"relative": True}
    if not isinstance(nearest, BudgetMissedError):
        return refusal
    advice = _looser(spec, nearest, further, search, progress) or _freer(spec, search, progress)
    return missed(spec, nearest.band, nearest.budgets, advice) if advice else nearest


def _may_be_too_short(spec: Spec) -> bool:
    may_add = not spec.relative and flag("relative") not in spec.kind.conflicts
    return may_add and min(spec.delays) <= MAX_FIR_ORDER / 2 + 1


def _too_short(spec: Spec, with_relative: Sequence[Candidate]) -> RequestError:
    offset = min(with_relative, key=lambda c: c.merit).sized.realisation.delay_offset
    return RequestError(
        f"{spec.kind.delay_in_words(spec)} is too short for this budget: the filter needs about "
        f"{offset} more. If only differences between delays matter, add --relative, and "
        "hdlgen adds them"
    )


def _looser(
    spec: Spec, miss: BudgetMissedError, further: dict[str, Any], search: Search, progress: Progress
) -> str | None:
    guess = miss.guess
    for _ in range(_MOST_GUESSES):
        if guess is None:
            break
        options = {**guess.options, **further}
        progress(f"Trying {' '.join(option_words(options))}")
        try:
            search(replace(spec, **options))
        except RequestError as again:
            guess = again.guess if isinstance(again, BudgetMissedError) else None
        else:
            return best_possible(options, guess.title)
    return None


def _freer(spec: Spec, search: Search, progress: Progress) -> str | None:
    binding = {*SHAPE_KEYS, *family_keys(), "coef_bits", "section", "no_split"}
    dropped: dict[str, Any] = {key: None for key in given_options(spec) if key in binding}
    if spec.method == AUTO and not dropped:
        return None
    progress("Trying a free choice of the filter")
    try:
        search(replace(spec, **dropped, method=AUTO))
    except RequestError:
        return None
    changes = [] if spec.method == AUTO else [f"use --method {AUTO}"]
    changes += [f"leave out {' and '.join(map(flag, dropped))}"] if dropped else []
    return f"; to meet it, {', and '.join(changes)}"
