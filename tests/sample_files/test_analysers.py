"""Exports of Vivado's ILA and of SignalTap. The expected values are worked out from the bits."""

import pytest

from hdlgen import RequestError


def ila(probes, radixes, *rows):
    header = [f"Sample in Buffer,Sample in Window,TRIGGER,{probes}"]
    header += [f"Radix - UNSIGNED,UNSIGNED,UNSIGNED,{radixes}"] if radixes else []
    return "\n".join(header + [f"{n},{n},{int(n == 1)},{row}" for n, row in enumerate(rows)])


def signaltap(radix, *rows, period=1):
    bus = "top|adc:u|q"
    bits = ", ".join(f"{bus}[{bit}]" for bit in range(7, -1, -1))
    lines = ["Groups:", f"{bus}[7..0] =, {bits},  {radix}", "", "Data:"]
    lines += [f"time unit: ns, {bus}[7..0], valid, "]
    return "\r\n".join(lines + [f"{n * period}, {row}, " for n, row in enumerate(rows)])


@pytest.mark.parametrize(
    ("probe", "radix", "cells", "expected"),
    [
        ("d[15:0]", "HEX", "0020 03e1 7fff 8001", [32, 993, 32767, -32767]),
        ("d[15:0]", "HEX", "fffc FFFB 0009", [-4, -5, 9]),
        ("d[13:0]", "HEX", "1fff 2000 3fff", [8191, -8192, -1]),
        ("d[4:15]", "HEX", "7ff 800", [2047, -2048]),
        ("ram[3][7:0]", "HEX", "7f 80", [127, -128]),
        ("d", "HEX", "7f 80", [127, -128]),
        ("d[3:0]", "BINARY", "0110 1000 1111", [6, -8, -1]),
        ("d[5:0]", "OCTAL", "17 40 77", [15, -32, -1]),
        ("d[7:0]", "SIGNED", "-100 100", [-100, 100]),
        ("d[7:0]", "UNSIGNED", "200 100", [200, 100]),
        ("valid", "HEX", "0 1", [0, 1]),
        ("led[2:2]", "BINARY", "1 0", [1, 0]),
    ],
)
def test_a_probe_is_read_in_its_radix_at_its_width(read, probe, radix, cells, expected):
    values, warnings, table = read("in.csv", ila(probe, radix, *cells.split()))
    assert (values, warnings) == (expected, [])
    assert table.holds_codes
    assert table.columns[3].in_lsbs


def test_each_probe_has_its_own_radix_and_is_named_with_or_without_its_range(read):
    content = ila("u/a[3:0],u/b[7:0]", "BINARY,HEX", "0010,10", "1110,f0")
    assert read("in.csv", content, channels=2, column="u/b,u/a[3:0]").values == [16, 2, -16, -2]


@pytest.mark.parametrize(
    "content",
    [
        ila("d[7:0]", "HEX", "10", "f0").replace(",", "\t").encode("utf-16"),
        "Board 2\n" + ila("d[7:0]", "HEX", "10", "f0").replace(",", ";"),
        "d[7:0]\nHEX\n10\nf0\n",
    ],
    ids=["tabs", "a title", "no counters"],
)
def test_an_export_that_was_saved_again(read, content):
    assert read("in.csv", content).values == [16, -16]


@pytest.mark.parametrize(
    "content",
    [ila("d[7:0]", "HEX", "10", "f0"), signaltap("binary", "00010000, 1", "11110000, 1")],
    ids=["ILA", "SignalTap"],
)
def test_an_unsigned_core_takes_unsigned_codes(read, content):
    column = "d" if "Radix" in content else 2
    assert read("in.csv", content, column=column, is_unsigned=True).values == [16, 240]


@pytest.mark.parametrize(
    ("cells", "expected", "radix"),
    [
        ("010 100", [16, 256], "hex"),
        ("100 fff", [256, -1], "hex"),
        ("000000000010 111111111110", [2, -2], "binary"),
        ("10 -100", [10, -100], "decimal"),
    ],
)
def test_a_radix_that_is_not_stated_is_judged_by_the_digits(read, cells, expected, radix):
    values, (warning,), _ = read("in.csv", ila("d[11:0]", None, *cells.split()))
    assert values == expected
    assert warning.endswith(f"read as {radix}")


