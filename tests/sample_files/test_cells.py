"""Where a cell of text ends, and what it holds."""

import pytest

from hdlgen import RequestError
from hdlgen.sample_files.table import DecimalMark

CODES = [512, 530, 498, 470, 505, 512]
PARTS = [0.25, 0.5, -0.125, -0.25, 0.5, 0]


def timed(first, step, template="{:.3f},{}\n", codes=CODES):
    return "".join(template.format(first + n * step, code) for n, code in enumerate(codes))


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("time,code\n" + timed(0, 1), CODES),
        ("time,code\n" + timed(1, 1), CODES),
        ("time,code\n" + timed(100, 0.001, "{:g},{}\n"), CODES),
        (timed(0, 5), CODES),
        (timed(0, 0.5, "{:g},{}\n"), CODES),
        (timed(0, 0.125, codes=[8, 12, 7, 15, 3]), [8, 12, 7, 15, 3]),
        ("n,code\n" + timed(0, 1, "{},{:04}\n"), CODES),
    ],
)
def test_a_time_and_a_code_are_not_one_number(read, content, expected):
    assert read("in.csv", content)[:2] == (expected, [])


def test_grouped_digits_with_a_decimal_comma_are_one_number(read):
    content = "Level, left\n1.234,5\n12,25\n-2.000,75\n1.000.000,5\n"
    assert read("in.csv", content).values == [1234.5, 12.25, -2000.75, 1000000.5]


def test_rows_that_could_be_either_need_the_option(read):
    with pytest.raises(RequestError, match=r"6.000,512, which is two columns with --decimal point"):
        read("in.csv", timed(1, 1))
    assert read("in.csv", decimal=DecimalMark.POINT).values == CODES
    assert read("in.csv", decimal=DecimalMark.COMMA).values[:2] == [1000.512, 2000.53]


@pytest.mark.parametrize(
    "row", ['{},"a ""b"" c"', '"5"" disk",{}', '{},""""', '"a",0{}', '"a, b" {}']
)
def test_a_quoted_cell_is_not_a_part_of_the_number_beside_it(read, row):
    assert read("in.csv", "\n".join(map(row.format, CODES)))[:2] == (CODES, [])


@pytest.mark.parametrize(
    "content",
    [
        "0.25+0.5i\n-0.125-0.25i\n0.5+0i\n",
        "0.25+0.5i,-0.125-0.25i,0.5+0i\n",
        "   0.2500 + 0.5000i\n  -0.1250 - 0.2500i\n   0.5000 + 0.0000i\n",
        "   0.2500 + 0.5000i  -0.1250 - 0.2500i   0.5000 + 0.0000i\n",
        "1,0.25+0.5i\n2,-0.125-0.25i\n3,0.5+0i\n",
        " (2.5e-01+5.0e-01j)\n (-1.25e-01-2.5e-01j)\n (5.0e-01+0.0e+00j)\n",
        ",z\n0,(0.25+0.5j)\n1,(-0.125-0.25j)\n2,0.5\n",
        "t;z\n0;0,25+0,5i\n0,1;-0,125-0,25i\n0,2;0,5+0i\n",
        "0,25+0,5i\n-0,125-0,25i\n0,5+0,0i\n",
    ],
)
def test_a_complex_number_is_i_and_q(read, content):
    assert read("in.csv", content, channels=2, is_iq=True)[:2] == (PARTS, [])
    with pytest.raises(RequestError, match="--iq"):
        read("in.csv")


def test_a_complex_column_is_chosen_by_its_label(read):
    content = "a,b,level\n1+2i,3+4i,9\n5+6i,8j,7\n2+1i,0-3i,8\n"
    assert read("in.csv", content, channels=2, column="b").values == [3, 4, 0, 8, 0, -3]
    assert read("in.csv", column="level").values == [9, 7, 8]


def test_a_real_part_that_rises_is_not_a_time(read):
    with pytest.raises(RequestError, match="2 columns of samples"):
        read("in.csv", "1+5i\n2-3i\n3+9i\n4+2i\n")


def test_a_damaged_complex_number_is_named(read):
    with pytest.raises(RequestError, match=r"line 2 .*'2\+'"):
        read("in.csv", "1+5i\n2+\n3+9i\n4+2i\n", channels=2)


def test_samples_may_have_a_unit_and_a_setting_beside_them_is_skipped(read):
    cells = ["250 mV", "1 V", "-125mV", "0 V", "2e2 mV", "1 V"]
    values, _, table = read("in.csv", "".join(f"{n},{v},5 V\n" for n, v in enumerate(cells)))
    assert (values, table.columns[1].in_lsbs) == ([0.25, 1, -0.125, 0, 0.2, 1], False)
