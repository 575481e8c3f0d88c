"""Cores with a delay port."""

import re
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from hdlgen import RequestError, Spec, compare, design, simulate
from hdlgen.kinds.run_time_delay.transient import moving_errors
from hdlgen.manifest.stored import load
from hdlgen.planning.core import plan
from hdlgen.signals.vectors import bench_vectors
from tests import modelling
from tests.both_languages import assert_vhdl_matches
from tests.fixed.test_contract import noise, response, sign_pattern
from tests.marking import slow_but
from tests.planning.test_search import in_band_errors
from tests.strategies import run_time_options

CORES = {
    "Thiran": {"max_delay": 20},
    "Thiran, order 8, interpolated": {"max_delay": 10, "order": 8, "delay_bits": 11, "width": 12},
    "Thiran, 8 channels": {"max_delay": 9, "channels": 8},
    "Thiran, gliding, fast": {
        "max_delay": 5,
        "channels": 6,
        "glide": 0.1,
        "delay_bits": 4,
        "optimize": "speed",
    },
    "Thiran, one multiplier": {"max_delay": 16, "order": 3, "channels": 3, "cycles_per_sample": 7},
    "Farrow": {"max_delay": 64, "method": "lagrange"},
    "Farrow, order 6, in logic": {
        "max_delay": 8,
        "method": "lagrange",
        "order": 6,
        "multipliers": "logic",
    },
}


@pytest.mark.parametrize("name", slow_but(["Thiran", "Farrow"], CORES))
def test_on_verilator(verified, name):
    _, result = verified(**CORES[name])
    assert result.measured_delay == pytest.approx(result.requested_delay, abs=0.01)
    played = {stimulus.name for stimulus in result.stimuli}
    assert {
        "every fraction",
        "sweeps up and down",
        "jumps at full scale",
        "codes out of range",
    } <= played


@pytest.mark.slow
@settings(max_examples=8)
@given(
    run_time_options(),
    st.sampled_from([1, 2, 5]),
    st.sampled_from(
        [
            {},
            {"optimize": "area"},
            {"optimize": "speed"},
            {"cycles_per_sample": 8},
            {"multipliers": "dsp"},
        ]
    ),
)
def test_any_run_time_core_lints_clean_and_passes_its_bench(
    generate, lint, icarus, ghdl, options, channels, mode
):
    core = generate(
        **options | {"delay_bits": min(options["delay_bits"], 5)},
        channels=channels,
        **mode,
        language="vhdl",
    )
    lint(core.verilog)
    assert simulate(core.folder, simulator="icarus").failure is None
    assert_vhdl_matches(core)


@pytest.mark.parametrize("glide", [None, 0.02])
def test_the_bench_plays_every_fraction(generate, glide):
    core = generate(max_delay=40, channels=3, delay_bits=6, glide=glide)
    stored = load(core.folder)
    stream, port = bench_vectors(stored)["streams"][0], stored.datapath.sequencer
    stop = next(span["stop"] for span in stream["stimuli"] if span["name"] == "every fraction")
    codes = stream["side"]["delay"]
    taken = {code for n in range(3) for code in modelling.taken_codes(port, codes[n:stop:3])}
    assert {code % 64 for code in taken} == set(range(64))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("pattern", "replacement"),
    [
        (r"(line_row1_blank = )", r"\1 1'b0 & "),
        (r"delay_below_max\[\d+\]\s+\?", "1'b0 ?"),
        (r"(8'd200: A1_\w+ <= \d+')h\w+", r"\1h0"),
        (r"y_z8_filled <= 1'd0;", ""),
    ],
    ids=["stale RAM", "no clamp", "one table entry", "stale state"],
)
def test_a_fault_is_caught(generate, icarus, pattern, replacement):
    core = generate(max_delay=9, channels=8)
    text, count = re.subn(pattern, replacement, core.verilog.read_text())
    assert count == 1
    core.verilog.write_text(text)
    assert not simulate(core.folder).passed


@settings(max_examples=30)
@given(run_time_options(), st.floats(0, 1))
def test_held_at_any_code_it_is_the_fixed_design_within_the_bound(options, place):
    core = plan(Spec(**options))
    port, limits = core.datapath.sequencer, core.datapath.output_format
    code = round(port.min_code + place * (port.max_code - port.min_code))
    exact = design(
        Spec(
            delay=Fraction(code, 2**port.fraction_bits),
            method=options["method"],
            order=options["order"],
        )
    )
    samples = np.concatenate(
        [
            sign_pattern(response(exact.transfer)[:50], options["width"]),
            noise(options["width"], 200),
        ]
    )
    expected = signal.lfilter(
        [0] * exact.bulk_delay + [*map(float, exact.b)], [*map(float, exact.a)], samples
    )
    output = modelling.run(core.datapath, samples, [code] * len(samples))
    worst = np.abs(output - expected.clip(limits.lowest, limits.highest)).max()
    assert worst <= core.sized.budget.error_bound_lsb < 1


