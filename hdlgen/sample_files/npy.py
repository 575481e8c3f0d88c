"""NumPy arrays: one axis of samples, or a row for each instant. A complex number is I and Q."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tokenize import TokenError

import numpy as np
from numpy.lib import format as npy_format

from hdlgen.arrays import Floats, Words
from hdlgen.errors import RequestError
from hdlgen.sample_files.table import Append, Hints, Shape, Table, iq_columns, numbered, reading
from hdlgen.writing import staged

_MAP_BEYOND_FILE_ON_WINDOWS = 8  # ERROR_NOT_ENOUGH_MEMORY
_SINGLE_BITS = 25
"""The width of the widest signed sample that a single-precision float holds."""


def read(path: Path, hints: Hints) -> Table:
    array = _mapped(path)
    if array.dtype.kind not in "iufc" or array.ndim != 2:
        raise RequestError(
            f"{path} holds {array.dtype} of shape {array.shape}; "
            "save numbers, with a row for each instant and a column for each channel"
        )
    length, count = array.shape
    is_iq = array.dtype.kind == "c"

    def blocks(rows: int) -> Iterator[Floats]:
        for start in range(0, length, rows):
            # A map that stayed open would keep every page that it has read.
            block = _mapped(path)[start : start + rows]
            yield np.array(block, np.complex128 if is_iq else np.float64, order="C").view(float)

    return Table(
        path,
        length,
        iq_columns(count) if is_iq else numbered(count, in_lsbs=array.dtype.kind in "iu"),
        blocks,
        other_reading="if each row is a channel, save its transpose" if count > length else "",
        holds_codes=not is_iq,
    )


def _mapped(path: Path) -> np.ndarray:
    cut_off = RequestError(f"{path} is cut off: its header promises more samples")
    with reading(path):
        try:
            array = npy_format.open_memmap(path, mode="r")
        except (ValueError, TokenError) as problem:
            if "greater than file size" in str(problem):
                raise cut_off from None
            raise RequestError(f"{path} is not a NumPy array of numbers: {problem}") from None
        except OSError as problem:
            if getattr(problem, "winerror", None) == _MAP_BEYOND_FILE_ON_WINDOWS:
                raise cut_off from None
            raise
    return array.reshape(-1, 1) if array.ndim == 1 else array


@contextmanager
def write(path: Path, shape: Shape) -> Iterator[Append]:
    """Complex numbers have a full scale of 1, as they have when they are read."""
    width, rows = shape.format.width, 0
    size = next(size for size in (2, 4, 8) if width <= 8 * size)
    word, columns = f"<{'u' if shape.is_unsigned else 'i'}{size}", shape.channels
    if shape.is_complex:
        word, columns = "<c8" if width <= _SINGLE_BITS else "<c16", columns // 2

    def write_header() -> None:
        axes = (rows, columns) if columns > 1 else (rows,)
        file.seek(0)
        npy_format.write_array_header_1_0(
            file, {"descr": word, "fortran_order": False, "shape": axes}
        )

    def append(words: Words) -> None:
        nonlocal rows
        rows += len(words)
        if shape.is_complex:
            file.write(np.ldexp(words, 1 - width, order="C").view(complex).astype(word).tobytes())
        else:
            file.write(shape.codes(words).astype(word).tobytes())

    # NumPy pads a header so that its first axis can grow in place.
    with staged(path) as (part,), part.open("wb") as file:
        write_header()
        yield append
        write_header()
