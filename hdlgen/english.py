"""Puts numbers into the sentences that users read."""

from collections.abc import Iterable
from itertools import islice

_MOST_LISTED = 8


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def shortlisted(items: Iterable[str]) -> str:
    """Lists the first few."""
    first = list(islice(items, _MOST_LISTED + 1))
    return ", ".join(first if len(first) <= _MOST_LISTED else [*first[:-1], "..."])