@settings(max_examples=20)
@given(run_time_options())
def test_no_node_overflows_however_the_delay_jumps(options):
    datapath = plan(Spec(**options | {"glide": None})).datapath
    port, format, rng = datapath.sequencer, datapath.input_format, np.random.default_rng(0)
    # The two ends of the filter's range have the largest coefficients, with opposite signs.
    one = 2**port.fraction_bits
    codes = port.min_code + rng.choice([0, one - 1, one, 2 * one - 1], 600)
    for step in modelling.trace(
        datapath, rng.choice([format.lowest, format.highest], 600), codes.tolist()
    ):
        assert all(f.lowest <= step[name] <= f.highest for name, f in datapath.formats.items())


@pytest.mark.parametrize(
    ("order", "feedback"), [(1, 0.33), (2, 0.43), (3, 0.48), (4, 0.52), (8, 0.77)]
)
def test_the_published_bound_for_a_moving_delay(order, feedback):
    realisation = plan(Spec(max_delay=16, order=order, delay_bits=12)).sized.realisation
    assert realisation.feedback == pytest.approx(feedback, abs=0.005)
    assert realisation.peak_gain == pytest.approx(
        (1 + realisation.feedback) / (1 - realisation.feedback)
    )


def moved_tone(core, codes, frequency=0.05):
    """The output's distance from the tone at the delay that each code asks for, in full scales."""
    n = np.arange(len(codes))
    output = modelling.run(core.datapath, np.rint(20000 * np.sin(2 * np.pi * frequency * n)), codes)
    taken = modelling.taken_codes(core.datapath.sequencer, codes) / 256
    return np.abs(np.array(output) / 20000 - np.sin(2 * np.pi * frequency * (n - taken)))[50:]


def test_the_transient_of_a_step_is_within_what_the_datasheet_states():
    core = plan(Spec(max_delay=16))
    stated = moving_errors(core.sized.realisation, 3000, core.band).small_jump_db
    seen = max(
        moved_tone(core, [1152 + 26] * (80 + phase) + [1152] * 40).max() for phase in range(10)
    )
    assert stated - 1 < 20 * np.log10(seen) < stated + 0.5


def test_a_glide_turns_a_jump_from_a_click_into_a_ramp():
    jump = [4 * 256] * 89 + [11 * 256] * 800
    gliding = plan(Spec(max_delay=16, glide=0.01))
    taken = modelling.taken_codes(gliding.datapath.sequencer, jump) / 256
    assert 0.0097 < np.diff(taken)[89:689].mean() <= 0.01
    assert taken[-1] == 11

    def largest_change(core):
        tone = np.rint(20000 * np.sin(2 * np.pi * 0.05 * np.arange(len(jump))))
        return np.abs(np.diff(modelling.run(core.datapath, tone, jump))[50:]).max() / 20000

    # The tone itself changes by up to 0.313 from one sample to the next.
    assert largest_change(gliding) < 0.32 < 1 < largest_change(plan(Spec(max_delay=16)))


def test_a_slow_glide_keeps_within_a_step_of_the_port_from_its_ramp(generate):
    core = generate(max_delay=16, glide=0.001)
    port = load(core.folder).datapath.sequencer
    moved = modelling.taken_codes(port, [4 * 256] + [9 * 256] * 2000) / 256 - 4
    assert set(np.diff(moved)) == {0, 1 / 256}
    ramp = 0.001 * np.arange(2001)
    assert ((0.97 * ramp - 1 / 256 < moved) & (moved <= ramp)).all()
    assert "per sample on average" in (core.folder / "README.md").read_text()


def test_farrow_has_no_transient():
    core = plan(Spec(max_delay=16, method="lagrange"))
    samples = noise(16, 60)
    before, after = (modelling.run(core.datapath, samples, [code] * 60) for code in (700, 2900))
    assert (
        modelling.run(core.datapath, samples, [700] * 30 + [2900] * 30) == before[:30] + after[30:]
    )


def test_a_long_table_is_interpolated(generate):
    variables = generate(max_delay=8, delay_bits=14).manifest["datapath"]["variables"]
    assert len(variables["a1"]["values"]) <= 1024


