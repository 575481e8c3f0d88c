"""Where the samples are in a text file: below its titles, and in its columns of numbers."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from hdlgen.errors import RequestError
from hdlgen.sample_files import header
from hdlgen.sample_files.cell_forms import CellForm
from hdlgen.sample_files.dialect import Dialect, is_empty, is_row, sniff
from hdlgen.sample_files.lines import TextLine, excerpts
from hdlgen.sample_files.table import Column, DecimalMark

HEAD_LINES = 1000
"""A file's layout is judged from this many of its first lines."""

_SETTINGS_BESIDE_ROWS = 20
_HAS_NUMBER = re.compile(r"(^|[\s,;|\"])[-+\u2212]?(\.?\d|nan|inf)|\dj\)", re.IGNORECASE)
_MISSING = re.compile(r"\s*(n/?a|null|none|#[A-Z/0]+[!?]?)\s*", re.IGNORECASE)


@dataclass(frozen=True)
class Spelling:
    """A way to write the numbers in one column."""

    name: str
    value: Callable[[str], float | None]


@dataclass(frozen=True)
class TextLayout:
    path: Path
    dialect: Dialect
    first_line: int
    width: int
    """The number of cells in a row."""
    columns: Sequence[Column]
    """The columns of numbers, with what the header says of them."""
    spellings: Mapping[int, Spelling] = field(default_factory=dict)
    """The spelling of each column that is not decimal, by the column's number."""
    unsampled: re.Pattern[str] | None = None
    """The pattern of a row at which the instrument stored nothing."""
    sample_rate_hz: float | None = None
    """The sample rate that the header states."""
    warnings: Sequence[str] = ()


def find_layout(path: Path, head: Sequence[TextLine], decimal: DecimalMark | None) -> TextLayout:
    body = [text for _, text in head if is_row(text) and _HAS_NUMBER.search(text)]
    if not body:
        raise RequestError(f"{path} has no samples: no row of numbers was found")
    # The first half may be titles. The rest may be silence, which shows no decimal mark.
    body = body[len(body) // 2 :]
    marked = islice(_rows_with_marks(path, head[-1].number + 1), HEAD_LINES)
    dialect = sniff(path, [*body, *marked], [text for _, text in head if is_row(text)], decimal)

    rows = [dialect.cells(text) for text in body]
    counts = Counter(
        place for row in rows for place, cell in enumerate(row) if dialect.number(cell) is not None
    )
    places = sorted(place for place, count in counts.items() if 4 * count >= len(rows))
    if (start := _first_sample(head, dialect, places)) is None:
        raise RequestError(f"{path} has no column of numbers: a row reads {body[0][:60]!r}")
    first, width = head[start], max(map(len, rows))
    titles = [line for line in head[:start] if not is_empty(line.text)]
    damaged = header.damaged_samples(titles, first, dialect, places)
    labels = header.labels(titles, len(damaged), dialect, places, width)
    warnings = [_skipped(path, damaged)] if damaged else []
    if not titles and _may_be_labels(first, body, dialect, places):
        warnings.append(
            f"line {first.number} of {path}, {first.text[:60]!r}, was read as samples; "
            "if it holds labels, start it with #"
        )
    # An empty cell above the first sample is a gap, like one below it.
    while start and head[start - 1].text.strip() == '""' and width == 1:
        start -= 1
    return TextLayout(
        path,
        dialect,
        head[start].number,
        width,
        _columns(labels, dialect),
        sample_rate_hz=header.sample_rate_hz(titles, head[start:][:_SETTINGS_BESIDE_ROWS], dialect),
        warnings=warnings,
    )


def _columns(labels: Mapping[int, Sequence[str]], dialect: Dialect) -> list[Column]:
    """A complex column is two, I and Q, which its label names together."""
    forms, columns = dialect.cell_forms, []
    for place, own in labels.items():
        is_q = forms.get(place - 1) is CellForm.COMPLEX
        if is_q or forms.get(place) is CellForm.COMPLEX:
            name = own[0] if own else ""
            columns.append(Column(place + 1, ["IQ"[is_q]], variable=name, is_part=True))
        else:
            columns.append(
                Column(place + 1, own, unit=forms[place].value if place in forms else "")
            )
    return columns


def _rows_with_marks(path: Path, first_line: int) -> Iterator[str]:
    def has_mark(text: str) -> bool:
        return "," in text or "." in text

    for excerpt in excerpts(path, first_line):
        if has_mark(excerpt.text):
            yield from (text for _, text in excerpt.lines() if has_mark(text) and is_row(text))


def _first_sample(head: Sequence[TextLine], dialect: Dialect, places: Sequence[int]) -> int | None:
    """Returns the place in `head` of the first row of samples."""
    for start, line in enumerate(head):
        if _starts_samples(line, dialect, places):
            below = head[start + 1].text if start + 1 < len(head) else ""
            if not header.are_numeric_labels(line.text, below, dialect, places):
                return start
    return None


def _starts_samples(line: TextLine, dialect: Dialect, places: Sequence[int]) -> bool:
    """A row with a gap counts, so that the gap is reported; but pandas heads a table with `,0`."""
    cells = dialect.cells_at(line.text, places)
    filled = [cell for cell in cells if cell.strip()]
    return (
        is_row(line.text)
        and cells[:2] != ["", "0"]
        and bool(filled)
        and all(dialect.number(cell) is not None or _MISSING.fullmatch(cell) for cell in filled)
    )


def _may_be_labels(
    first: TextLine, body: Sequence[str], dialect: Dialect, places: Sequence[int]
) -> bool:
    """`0,1` above fractions may be the labels that pandas gives to columns that have none."""
    return (
        len(places) > 1
        and header.are_column_numbers(dialect.cells_at(first.text, places))
        and not any(cell.strip(" +-").isdigit() for cell in dialect.cells_at(body[-1], places))
    )


def _skipped(path: Path, damaged: Sequence[TextLine]) -> str:
    number, text = damaged[0]
    more = f", and so were the rows down to line {damaged[-1].number}" if len(damaged) > 1 else ""
    return (
        f"line {number} of {path}, {text[:60]!r}, was skipped as a header{more}; "
        "if it is a sample, correct it"
    )
