"""Which columns of a file feed a core's channels."""

import re
from collections.abc import Iterator, Sequence
from itertools import cycle, islice

import numpy as np

from hdlgen.arrays import Floats
from hdlgen.english import counted, shortlisted
from hdlgen.errors import RequestError
from hdlgen.sample_files.table import Column, Table
from hdlgen.spec.readers import plain

ColumnChoice = int | str | Sequence[int | str]
"""The columns that a user names, by number from 1 or by label. A string may be a comma list."""

# Nothing; a unit or a bit range, but not one bit's number; all after the first word.
_OPTIONAL_ENDINGS = (r"$", r"\s*[(\[](?!\d+\]$)[^(\[]*$", r"\s.*")


def choose(
    table: Table,
    channels: int,
    choice: ColumnChoice | None,
    *,
    is_iq: bool = False,
    holder: str = "channel",
) -> list[Column]:
    """Returns a column for each channel, which a refusal calls a `holder`. I and Q count as two of
    the `channels`."""
    inputs = counted(channels, holder)
    if is_iq:
        inputs = f"I and Q for {counted(channels // 2, holder)}, which takes {channels} columns"
    if choice is None:
        found = signal_columns(table, channels)
        if len(found) != channels:
            raise RequestError(_mismatch(table, found, channels, inputs, is_iq))
        return found
    chosen = [column for name in _names(table, choice, channels) for column in _named(table, name)]
    if len(chosen) != channels:
        raise RequestError(
            f"--column names {counted(len(chosen), 'column')}, and the core has {inputs}; name "
            "one for each"
        )
    return chosen


def doubts(table: Table, chosen: Sequence[Column], choice: ColumnChoice | None) -> Iterator[str]:
    """Yields warnings about the columns that `choose` gave for that choice."""
    for column in {column.number: column for column in chosen}.values():
        if column.doubt:
            yield column.doubt
        if not column.is_signal:
            what = "holds times" if column.is_time else "numbers or marks the rows"
            yield f"column {column} of {table.path} {what}, and was taken for samples"
        elif _may_be_time(table, column):
            yield f"column {column} of {table.path} rises like a time; see --column if it is one"
    for name in [] if choice is None else dict.fromkeys(_names(table, choice, len(chosen))):
        by_place = [column for column in table.columns if str(column.number) == name]
        others = [column for column in _labelled(table, name) if column not in by_place]
        if by_place and others:
            yield (
                f"--column {name} is column {by_place[0]} of {table.path}, counted from the left; "
                f"for the one labelled {name}, use --column {others[0].number}"
            )


def signal_columns(table: Table, wanted: int) -> list[Column]:
    """Leaves out times and row numbers. An unlabelled ramp counts as one if it is one too many."""
    found = [column for column in table.columns if column.is_signal]
    return found[1:] if len(found) == wanted + 1 and found[0].rises_evenly else found


def values(table: Table, columns: Sequence[Column], rows: int) -> Iterator[Floats]:
    """Yields the values of those columns, that many rows at a time."""
    if fault := next((column.fault for column in columns if column.fault), None):
        raise RequestError(fault)
    places = [table.columns.index(column) for column in columns]
    done = 0
    for block in table.blocks(rows):
        chosen = block if places == list(range(block.shape[1])) else block[:, places]
        if not np.isfinite(chosen).all():
            row, place = np.argwhere(~np.isfinite(chosen))[0]
            raise RequestError(
                f"sample {done + row} of {table.path} is {chosen[row, place]}, which is not a "
                f"number, in column {columns[place].number}"
            )
        done += len(chosen)
        yield chosen
    if done != table.rows:
        raise RequestError(f"{table.path} changed while it was being read")


def _may_be_time(table: Table, column: Column) -> bool:
    """An even ramp to the left of other signals may be the time, if no label names one."""
    others = [other for other in table.columns if not other.is_index]
    is_timed = any(other.is_time for other in others)
    return column.rises_evenly and not is_timed and len(others) > 1 and column is others[0]


def _names(table: Table, choice: ColumnChoice, channels: int) -> list[str]:
    if isinstance(given := plain(choice), list):
        return [str(name).strip() for name in given]
    names: list[str] = []
    parts = str(choice).split(",")
    while parts:
        # A comma is part of a label only while there are more parts than channels.
        lengths = range(len(parts) + len(names) - channels + 1, 1, -1)
        length = next((n for n in lengths if _labelled(table, ",".join(parts[:n]))), 1)
        names.append(",".join(parts[:length]).strip())
        del parts[:length]
    return names


def _named(table: Table, name: str) -> list[Column]:
    """Returns the column with that number or label, or all the columns of that variable."""
    if by_place := [column for column in table.columns if str(column.number) == name]:
        return by_place
    if variable := [column for column in table.columns if name and column.variable == name]:
        return variable
    if len(matches := _labelled(table, name)) > 1:
        raise RequestError(
            f"--column {name} could be any of {shortlisted(map(str, matches))} in {table.path}; "
            "give its number"
        )
    if not matches:
        raise RequestError(
            f"--column {name} is not one of the columns of numbers in {table.path}: "
            + shortlisted(map(str, table.columns))
        )
    return matches


def _labelled(table: Table, name: str) -> list[Column]:
    """Returns the columns that have this label, or else those whose labels start with it."""
    for ending in _OPTIONAL_ENDINGS:
        if matches := [
            column
            for column in table.columns
            if name.strip().casefold() in (re.sub(ending, "", s).casefold() for s in column.labels)
        ]:
            return matches
    return []


def _mismatch(
    table: Table, found: Sequence[Column], channels: int, inputs: str, is_iq: bool
) -> str:
    likely = [column for column in found if not _may_be_time(table, column)]
    usable = [column for column in likely if not column.fault] or likely
    example = ",".join(str(column.number) for column in islice(cycle(usable), channels))
    advice = ["choose with --column" + (f", such as --column {example}" if usable else "")]
    if is_iq and len(usable) < channels:
        advice = ["for real samples, generate the core without --iq"]
    listed = found or table.columns
    return (
        f"{table.path} has {counted(len(found), 'column')} of samples, and the core has "
        f"{inputs}; {'; '.join(filter(None, [*advice, table.other_reading]))}"
        + (
            f". The columns are {shortlisted(map(str, listed))}"
            if any(column.labels or column.variable for column in listed)
            else ""
        )
    )