def test_the_counters_are_never_suggested_and_a_probe_that_counts_is_not_one(read):
    content = ila("count[7:0],d[7:0]", "HEX,HEX", "00,05", "01,06", "02,04", "03,09")
    with pytest.raises(RequestError, match=r"2 columns of samples.*such as --column 4\."):
        read("in.csv", content)
    for column in (1, 2, 3):
        (warning,) = read("in.csv", column=column).warnings
        assert "numbers or marks the rows" in warning


@pytest.mark.parametrize(
    ("probe", "radix", "cell", "message"),
    [
        ("d[7:0]", "HEX", "100", "line 4 .*'100', which is not a word of 8 bits in hex"),
        ("d[15:0]", "HEX", "1.00E+02", "line 4 .*not a word of 16 bits"),
        ("d[7:0]", "BINARY", "2", "line 4 .*in binary"),
        ("d[7:0]", "ASCII", '"5"', "holds characters"),
        ("d[2047:0]", "HEX", "f" * 512, "2048 bits"),
    ],
    ids=lambda value: value[:9],
)
def test_a_probe_that_cannot_be_read_spoils_only_itself(read, probe, radix, cell, message):
    content = ila(f"{probe},other[3:0]", f"{radix},HEX", "1,7", f"{cell},9")
    with pytest.raises(RequestError, match=message):
        read("in.csv", content, column=4)
    assert read("in.csv", column=5).values == [7, -7]


@pytest.mark.parametrize(
    ("radix", "cells"),
    [
        ("binary", "00010001 11111101"),
        ("hexadecimal", "11 FD"),
        ("hexadecimal", "11h FDh"),
        ("signed decimal", "17 -3"),
    ],
)
def test_a_signaltap_bus_has_the_radix_of_its_group(read, radix, cells):
    content = signaltap(radix, *(f"{cell}, 1" for cell in cells.split()))
    assert read("in.csv", content, column="top|adc:u|q")[:2] == ([17, -3], [])


def test_the_name_of_a_bus_is_not_that_of_its_bits(read):
    content = "Groups:\nq[1..0] =, q[1], q[0],  binary\nData:\n"
    content += "time unit: ns, q[1..0], q[1], q[0], \n0, 01, 0, 1, \n1, 10, 1, 0, \n"
    assert read("in.csv", content, channels=2, column="q,q[1]").values == [1, 0, -2, 1]


def test_rows_of_x_are_skipped_and_counted(read):
    content = signaltap("hexadecimal", "XX, X", "XX, X", "10, 1", "20, 0", "XX, X")
    values, (warning,), _ = read("in.csv", content, column=2)
    assert values == [16, 32]
    assert "3 rows of X" in warning
    assert warning.endswith("line 6")


def test_an_x_in_one_probe_is_an_error(read):
    with pytest.raises(RequestError, match=r"line 7 .*'1X'"):
        read("in.csv", signaltap("hexadecimal", "10, 1", "1X, 1", "20, 1"), column=2)


@pytest.mark.parametrize(("period", "rate_hz"), [(20, 50e6), (1, None)])
def test_signaltap_gives_a_rate_only_if_it_was_given_a_period(read, period, rate_hz):
    content = signaltap("hexadecimal", "10, 1", "11, 1", "20, 1", period=period)
    assert read("in.csv", content, column=2).table.sample_rate_hz == rate_hz


@pytest.mark.parametrize(("window", "is_joined"), [(1, True), (2, True), (4, False)])
def test_several_windows_draw_a_warning(read, window, is_joined):
    rows = [f"{n},{n % window},0,{cell}" for n, cell in enumerate(["10", "f0", "05", "01"])]
    values, warnings, _ = read("in.csv", "\n".join([ila("d[7:0]", "HEX"), *rows]))
    assert values == [16, -16, 5, 1]
    assert ["several windows" in warning for warning in warnings] == ([True] if is_joined else [])
