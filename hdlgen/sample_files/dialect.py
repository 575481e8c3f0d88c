"""How a text file separates its cells and spells its numbers."""

import csv
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

from hdlgen.errors import RequestError
from hdlgen.sample_files.cell_forms import CellForm, closed_up, find_forms, is_complex, normalised
from hdlgen.sample_files.table import DecimalMark

_QUOTED = re.compile(r'"(?:[^"]|"")*"')
_QUOTED_CELL = '"'
"""This stands in for a cell in quotes while the delimiter is found."""
_WITH_COMMA = re.compile(r"[+-]?(\d+(,\d+)?|[1-9]\d{0,2}(\.\d{3})+,\d+)(e[+-]?\d+)?", re.IGNORECASE)
_PAIR = re.compile(r"([+-]?\d[\d.]*),(\d+)(e[+-]?\d+)?", re.IGNORECASE)
_TWO_LABELS = re.compile(r"[^,]*[^,\d\s][^,]*,[^,\s][^,]*")
_FEWEST_RISING_ROWS = 4
_NOT_TWO_INTEGERS = re.compile(r"^-0,|,0\d|\d\.\d{3},\d|e", re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<mark>[,.'\u2019\s])\d{3}(?:(?P=mark)\d{3})*(?!\d)")
_SIGNS = {DecimalMark.POINT: ".", DecimalMark.COMMA: ","}
# A spreadsheet's #N/A or #DIV/0! is a missing sample, not a comment.
_COMMENT = re.compile(r"\s*(#(?![A-Z/0]+\b[!?]?\s*($|[,;\t])|##)|%|//)")
_EMPTY_CELLS = re.compile(r'[\s,;|"]*')


@dataclass(frozen=True)
class Dialect:
    delimiter: str | None
    """The character between cells, or None for any white space."""
    decimal: DecimalMark = DecimalMark.POINT
    forms: Mapping[int, CellForm] = field(default_factory=dict)
    """The columns that are not plain numbers, by their places in the file."""

    @property
    def cell_forms(self) -> dict[int, CellForm]:
        """The forms by their places in `cells`. A complex column has that of its real part."""
        shifted, extra = {}, 0
        for place, form in sorted(self.forms.items()):
            shifted[place + extra] = form
            extra += form is CellForm.COMPLEX
        return shifted

    def cells(self, text: str) -> list[str]:
        """Splits a row. A complex number gives two cells, and a quantity is in its bare unit."""
        if not self.forms:
            return self._split(text)
        return [
            part
            for place, cell in enumerate(self._split(closed_up(text)))
            for part in (self.forms[place].plain(cell) if place in self.forms else [cell])
        ]

    def _split(self, text: str) -> list[str]:
        if '"' not in text:
            return text.split(self.delimiter)
        try:
            return next(csv.reader([text], delimiter=self.delimiter or " ", skipinitialspace=True))
        except csv.Error:
            return [text]

    def cells_at(self, text: str, places: Sequence[int]) -> list[str]:
        cells = self.cells(text)
        return [cells[place] if place < len(cells) else "" for place in places]

    def number(self, cell: str) -> float | None:
        if self.decimal is DecimalMark.POINT:
            try:
                return float(cell)
            except ValueError:
                pass
        text = normalised(cell)
        if (grouped := _GROUPED.match(text)) and grouped["mark"] != _SIGNS[self.decimal]:
            text = text.replace(grouped["mark"], "")
        if self.decimal is DecimalMark.COMMA:
            text = text.translate({ord(","): ".", ord("."): ","})
        try:
            return float(text)
        except ValueError:
            return None


def is_empty(text: str) -> bool:
    return bool(_EMPTY_CELLS.fullmatch(text))


def is_row(text: str) -> bool:
    return not is_empty(text) and not _COMMENT.match(text)


def sniff(
    path: Path, rows: Sequence[str], head: Sequence[str], decimal: DecimalMark | None
) -> Dialect:
    """Finds the dialect from `rows` of samples, and from the `head`, which has the titles too."""
    rows = list(map(closed_up, rows))
    bare = [_QUOTED.sub(_QUOTED_CELL, row).strip() for row in rows]
    delimiter = _plain_delimiter(bare)
    if delimiter is None and any("," in row for row in bare):
        if decimal:
            is_decimal = decimal is DecimalMark.COMMA
        else:
            is_decimal = _commas_may_be_decimal(bare) and not _are_two_columns(path, head)
        delimiter = None if is_decimal else ","
    forms = find_forms([Dialect(delimiter).cells(row) for row in rows])
    cells = [cell.strip() for row in rows for cell in Dialect(delimiter, forms=forms).cells(row)]
    return Dialect(delimiter, decimal or _decimal_mark(path, cells, delimiter), forms)


def _plain_delimiter(rows: Sequence[str]) -> str | None:
    """Returns the rows' delimiter, if it is one that cannot be a part of a number."""
    for delimiter, pattern in ((";", ";"), ("|", r"\|"), ("\t", r"[^,\s] *\t")):
        if 2 * sum(bool(re.search(pattern, row)) for row in rows) >= len(rows):
            return delimiter
    return None


def _commas_may_be_decimal(rows: Sequence[str]) -> bool:
    """`3,25` may be one number or two. `-0,5` and `3,05` are one, and so settle it."""
    words = [word for row in rows for word in row.split()]
    numbers = [word for word in words if word != _QUOTED_CELL]
    if all(is_complex(word) and word.count(",") == 2 for word in numbers):
        return True
    return all(map(_WITH_COMMA.fullmatch, numbers)) and (
        any(map(_NOT_TWO_INTEGERS.search, numbers)) or len(words) > len(rows)
    )


def _are_two_columns(path: Path, head: Sequence[str]) -> bool:
    """`5.000,512` and `3,051` may be one number, or a time or a row number and then a sample."""
    head = [row.strip() for row in head]
    start = next((place for place, row in enumerate(head) if _PAIR.fullmatch(row)), len(head))
    pairs = [pair for pair in map(_PAIR.fullmatch, head[start:]) if pair]
    # A row with no comma, or with minus zero before it, is one number.
    if not pairs or any(_WITH_COMMA.fullmatch(row) and "," not in row for row in head):
        return False
    if any(pair[1] == "-0" for pair in pairs):
        return False
    if not all(_WITH_COMMA.fullmatch(pair[0]) for pair in pairs):
        return True
    if any(pair[1].count(".") > 1 for pair in pairs):
        return False
    rises = [float(later[1]) - float(earlier[1]) for earlier, later in pairwise(pairs)]
    is_timed = any("." in pair[1] for pair in pairs)
    if not rises or min(rises) <= 0 or not (is_timed or len(set(rises)) == 1):
        return False
    if start and _TWO_LABELS.fullmatch(head[start - 1]):
        return True
    is_one_ramp = not is_timed and len({pair[2] for pair in pairs}) == 1
    if len(pairs) < _FEWEST_RISING_ROWS or is_one_ramp:
        return False
    raise RequestError(
        f"{path} has rows such as {pairs[-1][0]}, which is two columns with --decimal point and "
        "one number with --decimal comma; add one of them"
    )


def _decimal_mark(path: Path, cells: Sequence[str], delimiter: str | None) -> DecimalMark:
    point, comma = ([Dialect(delimiter, mark).number(c) for c in cells] for mark in DecimalMark)
    if point.count(None) != comma.count(None):
        return DecimalMark.POINT if point.count(None) < comma.count(None) else DecimalMark.COMMA
    for cell, one, other in zip(cells, point, comma, strict=True):
        # 1.234 is taken at its word, except where semicolons suggest another convention.
        if one != other and ("," in cell or ("." in cell and delimiter == ";")):
            raise RequestError(
                f"{path} has {cell}, which is {one} with --decimal point and {other} with "
                "--decimal comma; add one of them"
            )
    return DecimalMark.POINT
