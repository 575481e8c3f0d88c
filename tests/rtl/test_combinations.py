"""Lanes with a delay port, I and Q, unsigned samples, accumulators and a delay for each channel."""

import re
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings

from hdlgen import RequestError, Spec, filter, simulate
from hdlgen.planning.core import plan
from tests.both_languages import assert_vhdl_matches
from tests.strategies import combinations

CUBIC = {"method": "lagrange", "delay_bits": 3, "width": 10}
LONG = {"method": "fir", "order": 11, "band": 0.3, "delay_bits": 3, "width": 10}
QUICK = {
    "lanes, I and Q": CUBIC | {"max_delay": 20, "lanes": 4, "iq": True},
    "three lanes, with a glide": CUBIC
    | {"max_delay": 11, "lanes": 3, "glide": 0.1, "optimize": "area"},
    "the line behind the branches": LONG | {"max_delay": 20, "lanes": 2, "multipliers": "logic"},
    "an accumulator for a fixed FIR": {
        "delay": 14.3,
        "method": "lagrange",
        "order": 9,
        "cycles_per_sample": 4,
        "unsigned": True,
    },
    "an accumulator for channels, with a glide": LONG
    | {"max_delay": 20, "channels": 3, "cycles_per_sample": 7, "glide": 0.2, "iq": True},
    "an all-pass for each channel": {
        "delay": [2, 40.25, 3.7],
        "channels": 3,
        "unsigned": True,
        "width": 10,
        "out_width": 13,
    },
    "whole samples": {"max_delay": 30, "delay_bits": 0, "lanes": 6, "unsigned": True},
}
SLOW = {
    "sixteen lanes": CUBIC | {"max_delay": 40, "lanes": 16},
    "a fixed all-pass with lanes, I and Q": {
        "delay": 9.3,
        "lanes": 2,
        "iq": True,
        "unsigned": True,
    },
    "I and Q on one multiplier": {
        "max_delay": 9,
        "iq": True,
        "channels": 2,
        "cycles_per_sample": 9,
    },
    "banks with shared multipliers": {"max_delay": 30, "order": 4, "cycles_per_sample": 3},
    "an accumulator with an interpolated table": LONG
    | {"max_delay": 6.2, "delay_bits": 12, "cycles_per_sample": 12},
    "an accumulator for a band away from DC": LONG
    | {"max_delay": 9, "band": "0.6:0.9", "cycles_per_sample": 5},
    "an accumulator for each channel's delay": LONG
    | {
        "delay": [0, -1.4],
        "relative": True,
        "channels": 2,
        "cycles_per_sample": 12,
        "delay_bits": None,
    },
    "whole samples for each channel": {"delay": [0, 3, 100], "channels": 3, "iq": True},
    "a gigasample": {
        "sample_rate": "1GHz",
        "clock": "250MHz",
        "iq": True,
        "max_delay": "100ns",
        "band": "400MHz",
        "max_error": "-60dB",
        "width": 14,
    },
}
MODES = QUICK | SLOW


@pytest.mark.parametrize(
    "mode", [*QUICK, *(pytest.param(mode, marks=pytest.mark.slow) for mode in SLOW)]
)
def test_on_verilator(verified, mode):
    _, result = verified(**MODES[mode])
    assert result.measured_delay == pytest.approx(result.requested_delay, abs=0.02)


@pytest.mark.slow
@settings(max_examples=8)
@given(combinations())
def test_any_combination_lints_clean_and_passes_its_bench(generate, lint, icarus, ghdl, options):
    core = generate(**options, language="vhdl")
    lint(core.verilog)
    assert simulate(core.folder, simulator="icarus").failure is None
    assert_vhdl_matches(core)


def played(core, folder, samples, **options):
    """What the Verilog gives. The model that `filter` compiles has to give the same."""
    np.save(folder / "in.npy", samples)
    files = {"input": folder / "in.npy", **options}
    assert simulate(core.folder, fast=True, output=folder / "out.npy", **files).failure is None
    assert filter(core.folder, output=folder / "model.npy", **files).compiled
    assert (folder / "model.npy").read_bytes() == (folder / "out.npy").read_bytes()
    return np.load(folder / "out.npy")


def test_with_lanes_a_jump_on_every_beat_is_exact_for_i_and_for_q(generate, tmp_path):
    """Cubic interpolation of a parabola is exact, and here it is whole too."""
    core = generate(max_delay=24, method="lagrange", delay_bits=1, lanes=4, iq=True, width=20)
    n, delays = np.arange(300), np.random.default_rng(0).integers(2, 49, 300) / 2
    np.save(tmp_path / "delays.npy", delays)

    def signal(times):
        return np.column_stack([4 * times**2, -200 * times])

    output = played(core, tmp_path, signal(n), delay=tmp_path / "delays.npy")
    np.testing.assert_array_equal(output[28:], signal(n - delays[::4].repeat(4))[28:])


def test_a_multiplexed_converter_comes_out_as_if_sampled_at_once(generate, tmp_path):
    """Each channel is sampled 104 us after the one before it, so it is that much early."""
    core = generate(
        sample_rate="1600Hz",
        channels=6,
        delay="0,104us,208us,312us,416us,520us",
        relative=True,
        unsigned=True,
        width=10,
        band="300Hz",
        max_error="1LSB",
    )

    def codes(seconds):
        return 512 + 480 * np.sin(2 * np.pi * 300 * seconds)

    frames = np.arange(200)[:, None] / 1600
    output = played(core, tmp_path, np.rint(codes(frames + 104e-6 * np.arange(6))).astype(int))
    assert output.dtype == np.uint16
    # The budget, the bound, and the input's own rounding through the filter.
    error = output - codes(frames - core.manifest["delay_offset"] / 1600)
    assert np.abs(error[40:]).max() < 1 + core.error_bound_lsb + 1


