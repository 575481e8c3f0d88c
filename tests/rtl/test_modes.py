"""Optimized cores, lanes, channels and shared multipliers: the delivered Verilog."""

import re

import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st

from hdlgen import RequestError, simulate
from tests.both_languages import assert_vhdl_matches
from tests.marking import slow_but
from tests.strategies import family_options, optimizations, thiran_options

MODES = {
    "speed": {"delay": 2.3, "optimize": "speed"},
    "speed, order 4, with RAM": {"delay": 23.6, "order": 4, "optimize": "speed"},
    "speed, a named section": {"delay": 2.3, "optimize": "speed", "section": "GM2"},
    "speed, FIR": {"delay": 3.3, "optimize": "speed", "method": "lagrange", "multipliers": "dsp"},
    "area": {"delay": 4.3, "order": 4, "optimize": "area"},
    "dsp": {"delay": 2.1, "multipliers": "dsp"},
    "8 lanes": {"delay": 100.3, "lanes": 8},
    "3 lanes, padded": {"delay": 0.4, "lanes": 3, "width": 14, "out_width": 18},
    "2 channels": {"delay": 7.3, "channels": 2},
    "9 channels": {"delay": 3.3, "order": 3, "channels": 9, "section": "MH2B", "optimize": "speed"},
    "one multiplier": {"delay": 5.3, "order": 5, "cycles_per_sample": 100},
    "nothing to share": {"delay": 0.7, "cycles_per_sample": 2},
    "a search for speed": {
        "delay": 5.3,
        "band": 0.1,
        "max_delay_error": 0.002,
        "optimize": "speed",
    },
}


@pytest.mark.parametrize(
    "mode", slow_but(["speed", "area", "3 lanes, padded", "one multiplier"], MODES)
)
def test_on_verilator(verified, mode):
    _, result = verified(**MODES[mode])
    assert result.measured_delay == pytest.approx(MODES[mode]["delay"], abs=3e-3)


@pytest.mark.slow
@settings(max_examples=14)
@given(
    thiran_options(max_order=3) | family_options(),
    optimizations()
    | st.fixed_dictionaries(
        {"channels": st.sampled_from([1, 3, 8]), "cycles_per_sample": st.integers(1, 4)}
    ),
    st.booleans(),
)
def test_any_mode_lints_clean_and_passes_its_bench(
    generate, lint, icarus, ghdl, options, mode, named
):
    if not named:
        options.pop("section", None)
    try:
        core = generate(**options, **mode, language="vhdl")
    except RequestError as refusal:
        if "in a row" in str(refusal):
            reject()
        raise
    lint(core.verilog)
    assert simulate(core.folder, simulator="icarus").failure is None
    assert_vhdl_matches(core)


def multipliers_in(core):
    return len(re.findall(r"= \w+ \* \w+;", core.verilog.read_text()))


def test_a_fast_core_has_no_multiplier_and_takes_tready_from_a_register(generate):
    core = generate(delay=2.3, optimize="speed")
    text = core.verilog.read_text()
    assert (multipliers_in(core), core.warnings) == (0, [])
    register = re.search(r"assign s_axis_tready = (\w+) & ~rst;", text)[1]
    assert re.search(rf"reg {register};", text)


def test_a_named_section_is_kept_and_its_loop_is_named_as_the_limit(generate):
    core = generate(delay=2.3, optimize="speed", section="ST2A")
    assert core.manifest["sections"] == ["ST2A"]
    assert "feedback loop limits the clock rate" in core.warnings[0]


@pytest.mark.parametrize(
    ("cycles", "multipliers", "used"), [(1, 6, 1), (2, 3, 2), (4, 2, 3), (50, 1, 6)]
)
def test_more_clocks_for_a_sample_leave_fewer_multipliers(generate, cycles, multipliers, used):
    core = generate(delay=6.3, order=6, section="direct", cycles_per_sample=cycles)
    assert (multipliers_in(core), core.manifest["cycles_per_sample"]) == (multipliers, used)


def test_a_chain_of_multipliers_needs_a_clock_for_each(generate):
    with pytest.raises(RequestError, match="--cycles-per-sample 4"):
        generate(delay=4.3, order=4, section="lattice", cycles_per_sample=2)


@pytest.mark.slow
def test_the_cost_of_a_lane_grows_no_faster_than_the_logarithm_of_their_number(generate):
    # A design with slow poles, for which look-ahead does not just vanish.
    adders = {
        lanes: generate(delay=0.1, lanes=lanes).manifest["cost"]["adders"] for lanes in (2, 4, 16)
    }
    assert adders[16] <= 2 * adders[4] <= 4 * adders[2]


def test_look_ahead_with_every_wordlength_given(generate):
    core = generate(delay=2.3, optimize="speed", coef_bits=16, guard_bits=4)
    assert not any("feedback loop" in warning for warning in core.warnings)


def test_a_sum_of_over_a_thousand_terms(generate, icarus, lint):
    core = generate(
        delay=20.3,
        method="lagrange",
        order=24,
        coef_bits=200,
        section="direct",
        multipliers="logic",
        width=4,
    )
    assert core.manifest["cost"]["adders"] > 1000
    lint(core.verilog)


@pytest.mark.parametrize(
    ("options", "is_isolated"),
    [
        ({"iq": True}, True),
        ({}, False),
        ({"iq": True, "multipliers": "logic"}, False),
        ({"iq": True, "method": "thiran", "channels": 2}, False),
    ],
    ids=str,
)
def test_only_a_wide_firs_dsp_blocks_stand_between_registers_of_their_own(
    generate, options, is_isolated
):
    linear = {"max_delay": 3, "method": "lagrange", "order": 1, "width": 8, "optimize": "speed"}
    text = generate(**linear | options).verilog.read_text()
    assert ("(* keep *)" in text) == is_isolated
    assert bool(re.search(r"_at\d+ <= \w+_product;", text)) == is_isolated


@pytest.mark.parametrize("options", [{}, {"multipliers": "logic", "output_rate": 13.0001}], ids=str)
def test_a_fixed_ratios_adder_is_not_ahead_of_tready(generate, options):
    core = generate(**{"sample_rate": 12, "output_rate": 13, "order": 1} | options)
    assert "reg is_done;" in core.verilog.read_text()
