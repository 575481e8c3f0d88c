"""CSV and other text, as people, spreadsheets and instruments save it.

All of a file is parsed first, so that its length, its units and its faults are known before it is
used.

These are all read:

- UTF-8, UTF-16 or a Windows code page, with any line ends.
- Commas, semicolons, tabs, bars or spaces between the cells, and quotes around them.
- Decimal commas and thousands separators, units such as `250 mV`, and `1+2i` as I and Q.
- Titles and settings above the numbers. The last two rows there label the columns, and a setting
  such as `Increment` or `Sample Rate` gives the rate if no times do.
- In `.txt` or `.dat`, hex or binary words of one length. They are a memory file, with a warning.

Columns of words or dates are skipped, and so are lines that start with `#`, `%` or `//`. A column
labelled like `time` or `index` holds no samples. Uneven times draw a warning, and stay as they are.

A lost sample would shift all the later ones. So an empty cell or a word among the samples is an
error, and an empty row or a damaged first row draws a warning.

Plain rows go through NumPy's parser, and any others are several times slower. The numbers wait in
`TMPDIR`, at 8 bytes each.
"""

import csv
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice
from pathlib import Path

from hdlgen.errors import RequestError
from hdlgen.sample_files import parsing
from hdlgen.sample_files.analysers import find_capture
from hdlgen.sample_files.dialect import is_row
from hdlgen.sample_files.layout import HEAD_LINES, TextLayout, find_layout
from hdlgen.sample_files.lines import Excerpt, TextLine, lines
from hdlgen.sample_files.spool import Spool
from hdlgen.sample_files.survey import Survey
from hdlgen.sample_files.table import Append, Column, Hints, Shape, Table, iq_columns
from hdlgen.sample_files.time_axis import find_time_axis
from hdlgen.sample_files.trend import Trend
from hdlgen.writing import staged


def read(path: Path, hints: Hints, parse: parsing.Parser = parsing.fastest) -> Table:
    head = list(islice(lines(path), HEAD_LINES))
    layout = find_capture(path, head, hints) or find_layout(path, head, hints.decimal)
    rows = [line for line in head if line.number >= layout.first_line and is_row(line.text)]
    parts = [column for column in layout.columns if column.is_part]
    if len(rows) == 1 and len(parts) == len(layout.columns) != hints.channels:
        return _complex_row(layout, rows[0])
    survey = Survey(layout, parse)
    columns = [
        replace(
            column,
            in_lsbs=trend.is_whole and not column.unit,
            rises_evenly=_may_be_axis(column, trend, layout),
            fault=column.fault or survey.faults.get(column.number),
        )
        for column, trend in zip(layout.columns, survey.trends, strict=True)
    ]
    axis = find_time_axis(path, columns, survey.trends)
    may_be_one = (
        layout.dialect.delimiter == ","
        and not (layout.spellings or parts)
        and all(column.in_lsbs for column in columns)
    )
    if parts:
        other_reading = "" if hints.is_iq else "for complex samples, generate the core with --iq"
    elif survey.spool.rows == 1:
        other_reading = "if that is one signal, put each sample on a line of its own"
    else:
        other_reading = "if commas are decimal marks, add --decimal comma" if may_be_one else ""
    return Table(
        path,
        survey.spool.rows,
        axis.columns,
        survey.spool.blocks,
        sample_rate_hz=axis.sample_rate_hz or layout.sample_rate_hz,
        other_reading=other_reading,
        warnings=[*layout.warnings, *survey.warnings(axis.is_complete), *axis.warnings],
        holds_codes=not parts,
    )


def _may_be_axis(column: Column, trend: Trend, layout: TextLayout) -> bool:
    """An analyser's probe may well be a counter. Beside complex samples, a short ramp will do."""
    if column.is_part or column.number in layout.spellings:
        return False
    is_beside_complex = any(other.is_part for other in layout.columns)
    return trend.rises_evenly if is_beside_complex else trend.is_ramp


def _complex_row(layout: TextLayout, row: TextLine) -> Table:
    """MATLAB writes a row vector on one line."""
    parsed = parsing.cell_by_cell(layout, Excerpt(*row))
    if parsed.faults:
        raise RequestError(next(iter(parsed.faults.values())))
    spool, trend = Spool(layout.path, 2), Trend()
    spool.append(parsed.values)
    trend.add(parsed.values.ravel())
    return Table(
        layout.path,
        spool.rows,
        [replace(column, in_lsbs=trend.is_whole) for column in iq_columns(1)],
        spool.blocks,
        sample_rate_hz=layout.sample_rate_hz,
        other_reading="its row of complex numbers is one signal, for a core with --iq",
        warnings=layout.warnings,
    )


@contextmanager
def write(path: Path, shape: Shape) -> Iterator[Append]:
    delimiter = "," if path.suffix.lower() == ".csv" else "\t"
    with staged(path) as (part,), part.open("w", encoding="ascii", newline="") as file:
        writer = csv.writer(file, delimiter=delimiter, lineterminator="\n")
        yield lambda words: writer.writerows(shape.codes(words).tolist())
