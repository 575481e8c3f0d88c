"""MAT files: some from SciPy's writer, and some byte by byte from MathWorks' definition."""

import io
import struct

import numpy as np
import pytest
from scipy.io import savemat

from hdlgen import RequestError

SAMPLES = [0.5, -0.25, 0.125]
TEXT_HEADER = b"MATLAB 5.0 MAT-file".ljust(124)


def mat(variables, **options):
    savemat(file := io.BytesIO(), variables, **options)
    return file.getvalue()


@pytest.mark.parametrize(
    "options", [{}, {"oned_as": "column"}, {"do_compression": True}, {"format": "4"}], ids=str
)
def test_a_vector_is_a_column(read, options):
    content = mat({"note": "run 3", "x": SAMPLES, "gain": 2.0}, **options)
    values, warnings, table = read("in.mat", content)
    assert (values, warnings, table.holds_codes) == (SAMPLES, [], True)
    assert not table.columns[0].in_lsbs


def test_integers_are_in_lsbs(read):
    values, _, table = read("in.mat", mat({"x": np.array([[1, 2], [3, -4]], "i2")}), channels=2)
    assert (values, table.columns[0].in_lsbs) == ([1, 2, 3, -4], True)


def test_doubles_that_matlab_stored_as_bytes_are_doubles(read):
    double_class, as_int8 = 6, struct.pack("<2I3b5x", 1, 3, 1, 0, -1)
    flags, shape = struct.pack("<4I", 6, 8, double_class, 0), struct.pack("<4I", 5, 8, 3, 1)
    array = flags + shape + struct.pack("<2H4s", 1, 1, b"x") + as_int8
    content = TEXT_HEADER + b"\x00\x01IM" + struct.pack("<2I", 14, len(array)) + array
    values, _, table = read("in.mat", content)
    assert (values, table.columns[0].in_lsbs) == ([1, 0, -1], False)


def test_complex_is_i_and_q(read):
    values, _, table = read("in.mat", mat({"z": [0.5 - 0.25j, 0.125j]}), channels=2)
    assert (values, table.holds_codes) == ([0.5, -0.25, 0, 0.125], False)
    assert [column.labels for column in table.columns] == [["I"], ["Q"]]


def test_a_variable_is_chosen_by_its_name(read):
    content = mat({"a": [1.0, 2.0], "z": [3 + 4j, 5 + 6j]})
    assert read("in.mat", content, column="a").values == [1, 2]
    assert read("in.mat", channels=2, column="z").values == [3, 4, 5, 6]
    with pytest.raises(RequestError, match=r"columns are 1 \(a\), 2 \(z I\), 3 \(z Q\)"):
        read("in.mat")
    with pytest.raises(RequestError, match="real and complex"):
        read("in.mat", column="a", is_unsigned=True)


@pytest.mark.parametrize(
    "variables",
    [
        {"x": SAMPLES, "Fs": 2000},
        {"A": SAMPLES, "Tstart": -0.1, "Tinterval": 5e-4, "Length": 3},
        {"x": SAMPLES, "t": [0, 5e-4, 1e-3]},
        {"Channel_1": {"Data": SAMPLES, "XInc": 5e-4, "YUnits": "Volt"}},
    ],
    ids=["a rate", "an interval", "times", "a struct"],
)
def test_the_sample_rate_is_found(read, variables):
    values, warnings, table = read("in.mat", mat(variables))
    assert (values, warnings, table.sample_rate_hz) == (SAMPLES, [], 2000)


def test_a_shorter_array_is_named_as_left_out(read):
    values, (warning,), _ = read("in.mat", mat({"taps": [1.0, 2.0], "x": SAMPLES}))
    assert values == SAMPLES
    assert warning.endswith("not taps")


def element(kind, data):
    return struct.pack("<2I", kind, len(data)) + data + bytes(-len(data) % 8)


def opaque(name, kind):
    """Its name, its type system and its class, then six words that point into private data."""
    words = struct.pack("<6I", 0xDD000000, 2, 1, 1, 1, 1)
    shape, unnamed = element(5, struct.pack("<2i", 6, 1)), element(1, b"")
    pointer = element(6, struct.pack("<2I", 13, 0)) + shape + unnamed + element(6, words)
    texts = b"".join(element(1, text.encode()) for text in (name, "MCOS", kind))
    return element(14, element(6, struct.pack("<2I", 17, 0)) + texts + element(14, pointer))


def test_an_object_is_not_samples(read):
    assert read("in.mat", mat({"x": SAMPLES}) + opaque("note", "string"))[:2] == (SAMPLES, [])
    values, (warning,), _ = read("in.mat", mat({"x": SAMPLES}) + opaque("log", "table"))
    assert values == SAMPLES
    assert "(table) are not read" in warning


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (mat({"x": SAMPLES})[:-4], "not a whole MAT file"),
        (mat({"x": SAMPLES}, do_compression=True)[:-20], "not a whole MAT file"),
        (mat({"x": np.zeros((2, 9))}), "transpose"),
        (mat({"x": [0.5, np.nan]}), "sample 1 .*not a number"),
        (mat({"note": "words", "cube": np.zeros((2, 2, 2))}), "no vector or matrix"),
        (mat({"fs": 8000.0}) + opaque("log", "table"), r"no vector.*\(table\).*plain arrays"),
        (TEXT_HEADER + b"\x00\x02IM" + bytes(400), "version 7.3.*save -v7"),
        (b"# Created by Octave\n# name: x\n# type: scalar\n1\n", "save -v7"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_a_named_error(read, content, message):
    with pytest.raises(RequestError, match=message):
        read("in.mat", content)
