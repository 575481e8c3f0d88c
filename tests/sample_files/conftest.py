from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

from hdlgen.fixed.formats import Format
from hdlgen.sample_files import columns, create, open_table
from hdlgen.sample_files.table import Hints, Shape, Table


class Reading(NamedTuple):
    values: list[float]
    """As the file has them, with the channels in turn."""
    warnings: list[str]
    table: Table


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def read():
    """Writes a file, if its content is given, and reads it as a core would."""

    def read(name, content=None, *, column=None, channels=1, width=16, format=None, **hints):
        if content is not None:
            Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
        table = open_table(Path(name), Hints(Format(width), channels, **hints), format)
        chosen = columns.choose(table, channels, column)
        values = np.concatenate(list(columns.values(table, chosen, 2))).ravel().tolist()
        return Reading(values, [*table.warnings, *columns.doubts(table, chosen, column)], table)

    return read


@pytest.fixture
def write():
    """Writes signed words a row at a time, and gives the file's text."""

    def write(name, rows, *, width=16, most_rows=None, is_unsigned=False):
        most_rows = most_rows or len(rows)
        shape = Shape(most_rows, len(rows[0]), Format(width), None, is_unsigned=is_unsigned)
        with create(Path(name), shape, []) as append:
            for row in rows:
                append(np.array([row]))
        return Path(name).read_bytes().decode("latin-1")

    return write
