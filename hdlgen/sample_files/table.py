"""What every format is read as, and written from: a row for each instant."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

import numpy as np

from hdlgen.arrays import Floats, Words
from hdlgen.errors import RequestError
from hdlgen.fixed.formats import Format

Append = Callable[[Words], object]
"""A function that takes the next rows of a file that is being written."""


class DecimalMark(StrEnum):
    POINT = "point"
    COMMA = "comma"


@dataclass(frozen=True)
class Hints:
    """The facts about the samples that some formats leave unsaid."""

    format: Format
    channels: int
    decimal: DecimalMark | None = None
    is_unsigned: bool = False
    """If so, the core's words are offset binary."""
    is_iq: bool = False
    """If so, each two of the `channels` are I and Q."""


@dataclass(frozen=True)
class Column:
    number: int
    """The column's place, counted from 1 as the user sees the file."""
    labels: Sequence[str] = ()
    """The column's labels in the header rows."""
    in_lsbs: bool = False
    """If so, the column holds plain whole numbers, which have no full scale of their own."""
    is_time: bool = False
    """If so, the column's label says that it holds times."""
    is_index: bool = False
    """If so, the column's label says that it numbers the rows, or marks some of them."""
    is_counter: bool = False
    """If so, the column is an analyser's count of the rows, which restarts in each window."""
    rises_evenly: bool = False
    """If so, the column rises as a time or a row number does."""
    fault: str | None = None
    """The reason that the column cannot be used, if there is one."""
    doubt: str | None = None
    """A warning for whoever uses the column."""
    variable: str = ""
    """The array that the column is a part of, in a file that holds several."""
    is_part: bool = False
    """If so, the column is the real or the imaginary part of a text's complex numbers."""
    unit: str = ""
    """The unit of the column's values, if its cells state one."""

    @property
    def is_signal(self) -> bool:
        return not (self.is_time or self.is_index)

    def __str__(self) -> str:
        names = " ".join([self.variable, *self.labels]).strip()
        return f"{self.number} ({names})" if names else str(self.number)


@dataclass(frozen=True)
class Table:
    path: Path
    rows: int
    columns: Sequence[Column]
    blocks: Callable[[int], Iterator[Floats]]
    """A function that reads the file from its start, a given number of rows at a time."""
    full_scale: float = 1.0
    sample_rate_hz: float | None = None
    companions: Sequence[Path] = ()
    """The other files that belong to this one."""
    other_reading: str = ""
    """The advice for a user who expected other columns."""
    warnings: Sequence[str] = ()
    holds_codes: bool = False
    """If so, the numbers are written as the core takes them. For an unsigned core they then run
    from zero up. Other formats, such as WAV, have their zero in the middle for every core."""


@dataclass(frozen=True)
class Shape:
    """The size and the format of the samples in a file that is to be written."""

    most_rows: int
    """The most rows that the file will get. It may get fewer."""
    channels: int
    format: Format
    sample_rate_hz: float | None
    is_iq: bool = False
    is_complex: bool = False
    """If so, I and Q are to be one number, where the format leaves a choice."""
    is_unsigned: bool = False

    def codes(self, words: Words) -> np.ndarray:
        """Returns signed `words` as the core's port has them, for a format that `holds_codes`."""
        return (
            words.astype(np.uint64) + np.uint64(-self.format.lowest) if self.is_unsigned else words
        )


def numbered(count: int, *, in_lsbs: bool = False) -> list[Column]:
    return [Column(number, in_lsbs=in_lsbs) for number in range(1, count + 1)]


def iq_columns(pairs: int) -> list[Column]:
    return [Column(place + 1, ["IQ"[place % 2]]) for place in range(2 * pairs)]


@contextmanager
def reading(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as problem:
        raise RequestError(f"cannot read {problem.filename or path}: {problem.strerror}") from None
