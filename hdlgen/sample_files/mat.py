"""MATLAB's files up to version 7, through SciPy. The longest arrays stand side by side.

A vector is one column, a matrix has one for each channel, and a complex array is I and Q. Doubles
have a full scale of 1, so save `int16(x)` if `x` is in LSBs. `--column scope.data` chooses a
variable or a struct's field. A vector `t`, or a scalar such as `fs` or `dt`, gives the sample rate.

The whole file is held in memory, and tables and strings are skipped. Version 7.3 and Octave's text
format are not read.
"""

import warnings
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from hdlgen.arrays import Floats
from hdlgen.errors import RequestError
from hdlgen.sample_files.table import Column, Hints, Table
from hdlgen.sample_files.time_axis import find_time_axis, stated_rate_hz
from hdlgen.sample_files.trend import Trend

_ADVICE = "in MATLAB or Octave, write it with save -v7"


def read(path: Path, hints: Hints) -> Table:
    arrays, classes = _contents(path)
    # A string is only ever a note, but a table may hold the samples.
    unread = ", ".join(sorted(classes - {"string"}))
    objects = f"the objects in {path} ({unread}) are not read; save their numbers as plain arrays"
    if not arrays or (unread and all(array.size == 1 for array in arrays.values())):
        nothing = f"{path} has no samples: it holds no vector or matrix of numbers"
        raise RequestError(f"{nothing}; {objects}" if unread else nothing)
    length = max(map(len, arrays.values()))
    longest = {name: array for name, array in arrays.items() if len(array) == length}
    columns, parts = _columns(longest)
    trends = [Trend() for _ in parts]
    for trend, part in zip(trends, parts, strict=True):
        trend.add(part.astype(np.float64))
    axis = find_time_axis(path, columns, trends)
    kinds = {longest[c.variable].dtype.kind == "c" for c in axis.columns if c.is_signal}
    if hints.is_unsigned and len(kinds) > 1:
        raise RequestError(
            f"{path} holds real and complex arrays, whose zeros differ for an unsigned core; "
            "save the samples alone"
        )
    stated = (
        stated_rate_hz(name.split(".")[-1], str(array.item()))
        for name, array in arrays.items()
        if array.size == 1
    )
    skipped = ", ".join(name for name, a in arrays.items() if a.size > 1 and name not in longest)
    notes = [f"only the longest arrays of {path} are read, not {skipped}"] if skipped else []
    notes += [objects] if unread else []
    is_wide = any(array.shape[1] > len(array) for array in arrays.values())
    advice = ["if each row is a channel, save its transpose"] if is_wide else []

    def blocks(rows: int) -> Iterator[Floats]:
        for start in range(0, length, rows):
            yield np.stack([part[start : start + rows] for part in parts], 1, dtype=np.float64)

    return Table(
        path,
        length,
        axis.columns,
        blocks,
        sample_rate_hz=axis.sample_rate_hz or next(filter(None, stated), None),
        other_reading="; ".join(notes + advice),
        warnings=[*notes, *axis.warnings],
        holds_codes=kinds != {True},
    )


def _columns(arrays: Mapping[str, np.ndarray]) -> tuple[list[Column], list[np.ndarray]]:
    columns: list[Column] = []
    parts = []
    for name, array in arrays.items():
        in_lsbs = array.dtype.kind in "iu"
        for vector in array.T:
            is_iq = vector.dtype.kind == "c"
            for labels, part in (
                [(["I"], vector.real), (["Q"], vector.imag)] if is_iq else [([], vector)]
            ):
                columns.append(Column(len(columns) + 1, labels, in_lsbs=in_lsbs, variable=name))
                parts.append(part)
    return columns, parts


def _contents(path: Path) -> tuple[dict[str, np.ndarray], set[str]]:
    """Returns the arrays, with a row for each instant, and the classes of the opaque objects."""
    # MATLAB stores doubles that are whole as integers. Asked to undo that, SciPy drops the
    # imaginary parts, so those take a second reading.
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = dict(_leaves(_variables(path, as_declared=True)))
        if any(warning.category is np.exceptions.ComplexWarning for warning in caught):
            stored = _leaves(_variables(path, as_declared=False))
            found |= {name: array for name, array in stored if array.dtype.kind == "c"}
    arrays = {
        name: array.T if len(array) == 1 else array
        for name, array in found.items()
        if array.dtype.kind in "iufc" and array.ndim == 2 and array.size
    }
    return arrays, set(filter(None, map(_opaque_class, found.values())))


def _opaque_class(value: np.ndarray) -> str | None:
    """Returns the class of an object whose data is in the private part of a MAT file."""
    from scipy.io.matlab import MatlabFunction, MatlabOpaque

    if isinstance(value, MatlabFunction):
        return "function_handle"
    if not isinstance(value, MatlabOpaque):
        return None
    # Its class is the last text before those numbers.
    texts = [field for field in value.item() if isinstance(field, bytes | str)] or ["object"]
    return texts[-1].decode(errors="replace") if isinstance(texts[-1], bytes) else texts[-1]


def _variables(path: Path, *, as_declared: bool) -> dict[str, object]:
    from scipy.io.matlab import MatReadError, loadmat

    with path.open("rb") as file:
        try:
            variables = loadmat(file, mat_dtype=as_declared)
        except NotImplementedError:
            raise RequestError(f"{path} is of version 7.3, which is HDF5; {_ADVICE}") from None
        except (MatReadError, OSError, ValueError, TypeError, LookupError, zlib.error) as problem:
            raise RequestError(f"{path} is not a whole MAT file ({problem}); {_ADVICE}") from None
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def _leaves(variables: Mapping[str, object]) -> Iterator[tuple[str, np.ndarray]]:
    """The fields of a struct are variables too, named as in MATLAB."""
    for name, value in variables.items():
        if not isinstance(value, np.ndarray):
            continue
        if value.dtype.names and value.size == 1 and not _opaque_class(value):
            fields = {f"{name}.{field}": value[field].item() for field in value.dtype.names}
            yield from _leaves(fields)
        else:
            yield name, value
