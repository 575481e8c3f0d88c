"""What the lines above a text file's samples say: labels, a sample rate, or a damaged sample."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise, takewhile

from hdlgen.sample_files.dialect import Dialect, is_row
from hdlgen.sample_files.lines import TextLine
from hdlgen.sample_files.time_axis import names_an_axis, stated_rate_hz

_LABEL_ROWS = 2
_UNIT = re.compile(r"[(\[]\D+[)\]]|[munk\u00b5\u03bc]?(v|volts?|a|amps?|s|sec|seconds?)|lsb", re.I)
# A number with a slip in it, a sign with no number, or an instrument's word for a failed reading.
_DAMAGED = re.compile(r"\W*[OoIl]?[.,]?\d.*|[^\w#]{1,2}|over(load|flow|range)?|err(or)?", re.I)
_HEX_DIGITS = re.compile(r"[0-9a-f]+", re.IGNORECASE)
_SETTING = re.compile(r"([^=:]+)[=:](.+)")


def labels(
    titles: Sequence[TextLine], doubtful: int, dialect: Dialect, places: Sequence[int], width: int
) -> dict[int, list[str]]:
    """Returns the labels in the last rows above the samples. `doubtful` rows push none out."""
    rows = [_label_cells(text, dialect, width) for _, text in titles[-_LABEL_ROWS - doubtful :]]
    rows = [row for row in rows if len(row) > places[-1]]
    return {place: [label for row in rows if (label := row[place].strip())] for place in places}


def damaged_samples(
    titles: Sequence[TextLine], first: TextLine, dialect: Dialect, places: Sequence[int]
) -> list[TextLine]:
    """Returns the last of the titles, if they look more like samples than labels."""
    sample = dialect.cells_at(first.text, places)

    def is_doubtful(line: TextLine) -> bool:
        cells = [cell.strip() for cell in dialect.cells_at(line.text, places)]
        words = line.text.split() if len(places) == 1 and line != rows[0] else []
        is_labels = names_an_axis(cells[0]) or names_an_axis(dialect.cells(line.text)[0])
        return not is_labels and (
            any(map(_DAMAGED.fullmatch, cells))
            or any(map(_is_like_hex, cells, sample))
            or any(dialect.number(word) is not None for word in words)
        )

    rows = [line for line in titles if is_row(line.text)]
    is_pandas = bool(rows) and dialect.cells(rows[-1].text)[:2] == ["", "0"]
    return [] if is_pandas else list(takewhile(is_doubtful, reversed(rows)))[::-1]


def are_numeric_labels(text: str, below: str, dialect: Dialect, places: Sequence[int]) -> bool:
    """Whole numbers are labels above a row of units, or beside the label of a column of dates."""
    if not all(cell.strip().isdigit() for cell in dialect.cells_at(text, places)):
        return False
    first, first_below = dialect.cells(text)[0], dialect.cells_at(below, [0])[0]
    heads_dates = names_an_axis(first) and any(map(str.isdigit, first_below))
    units = dialect.cells_at(below, places)
    return heads_dates or all(_UNIT.fullmatch(cell.strip()) for cell in units)


def are_column_numbers(cells: Sequence[str]) -> bool:
    """Tells whether the cells count the columns, as `0,1,2` and `1,2,3` do."""
    numbers = [str(number) for number in range(len(cells) + 1)]
    return [cell.strip() for cell in cells] in (numbers[:-1], numbers[1:])


def sample_rate_hz(
    titles: Sequence[TextLine], samples: Sequence[TextLine], dialect: Dialect
) -> float | None:
    """Returns the rate that a setting states, above the samples or beside the first of them."""
    above = [dialect.cells(text.lstrip("#%/ ")) for _, text in titles]
    settings = [
        *(pair for row in above for pair in _beside(row)),
        *(pair for upper, lower in pairwise(above) for pair in zip(upper, lower, strict=False)),
        *_assignments([text for _, text in titles] + [cell for row in above for cell in row]),
        *(pair for _, text in samples for pair in _beside(dialect.cells(text)[:3])),
    ]
    return next(filter(None, (stated_rate_hz(name, value) for name, value in settings)), None)


def _beside(cells: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Pairs each cell with the next, and with the one after that if it could be a unit."""
    for name, value, after in zip(cells, cells[1:], [*cells[2:], ""], strict=False):
        yield name, f"{value} {after}" if after.strip()[:1].isalpha() else value


def _assignments(texts: Sequence[str]) -> Iterator[tuple[str, str]]:
    return ((match[1], match[2]) for match in map(_SETTING.fullmatch, texts) if match)


def _is_like_hex(cell: str, sample: str) -> bool:
    """`ffff` above `0001` is a word. `adc` above `123` is a label."""
    sample = sample.strip()
    is_padded = len(sample) == len(cell) > 1 and sample.startswith("0") and sample.isdigit()
    return is_padded and bool(_HEX_DIGITS.fullmatch(cell))


def _label_cells(text: str, dialect: Dialect, width: int) -> list[str]:
    """A label that holds the delimiter with no quotes is put together again, if that fits."""
    cells = dialect.cells(text.lstrip("#% ") if not text.startswith(("#,", "#;")) else text)
    if len(cells) <= width:
        return cells
    delimiter = dialect.delimiter or " "
    if width == 1 and dialect.delimiter is None:
        return [" ".join(cells)]
    joined = cells[:1]
    for cell in cells[1:]:
        in_brackets = sum(map(joined[-1].count, "([")) > sum(map(joined[-1].count, ")]"))
        if in_brackets or cell.startswith(" " if dialect.delimiter else ("(", "[")):
            joined[-1] += delimiter + cell
        else:
            joined.append(cell)
    return joined if len(joined) == width else cells