@pytest.mark.parametrize("coef_bits", [3, 18, 48])
def test_a_table_has_the_nearest_value_to_each_exact_coefficient(coef_bits):
    table = plan(Spec(max_delay=4, order=1, coef_bits=coef_bits)).datapath.variables["a1"]
    delays = [Fraction(128 + n, 256) for n in range(256)]
    assert list(table.values) == [round((1 - d) / (1 + d) * 2**coef_bits) for d in delays]


def test_a_range_under_one_sample_needs_no_ram(generate, icarus):
    core = generate(max_delay=1.75, method="lagrange", delay_bits=4, glide=0.1)
    assert "_ram [" not in core.verilog.read_text()
    assert simulate(core.folder, simulator="icarus").failure is None


def test_the_manifest_describes_the_port(generate):
    manifest = generate(max_delay="1ms", sample_rate="64kHz", order=3).manifest
    keys = ("min_delay", "max_delay", "delay_bits", "delay_width")
    assert [manifest[key] for key in keys] == [2.5, 64, 8, 15]


@pytest.mark.slow
def test_compare_gives_the_worst_case_over_the_range(tmp_path):
    result = compare(
        Spec(max_delay=64, band=0.1),
        methods=["thiran", "lagrange"],
        coef_bits=[6, 16],
        report=tmp_path / "r.html",
    )
    a = design(Spec(delay=2.5, order=3)).a
    worst = result.record["sections"]["thiran/direct"]["approximation_error"]
    assert worst >= in_band_errors(a[::-1], a, 2.5, (0, 0.1))[0]
    assert worst == pytest.approx(
        max(
            at["approximation_error"]
            for at in result.record["sections"]["thiran/direct"]["by_delay"]
        )
    )
    assert "--max-delay 64" in result.command
    assert set(result.ranking) == {"thiran/direct", "lagrange/Farrow"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"delay": 3}, "--max-delay does not work with --delay"),
        ({"lanes": 2}, "cannot have 2 lanes.*Use --method lagrange"),
        ({"section": "MH2B"}, "--max-delay does not work with --section"),
        ({"method": "maxflat"}, "use --method thiran or lagrange"),
        ({"max_gain_error": 0.1}, "--max-gain-error needs a budget"),
        ({"method": "auto"}, "--method auto needs a budget"),
        ({"max_delay_error": 0.01}, "a budget needs a band"),
        ({"band": "0.1:0.2"}, "has two edges, which needs --method fir"),
        ({"den_order": 1}, "--den-order does not apply to thiran; leave it out"),
        ({"order": 9}, "--order 8"),
        ({"max_delay": 1}, "cannot go below a delay of 1.5"),
        ({"glide": 0}, "--glide 0 must be from"),
        ({"max_delay": None, "delay": 3, "glide": 1}, "--glide is for a delay port"),
        ({"max_delay": 60000, "channels": 256}, "up to 16384"),
        ({"cycles_per_sample": 4, "optimize": "speed"}, "--cycles-per-sample does not work with"),
    ],
)
def test_what_cannot_work_is_refused_by_name(options, message):
    with pytest.raises(RequestError, match=message):
        plan(Spec(**{"max_delay": 16} | options))


@pytest.mark.parametrize("coef_bits", range(1, 7))
def test_no_wordlength_takes_the_feedback_to_one(coef_bits):
    assert plan(Spec(max_delay=9, order=8, coef_bits=coef_bits)).sized.realisation.feedback < 0.9


@pytest.mark.parametrize("method", ["thiran", "lagrange"])
def test_each_channel_of_the_verilog_is_later_by_its_own_delay(generate, tmp_path, method):
    core, delays = generate(max_delay=20, channels=3, method=method), [2.25, 7.5, 18.875]
    n = np.arange(200)[:, None]
    pulses = np.rint(20000 * np.exp(-(((n - 60) / 12) ** 2))).astype(np.int16).repeat(3, axis=1)
    np.save(tmp_path / "in.npy", pulses)
    assert simulate(
        core.folder, input=tmp_path / "in.npy", output=tmp_path / "out.npy", delay=delays
    ).passed
    output = np.load(tmp_path / "out.npy")
    np.testing.assert_allclose(
        (n * output).sum(axis=0) / output.sum(axis=0) - 60, delays, atol=1e-3
    )


@pytest.mark.parametrize(("order", "delay_bits", "guard_bits"), [(3, 1, 0), (6, 2, 0), (5, 1, 2)])
def test_farrows_bound_holds_with_words_cut_above_the_lsb(
    generate, icarus, order, delay_bits, guard_bits
):
    core = generate(
        max_delay=8, method="lagrange", order=order, delay_bits=delay_bits, guard_bits=guard_bits
    )
    assert simulate(core.folder, simulator="icarus").failure is None
