"""Indentation, comments and line breaks, which are the same in both languages."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

INDENT = "    "
COLUMNS = 96
_NOTE_COLUMN = 48

Paragraph = list[str]


@dataclass(frozen=True)
class Comments:
    marker: str

    def lines(self, texts: Iterable[str]) -> Paragraph:
        return [f"{self.marker} {text}".rstrip() for text in texts]

    def heading(self, title: str, *details: str) -> Paragraph:
        return [f"{self.marker} ---- {title} ".ljust(COLUMNS, "-"), *self.lines(details)]

    def noted(self, code: str, note: str, column: int = _NOTE_COLUMN) -> list[str]:
        """The note goes beside the code, or above it if there is no room."""
        if not note:
            return [code]
        line = f"{code:{column - 2}}  {self.marker} {note}"
        return [line] if len(line) <= COLUMNS else [*self.lines([note]), code]


def indented(lines: Iterable[str]) -> list[str]:
    return [INDENT + line if line else line for line in lines]


def spaced(paragraphs: Iterable[Sequence[str]]) -> list[str]:
    """Puts a blank line before each that is not empty."""
    return [line for lines in paragraphs if lines for line in ("", *lines)]


def outer_terms(expression: str, operators: Collection[str]) -> list[str]:
    """Cuts it before each of these operators that is outside all brackets."""
    terms: list[list[str]] = [[]]
    depth = 0
    for word in expression.split():
        if word in operators and depth == 0:
            terms.append([])
        terms[-1].append(word)
        depth += sum(map(word.count, "({")) - sum(map(word.count, ")}"))
    return [" ".join(term) for term in terms]
