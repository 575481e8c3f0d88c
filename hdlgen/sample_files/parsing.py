"""The numbers in an excerpt of text: by NumPy where it is plain, or else cell by cell."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from hdlgen.arrays import Floats
from hdlgen.errors import RequestError
from hdlgen.sample_files.dialect import is_empty, is_row
from hdlgen.sample_files.layout import Spelling, TextLayout
from hdlgen.sample_files.lines import Excerpt, TextLine
from hdlgen.sample_files.table import DecimalMark

_NOT_PLAIN = ('"', "#", "%", "//")
"""These marks start quotes and comments."""


@dataclass(frozen=True)
class Parsed:
    values: Floats
    """The numbers, with a row for each row of samples. A cell with a fault is not finite."""
    line_numbers: Floats
    """The line that each of those rows is on."""
    empty_lines: Sequence[TextLine] = ()
    """The excerpt's empty lines, or at least the first and any that has quotes."""
    unsampled_lines: Sequence[int] = ()
    faults: Mapping[int, str] = field(default_factory=dict)
    """The first fault in each column, by the column's number."""


Parser = Callable[[TextLayout, Excerpt], Parsed]


def fastest(layout: TextLayout, excerpt: Excerpt) -> Parsed:
    return _plain(layout, excerpt) or cell_by_cell(layout, excerpt)


def _plain(layout: TextLayout, excerpt: Excerpt) -> Parsed | None:
    """Returns what `cell_by_cell` would, or None unless that is sure. Faults are left to it."""
    text, dialect = excerpt.text, layout.dialect
    if layout.spellings or dialect.forms:
        return None
    if text.isspace() or not text or any(mark in text for mark in _NOT_PLAIN):
        return None
    if dialect.decimal is DecimalMark.COMMA:
        if "." in text or dialect.delimiter == ",":
            return None
        text = text.replace(",", ".")
    # With a field for every cell, a row of any other length is refused.
    names = [str(column.number) for column in layout.columns]
    numbers = map(str, range(1, layout.width + 1))
    row = np.dtype([(name, "f8" if name in names else "U1") for name in numbers])
    lines = text.split("\n")
    try:
        rows = np.loadtxt(lines, row, comments=None, delimiter=dialect.delimiter, ndmin=1)
    except ValueError:
        return None
    values = np.stack([rows[name] for name in names], axis=1)
    if not np.isfinite(values).all():
        return None
    line_numbers = np.arange(len(lines), dtype=np.float64) + excerpt.first_line
    if len(rows) == len(lines):
        return Parsed(values, line_numbers)
    is_filled = np.array([bool(line.strip()) for line in lines])
    first_empty = TextLine(excerpt.first_line + int(is_filled.argmin()), "")
    return Parsed(values, line_numbers[is_filled], [first_empty])


def cell_by_cell(layout: TextLayout, excerpt: Excerpt) -> Parsed:
    dialect, numbers = layout.dialect, [column.number for column in layout.columns]
    decimal = Spelling("a number", dialect.number)
    spellings = [layout.spellings.get(number, decimal) for number in numbers]
    values, line_numbers, empty_lines, unsampled_lines = [], [], [], []
    faults: dict[int, str] = {}
    for line in excerpt.lines():
        if not is_row(line.text):
            if is_empty(line.text):
                empty_lines.append(line)
            continue
        if layout.unsampled and layout.unsampled.fullmatch(line.text):
            unsampled_lines.append(line.number)
            continue
        cells = _cells(layout, line)
        line_numbers.append(line.number)
        for number, spelling in zip(numbers, spellings, strict=True):
            cell = cells[number - 1]
            values.append(value := spelling.value(cell))
            if value is None or not math.isfinite(value):
                fault = _fault(layout, line.number, number, cell.strip(), spelling)
                # Words at the start of a row, such as "Total", make the whole row suspect.
                if value is None and cell.strip() and number == numbers[0]:
                    raise RequestError(f"{fault}; correct the line or remove it")
                faults.setdefault(number, fault)
    table = np.array(values, dtype=np.float64).reshape(-1, len(numbers))
    return Parsed(table, np.array(line_numbers, np.float64), empty_lines, unsampled_lines, faults)


def _cells(layout: TextLayout, line: TextLine) -> list[str]:
    """Returns a line's cells, padded to the layout's width."""
    cells = layout.dialect.cells(line.text)
    if any(layout.dialect.number(cell) is not None for cell in cells[layout.width :]):
        raise RequestError(
            f"line {line.number} of {layout.path} has more columns than the others; "
            "if commas are decimal marks, add --decimal comma"
        )
    return cells + [""] * (layout.width - len(cells))


def _fault(layout: TextLayout, line: int, column: int, cell: str, spelling: Spelling) -> str:
    start = f"line {line} of {layout.path} has"
    if not cell:
        return f"{start} no value in column {column}; is it cut off?"
    return f"{start} {cell[:40]!r}, which is not {spelling.name}, in column {column}"
