"""Files for `$readmemh` and `$readmemb`, and ModelSim's dumps."""

import pytest

from hdlgen import RequestError

SAMPLES = [1, 2, 7, 64, -2]


def words(spec, bits, samples=SAMPLES):
    return "".join(f"{sample % 2**bits:{spec}}\n" for sample in samples)


def dump(radix, body, address="d"):
    header = f"// format=mti addressradix={address} dataradix={radix} version=1.0 wordsperline=1"
    return f"// memory data file\n{header}\n{body}"


@pytest.mark.parametrize(
    ("name", "content", "radix"),
    [
        ("in.mem", words("08b", 8), "binary"),
        ("in.mem", words("016b", 16), "binary"),
        ("in.txt", words("016b", 16), "binary"),
        ("in.dat", "// a dump\n@0\n" + words("024b", 24), "binary"),
        ("in.txt", words("04x", 16), "hex"),
        ("in.txt", words("#06x", 16), "hex"),
    ],
)
def test_a_radix_is_judged_by_the_digits(read, name, content, radix):
    values, warnings, _ = read(name, content)
    assert values == SAMPLES
    assert f"read as {radix} words" in warnings[0]


def test_a_format_settles_the_radix(read):
    content = "0001\n0010\n0111\n"
    values, (warning,), _ = read("in.mem", content)
    assert (values, "--format memb" in warning) == ([1, 16, 273], True)
    assert read("in.mem", format="memb")[:2] == ([1, 2, 7], [])
    assert read("in.txt", content, format="csv")[:2] == ([1, 10, 111], [])
    with pytest.raises(RequestError, match="--format memb"):
        read("in.hex", words("08b", 8))


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("adc\n120\n130\n", [120, 130]),
        ("1000\n1001\n1010\n", [1000, 1001, 1010]),
        ("0000\n1000\n0000\n", [0, 1000, 0]),
        ("1e3\n2e3\n1e2\n", [1000, 2000, 100]),
    ],
)
def test_decimal_text_stays_decimal(read, content, expected):
    assert read("in.txt", content)[:2] == (expected, [])


def test_one_slip_does_not_make_text_hex(read):
    with pytest.raises(RequestError, match=r"line 2 .*'12a'"):
        read("in.txt", "100\n12a\n300\n")


@pytest.mark.parametrize("name", ["in.mem", "in.txt"])
@pytest.mark.parametrize(
    "content",
    [
        dump("d", "16\n175\n-10\n"),
        dump("u", "0: 16 175\n2: 65526\n"),
        dump("h", "@0 0010 00af\n@2 fff6\n", address="h"),
        dump("o", "0: 000020\n1: 000257\n10: 177766\n", address="b"),
        dump("b", words("016b", 16, [16, 175, -10])),
        dump("s", words("016b", 16, [16, 175, -10])),
        dump("s", "16 175 -10"),
    ],
)
def test_a_stated_radix_is_used(read, name, content):
    assert read(name, content)[:2] == ([16, 175, -10], [])


@pytest.mark.parametrize(
    ("content", "message"),
    [(dump("a", "x"), "not of numbers"), (dump("d", "1: 5\n0: 6\n"), "line 3 .*in order")],
)
def test_a_dump_that_cannot_be_read(read, content, message):
    with pytest.raises(RequestError, match=message):
        read("in.mem", content)


def test_narrow_words_get_advice_that_works(read):
    values, (warning,), _ = read("in.hex", "010\n0af\nff6\n800\n7ff\n")
    assert (values, "--width 12" in warning) == ([16, 175, 4086, 2048, 2047], True)
    assert read("in.hex", width=12)[:2] == ([16, 175, -10, -2048, 2047], [])
    assert read("in.hex", is_unsigned=True).warnings == []


@pytest.mark.parametrize(
    ("width", "content"),
    [
        (16, "0010fff6\n00af0025\nff000100\n"),
        (12, "0010fff6\n00af0025\n0f000100\n"),
        (12, "010ff6\n0af025\nf00100\n"),
        (16, words("032b", 32, [0x0010FFF6, 0x00AF0025, 0xFF000100])),
    ],
)
def test_a_packed_word_has_i_in_its_low_half(read, width, content):
    values, warnings, _ = read("in.mem", content, channels=2, is_iq=True, width=width)
    assert values == [-10, 16, 37, 175, 256, -256]
    assert "I in its low" in warnings[-1]


def test_long_words_that_only_repeat_the_sign_go_in_turn(read):
    values, (warning,), _ = read("in.hex", "fffffff6\n00000010\n", channels=2, is_iq=True)
    assert (values, "in turn" in warning) == ([-10, 16], True)
