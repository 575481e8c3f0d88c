"""This is Hartley's method: while a pair of terms occurs twice, at any scale, compute it once."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hdlgen.graph.nodes import Term

Terms = dict[str, list[Term]]
"""This maps each sum's name to its terms."""


class _Pattern(NamedTuple):
    """A pattern is two terms, scaled so that the first has a weight of 1."""

    section: int
    first: Term
    second: Term

    @classmethod
    def of(cls, section: int, first: Term, second: Term) -> "_Pattern":
        return cls(section, Term(first.source), second.scaled(first.sign, -first.shift))


def share_pairs(sums: Terms, sections: dict[str, int]) -> None:
    """Each shared pair becomes a sum of its own."""
    for number in itertools.count(1):
        if (pattern := _commonest(sums, sections)) is None:
            return
        shared = f"{pattern.first.source}_pair{number}"
        for terms, first, second in list(_occurrences(pattern, sums, sections)):
            terms.remove(first)
            terms.remove(second)
            terms.append(replace(first, source=shared))
        sums[shared], sections[shared] = [pattern.first, pattern.second], pattern.section


def _commonest(sums: Terms, sections: dict[str, int]) -> _Pattern | None:
    """Returns the commonest pattern, if it occurs twice. In a tie, the first to occur wins."""
    best, best_rank = None, (1, 1)
    for most, place, pattern in _by_count(sums, sections):
        if (most, -place) < best_rank:
            break
        rank = len(list(_occurrences(pattern, sums, sections))), -place
        if rank > best_rank:
            best, best_rank = pattern, rank
    return best


def _by_count(sums: Terms, sections: dict[str, int]) -> Iterator[tuple[int, int, _Pattern]]:
    """Yields each pattern with its count and its first place, the commonest first. A long FIR has a
    hundred thousand pairs, so they are counted at once, and those that overlap count too."""
    terms = [(name, term) for name, own in sums.items() for term in _largest_first(own)]
    if len(terms) < 2:
        return
    _, owner = np.unique([name for name, _ in terms], return_inverse=True)
    _, source = np.unique([term.source for _, term in terms], return_inverse=True)
    section, shift, sign = np.array([(sections[name], t.shift, t.sign) for name, t in terms]).T
    i, j = np.nonzero(np.triu(owner[:, None] == owner, 1))
    fields = [section[i], source[i], source[j], shift[i] - shift[j], (1 - sign[i] * sign[j]) // 2]
    keys = np.ravel_multi_index(fields, [field.max(initial=0) + 1 for field in fields])
    _, places, counts = np.unique(keys, return_index=True, return_counts=True)
    for n in np.lexsort((places, -counts)):
        (name, first), (_, second) = terms[i[places[n]]], terms[j[places[n]]]
        yield int(counts[n]), int(places[n]), _Pattern.of(sections[name], first, second)


def _occurrences(
    pattern: _Pattern, sums: Terms, sections: dict[str, int]
) -> Iterator[tuple[list[Term], Term, Term]]:
    """Yields each matching pair with the terms that it is among. No term is used twice."""
    sources = pattern.first.source, pattern.second.source
    for name, terms in sums.items():
        likely = _largest_first([term for term in terms if term.source in sources])
        used: set[int] = set()
        for (i, first), (j, second) in itertools.combinations(enumerate(likely), 2):
            if not used & {i, j} and _Pattern.of(sections[name], first, second) == pattern:
                used |= {i, j}
                yield terms, first, second


def _largest_first(terms: Sequence[Term]) -> list[Term]:
    return sorted(terms, key=lambda term: (-term.shift, term.source))
