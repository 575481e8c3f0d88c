"""One pass over a text file's rows: their numbers, their faults, and the rows that are missing."""

from collections.abc import Iterator

from hdlgen.english import counted
from hdlgen.errors import RequestError
from hdlgen.sample_files.layout import TextLayout
from hdlgen.sample_files.lines import excerpts
from hdlgen.sample_files.parsing import Parsed, Parser
from hdlgen.sample_files.spool import Spool
from hdlgen.sample_files.trend import Trend


class Survey:
    def __init__(self, layout: TextLayout, parse: Parser) -> None:
        self._layout = layout
        self.spool = Spool(layout.path, len(layout.columns))
        self.trends = [Trend() for _ in layout.columns]
        self.faults: dict[int, str] = {}
        """The first fault in each column, by the column's number."""
        self._line_numbers = Trend()
        self._first_empty_line: int | None = None
        self._first_empty_cell: int | None = None
        self._first_unsampled_line: int | None = None
        self._unsampled_rows = 0
        for excerpt in excerpts(layout.path, layout.first_line):
            self._add(parse(layout, excerpt))
        if layout.width == 1 and self._is_above_a_sample(self._first_empty_cell):
            raise RequestError(
                f"line {self._first_empty_cell} of {layout.path} has no value; "
                "fill it in, or remove the line"
            )

    def warnings(self, is_complete: bool) -> Iterator[str]:
        """`is_complete` says that a time or a row number shows every row to be there."""
        path, spacing = self._layout.path, self._line_numbers
        if self._unsampled_rows:
            yield (
                f"{path} has {counted(self._unsampled_rows, 'row')} of X, where the analyser "
                f"stored nothing; skipped, from line {self._first_unsampled_line}"
            )
        # A blank line after every row is only a way to end lines.
        is_regular = spacing.count > 2 and spacing.least_rise == spacing.greatest_rise
        if self._is_above_a_sample(self._first_empty_line) and not (is_regular or is_complete):
            yield (
                f"line {self._first_empty_line} of {path} is empty, and was skipped; "
                "if a sample is missing there, the later ones come early"
            )

    def _add(self, parsed: Parsed) -> None:
        self.spool.append(parsed.values)
        for trend, values in zip(self.trends, parsed.values.T, strict=True):
            trend.add(values)
        self._line_numbers.add(parsed.line_numbers)
        self.faults = {**parsed.faults, **self.faults}
        for number, text in parsed.empty_lines:
            self._first_empty_line = self._first_empty_line or number
            # A spreadsheet writes an empty cell so, where a blank line would lose it.
            if text.strip() == '""':
                self._first_empty_cell = self._first_empty_cell or number
        if parsed.unsampled_lines:
            self._first_unsampled_line = self._first_unsampled_line or parsed.unsampled_lines[0]
            self._unsampled_rows += len(parsed.unsampled_lines)

    def _is_above_a_sample(self, line: int | None) -> bool:
        return line is not None and line < self._line_numbers.last