def test_before_the_first_sample_an_unsigned_core_has_mid_scale(generate, tmp_path):
    core = generate(delay=3, unsigned=True, width=10, out_width=12)
    output = played(core, tmp_path, np.array([0, 1023, 5, 6, 7]))
    assert output.tolist() == [2048, 2048, 2048, 2048 - 512, 2048 + 511]


def ram_bits(core):
    rams = re.findall(r"reg \[(\d+):0\] (?!fifo)\w+ \[0:(\d+)\];", core.verilog.read_text())
    return sum((int(top) + 1) * (int(last) + 1) for top, last in rams)


@pytest.mark.parametrize(
    "options",
    [
        {"method": "lagrange", "order": 7},
        {"method": "lagrange", "order": 7, "lanes": 4},
        {"order": 3},
        {"order": 3, "cycles_per_sample": 2},
        {"delay_bits": 0},
    ],
    ids=str,
)
def test_a_long_line_holds_each_sample_once(generate, options):
    core = generate(**{"max_delay": 4000, "delay_bits": 2} | options)
    assert 3990 * 16 < ram_bits(core) < 4050 * 16


def test_a_short_line_stands_behind_the_branches_of_a_long_filter(generate):
    """It then holds a word for each power of the fraction, and needs no bank for each tap."""
    request = LONG | {"multipliers": "logic", "order": 19}
    short, long = (generate(**request, max_delay=most) for most in (20, 4000))
    powers = len(short.manifest["variable_design"]["b"][0])
    widths = [re.findall(r"reg \[(\d+):0\] \w+ \[0:", c.verilog.read_text()) for c in (short, long)]
    assert len(widths[0]) == powers
    assert widths[1] == ["9"] * 20


@pytest.mark.slow
def test_with_clocks_to_spare_more_taps_are_only_more_turns(generate):
    cores = [
        generate(delay=80.3, method="fir", order=order, band=0.49, cycles_per_sample=200)
        for order in (15, 127)
    ]
    short, long = (re.sub(r".*'d\d+: .*\n", "", core.verilog.read_text()) for core in cores)
    assert [core.manifest["cycles_per_sample"] for core in cores] == [16, 128]
    for operator in r"[^/]+ \* ", r"^ *reg ", r"^ *wire ":
        counts = [len(re.findall(operator, text, re.MULTILINE)) for text in (short, long)]
        assert 0 < counts[1] <= counts[0] + 4


def test_a_long_filter_with_one_tap_left_needs_no_turns(generate):
    core = generate(delay=0, no_split=True, method="lagrange", order=9, cycles_per_sample=4)
    assert core.manifest["cycles_per_sample"] == 1


def test_i_and_q_share_the_sequencer_and_the_tables(generate):
    real, complex = (generate(max_delay=20, iq=iq).verilog.read_text() for iq in (False, True))
    assert complex.count(" * ") == 2 * real.count(" * ") > 0
    for shared in "case (", "delay_below_max =":
        assert complex.count(shared) == real.count(shared) > 0


def test_whole_samples_take_no_multiplier_and_are_exact(generate):
    core = generate(max_delay=100, delay_bits=0)
    assert " * " not in core.verilog.read_text()
    keys = "min_delay", "delay_width", "error_bound_lsb", "response_error_db"
    assert [core.manifest[key] for key in keys] == [0, 7, 0, -300]


@pytest.mark.slow
def test_the_longest_line(generate, tmp_path):
    core, samples = generate(max_delay=1 << 20, delay_bits=0, width=8), np.arange(1_100_000) % 127
    output = played(core, tmp_path, samples, delay=1 << 20)
    np.testing.assert_array_equal(output, np.pad(samples, (1 << 20, 0))[: len(samples)])


def test_no_channels_delay_is_rounded():
    delays = [Fraction(7, 3), Fraction(22, 7)]
    design = plan(Spec(delay=delays, channels=2, order=1)).design
    poles = [design.at(channel).a[1] for channel in (0, 1)]
    assert poles == [(1 - rest) / (1 + rest) for rest in (Fraction(4, 3), Fraction(8, 7))]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"delay": 2.3, "lanes": 2, "channels": 2}, "use --iq"),
        ({"max_delay": 9, "method": "allpass", "lanes": 2}, "Use --method lagrange"),
        ({"delay": "2,3,4", "channels": 2}, "one for each channel with --channels 3"),
        ({"delay": "2,3"}, "if it is a decimal point, write 2.3"),
        ({"delay": "2,,3", "channels": 3}, "is not a number"),
        ({"delay": "0,0.5", "channels": 2}, "add --relative"),
        ({"delay": "-1,2", "channels": 2}, "with --relative it may be negative"),
        ({"delay": "3,4.5", "channels": 2, "section": "MH2B"}, "does not work with --section"),
        ({"delay": "3,4.5", "channels": 2, "method": "maxflat"}, "use --method thiran or"),
        ({"delay": "3,4.5", "channels": 2, "max_delay_error": 0.1}, "a budget needs a band"),
        ({"max_delay": 9, "delay_bits": 0, "order": 3}, "whole samples need no filter"),
        ({"max_delay": 0.5, "delay_bits": 0}, "less than a step of the port"),
        ({"max_delay": (1 << 20) + 1}, "between 0 and 1048576"),
    ],
)
def test_what_cannot_work_is_refused_with_what_would(options, message):
    with pytest.raises(RequestError, match=message):
        plan(Spec(**options))
