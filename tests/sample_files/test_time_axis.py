"""Times and row numbers give the sample rate, and are never taken for samples unnoticed."""

import pytest

from hdlgen import RequestError

SAMPLES = [7, -3, 9, 2]


def timed(header, step, after=""):
    return header + "\n" + "".join(f"{n * step:g},{v}{after}\n" for n, v in enumerate(SAMPLES))


@pytest.mark.parametrize(
    ("header", "step", "rate_hz"),
    [
        ("Time,A\n(us),(mV)\n", 0.5, 2e6),
        ("Time,A\nms,V", 2, 500),
        ("Time,A\n[\N{GREEK SMALL LETTER MU}s],[V]", 4, 250e3),
        ("Time (\N{MICRO SIGN}s),A", 4, 250e3),
        ("time_ns,A", 8, 125e6),
        ("t/ms,A", 8, 125),
        ("TimeMs,A", 8, 125),
        ("Time (mS),A", 8, 125),
        ("Time in milliseconds,A", 8, 125),
        ("Elapsed time [msec],A", 8, 125),
        ("Zeit (min),A", 0.5, 0.0333333),
        ("secs,A", 0.25, 4),
        ("in s,C1 in V", 0.25, 4),
        ("x-axis,1\nsecond,Volt", 0.25, 4),
        ("time,A", 0.25, 4),
        ("Trigger Time (ms),off\ntime,A", 0.25, 4),
        ("time,A", 2, None),
        ("Time (ticks),A", 0.5, None),
        ("Time (10 ms),A", 0.5, None),
        ("Time unit: s, by the clock\ntime,A", 0.25, 4),
        ("Sample No.,A", 1, None),
        ("#,A", 1, None),
    ],
)
def test_a_time_column_gives_the_rate_in_its_unit(read, header, step, rate_hz):
    values, warnings, table = read("in.csv", timed(header, step))
    assert (values, warnings, table.sample_rate_hz) == (SAMPLES, [], rate_hz)
    assert not table.columns[0].is_signal


@pytest.mark.parametrize(
    ("header", "rate_hz"),
    [
        ("X,CH2,Start,Increment,\nSequence,Volt,-1.5e-03,2.5e-07", 4e6),
        ("n,CH1,t0 = -1e-3, tInc = 2e-9", 500e6),
        ("Sample Interval,4e-9\nindex,CH1", 250e6),
        ("Interval,0.5,ms\nindex,CH1", 2000),
        ("Increment (us),5\nindex,CH1", 200e3),
        ("#Sample rate: 12.5 MHz\nindex,CH1", 12.5e6),
        ("Sampling Rate,1GSa/s\nindex,CH1", 1e9),
        ("Interval,1.2.3\nindex,CH1", None),
        ("Interval,5\nindex,CH1", None),
        ("Interval,0.5,days\nindex,CH1", None),
        ('Sample Rate,"48,000"\nindex,CH1', None),
    ],
)
def test_a_setting_gives_the_rate(read, header, rate_hz):
    values, warnings, table = read("in.csv", timed(header, 1, ","))
    assert (values, warnings, table.sample_rate_hz) == (SAMPLES, [], rate_hz)


def test_a_word_below_the_time_that_is_no_known_unit_is_noted(read):
    _, (warning,), table = read("in.csv", timed("Time,A\nticks,V", 0.5))
    assert table.sample_rate_hz == 2
    assert "'ticks' in in.csv is no known unit" in warning


def test_a_setting_beside_the_samples_gives_the_rate(read):
    content = "Source,CH1,,5\nSample Interval,1e-3,s,6\n" + ",,,7\n" * 12
    assert read("in.csv", content).table.sample_rate_hz == 1000


@pytest.mark.parametrize(
    ("content", "label"),
    [
        ("sec,b\n5,0\n2,0\n", "sec"),
        ("s1,s2\n2,0\n5,0\n", "s1"),
        ("min,max\n2,7\n5,9\n", "min"),
        ("sample\n0\n1\n2\n", "sample"),
        ("time,sample\n0,0\n1,1\n2,2\n", "sample"),
        ("n,b\n0,0\n5,0\n", "n"),
    ],
)
def test_a_signal_may_have_a_label_that_an_axis_could(read, content, label):
    assert read("in.csv", content, column=label).warnings == []


@pytest.mark.parametrize(
    ("header", "step", "warning"),
    [("sec,a,b", 0.1, "holds times"), ("index,a,b", 1, "numbers or"), ("", 0.1, "like a time")],
)
def test_an_axis_is_never_suggested_and_is_noted_if_chosen(read, header, step, warning):
    with pytest.raises(RequestError, match=r"such as --column 2\b"):
        read("in.csv", timed(header, step, ",5"))
    with pytest.raises(RequestError, match="such as --column 2,3,2,3"):
        read("in.csv", channels=4)
    (found,) = read("in.csv", column=1).warnings
    assert warning in found


def test_a_file_of_times_alone_gets_no_suggestion(read):
    with pytest.raises(RequestError, match="0 columns of samples") as caught:
        read("in.csv", "time\n0\n0.5\n")
    assert "such as" not in str(caught.value)


def test_a_row_number_that_jumps_is_noted(read):
    (warning,) = read("in.csv", "index,v\n0,5\n1,6\n3,4\n").warnings
    assert "row numbers in in.csv are not evenly spaced" in warning


@pytest.mark.parametrize("label", ["X_Value", "sec", "Zeit (s)"])
def test_each_channel_may_have_its_own_times(read, label):
    rows = [f"{n / 1000:f}\t{v}\t{n / 1000:f}\t{-v}\n" for n, v in enumerate(SAMPLES)]
    content = f"{label}\tVoltage_0\t{label}\tVoltage_1\tComment\n" + "".join(rows)
    values, warnings, table = read("in.txt", content, channels=2)
    assert (values, warnings, table.sample_rate_hz) == ([7, -7, -3, 3, 9, -9, 2, -2], [], 1000)


@pytest.mark.parametrize(
    "content",
    [
        "Time,Level\n0 ms,7\n1 ms,-3\n2 ms,9\n3 ms,2\n",
        "Time (ms);Level\n-500 \N{MICRO SIGN}s;7\n0,5 ms;-3\n1,5 ms;9\n0,0025 s;2\n",
        "0ms 7\n1ms -3\n2ms 9\n3ms 2\n",
    ],
)
def test_a_unit_in_each_cell_gives_the_rate(read, content):
    values, warnings, table = read("in.csv", content)
    assert (values, warnings, table.sample_rate_hz) == (SAMPLES, [], 1000)


def test_an_index_is_never_a_signal(read):
    assert read("in.csv", "code,index\n7,0\n-3,1\n9,2\n2,3\n")[:2] == (SAMPLES, [])
    with pytest.raises(RequestError, match="0 columns of samples"):
        read("in.csv", "index,code\n0,\n1,\n2,\n")
