"""Skew correctors. Each expected value is a tone at the times that even sampling would have had."""

import json
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from amaranth.sim import Simulator

import hdlgen
from hdlgen import RequestError, Spec
from hdlgen.kinds.interleaved.fitting import cascade_errors
from hdlgen.kinds.interleaved.reach import cascade_for
from hdlgen.planning.core import plan
from tests.both_languages import assert_vhdl_matches
from tests.campaign.advice import following
from tests.campaign.even_sampling import assert_evenly_sampled
from tests.marking import slow_but

BUDGET = {"band": 0.4, "max_error": "-60dB", "width": 18}
SKEWS = [0, 0.02, -0.015, 0.01]
KNOWN, PORT = {"skews": SKEWS, **BUDGET}, {"interleaved": 4, "max_skew": 0.02, **BUDGET}
CORES = {
    "known, a lane for each": KNOWN | {"lanes": 4},
    "known, one lane": KNOWN,
    "known, three converters on two lanes": KNOWN | {"skews": [0.3, -0.1, 0], "lanes": 2},
    "known, in logic": KNOWN | {"skews": [0.01, -0.02, 0.03], "multipliers": "logic"},
    "known, in the third zone": KNOWN | {"band": "1.1:1.35", "unsigned": True},
    "known, on shared multipliers": KNOWN | {"cycles_per_sample": 5, "multipliers": "dsp"},
    "port, six lanes": PORT | {"lanes": 6},
    "port, one lane": PORT | {"out_fraction": 2},
    "port, in the second zone": PORT | {"interleaved": 2, "band": "0.6:0.9", "unsigned": True},
    "port, sixteen converters": PORT | {"interleaved": 16, "max_skew": 0.003, "lanes": 4},
    "port, three stages": PORT | {"interleaved": 3, "max_skew": 0.06, "cycles_per_sample": 6},
}


@pytest.mark.parametrize("name", slow_but(["known, a lane for each", "port, one lane"], CORES))
def test_the_verilog_gives_even_sampling(generate, lint, icarus, name):
    core = generate(**CORES[name])
    lint(core.verilog)
    assert core.error_bound_lsb < 1
    assert core.manifest["response_error_db"] <= -60
    assert_evenly_sampled(core, CORES[name], seed=1)


def test_a_core_for_other_skews_fails_that_check(generate, icarus):
    with pytest.raises(AssertionError, match="from even sampling"):
        assert_evenly_sampled(generate(**KNOWN), KNOWN | {"skews": [0, 0.021, -0.015, 0.01]}, 1)


def test_the_bench_reports_the_spur_before_and_after(cli, icarus):
    """Two converters that are d apart leave an image of tan(pi f d)."""
    cli("generate --skews -0.01,0.02 --band 0.4 --max-error -66dB --name fd")
    result = json.loads(cli("simulate rtl_out/fd --simulator icarus --json").stdout)
    assert result["passed"]
    image_dbc = 20 * np.log10(np.tan(np.pi * 0.4 * 0.03))
    assert result["spur_before_dbc"] == pytest.approx(image_dbc, abs=0.02)
    assert result["spur_after_dbc"] < -66
    assert result["measured_error_db"] == pytest.approx(result["response_error_db"], abs=0.3)


@pytest.mark.slow
def test_the_bench_fails_a_core_that_overstates_its_accuracy(generate, icarus):
    core = generate(**PORT)
    assert hdlgen.simulate(core.folder, simulator="icarus").passed
    (core.folder / "core.json").write_text(json.dumps(core.manifest | {"response_error_db": -66}))
    assert "response error" in hdlgen.simulate(core.folder, simulator="icarus").failure


def gains(cascade, skews, frequency):
    """Runs the stages on a complex tone, straight from their definition."""
    n = np.arange(-cascade.span, cascade.span + len(skews))
    skew = np.array(skews)[n % len(skews)]
    signal = sampled = np.exp(2j * np.pi * frequency * (n + skew))
    for stage in cascade.stages:
        terms = (np.convolve(signal, np.array(taps, float), "same") for taps in stage.derivatives)
        signal = sampled - sum(skew**order * term for order, term in enumerate(terms, start=1))
    return (signal * np.exp(-2j * np.pi * frequency * n))[cascade.span : -cascade.span]


@pytest.mark.parametrize(("converters", "skew"), [(2, 0.1), (3, 0.02), (5, 0.02)])
def test_the_stated_error_covers_every_set_of_skews_and_little_more(converters, skew):
    spec = Spec(**PORT | {"interleaved": converters, "max_skew": skew, "max_error": "-50dB"})
    cascade, codes = cascade_for(spec)
    errors, margin = cascade_errors(cascade, converters, codes, spec.band_of_interest)
    inside = np.random.default_rng(0).uniform(-skew, skew, (20, converters))
    worst = max(
        np.abs(gains(cascade, skews, frequency) - 1).max()
        for skews in [*product([-skew, skew], repeat=converters), *inside]
        for frequency in np.linspace(0.01, 0.4, 40)
    )
    assert worst <= errors.worst().bound * margin <= 1.2 * worst


@pytest.mark.parametrize(("skew", "stages"), [(0.005, 1), (0.02, 2), (0.05, 3)])
def test_the_budget_decides_the_number_of_stages(skew, stages):
    """Each stage leaves about 2 pi f skew of the error, which is -38, -26 and -18 dB."""
    cascade, _ = cascade_for(Spec(**PORT | {"max_skew": skew, "max_error": "-66dB"}))
    assert len(cascade.stages) == stages


def test_a_lane_for_each_converter_takes_no_multiplier(generate):
    assert generate(**KNOWN, lanes=8).manifest["cost"]["dsps"] == 0


def test_filter_and_the_model_take_skews_in_any_blocks(cli, tmp_path):
    request = "--interleaved 2 --max-skew 20ps --sample-rate 1GHz --band 400MHz --max-error -70dB"
    cli(f"generate {request} --lanes 2 --name fd")
    n = np.arange(400)
    skewed = np.rint(30000 * np.sin(2.2 * (n + np.array([-0.015, 0.02])[n % 2]))).astype(int)
    np.save(tmp_path / "in.npy", skewed)
    assert not cli("filter rtl_out/fd --input in.npy --output out.npy --skew -15ps,20ps").returncode
    output = np.load(tmp_path / "out.npy")
    delay = json.loads((tmp_path / "rtl_out/fd/core.json").read_text())["delay_offset"]
    assert np.abs(output - 30000 * np.sin(2.2 * (n - delay)))[2 * delay :].max() < 9.5 + 2
    model = hdlgen.load(tmp_path / "rtl_out/fd").model()
    blocks = [model.process(block, skew=[-0.015, 0.02]) for block in np.split(skewed, [2, 5, 38])]
    assert np.array_equal(np.concatenate(blocks), output)
    refused = cli("filter rtl_out/fd --input in.npy --output out.npy --skew 0,0,0")
    assert "has 3 values, and the core has 2 converters" in refused.stderr


def test_with_no_skew_on_the_port_the_component_is_a_plain_delay():
    core = hdlgen.FractionalDelay(Spec(**PORT | {"band": 0.1, "max_error": "-40dB"}))
    assert len(core.i.payload.skew) == 4
    heard = []

    async def bench(context):
        context.set(core.o.ready, 1)
        context.set(core.i.valid, 1)
        for sample in range(100, 100 + core.latency_cycles + 5):
            context.set(core.i.payload.data, sample)
            *_, valid, data = await context.tick().sample(core.o.valid, core.o.payload.data)
            heard.extend([data] if valid else [])

    simulator = Simulator(core)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    assert heard == [0, 100, 101, 102, 103]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["known, one lane", "port, six lanes"])
def test_the_vhdl_is_the_same_circuit(generate, icarus, ghdl, name):
    assert_vhdl_matches(generate(**CORES[name], language="vhdl"))


@pytest.mark.fpga
def test_the_handshake_is_proven(generate):
    assert hdlgen.prove(generate(**PORT, lanes=2).folder).passed


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"skews": [0.6, -0.4]}, "converter 1 samples no later than converter 0.* above -0.4"),
        ({"skews": [-0.5, 0, 0.6]}, "converter 0 samples no later than converter 2"),
        ({"skews": [2, 2]}, "takes up to 1 either way"),
        ({"skews": [0, 0]}, "nothing to correct"),
        ({"skews": 0.02}, "a value for each of 2 to 16 converters, and has 1"),
        ({"skews": SKEWS, "interleaved": 2}, "a value for each of 2 converters, and has 4"),
        ({"skews": "0,5ps"}, "add the sample rate"),
        ({"skews": SKEWS, "max_skew": 0.1}, "either known or set at run time"),
        ({"interleaved": 4}, "add --max-skew 0.02"),
        ({"max_skew": 0.02}, "add --interleaved 4"),
        ({"interleaved": 17, "max_skew": 0.02}, "from 2 to 16"),
        ({"interleaved": 4, "max_skew": 0.5}, "two samples could change places"),
        ({"skews": SKEWS, "max_error": None}, "add --max-error -70dB"),
        ({"skews": SKEWS, "iq": True}, "make a core for each"),
        ({"skews": SKEWS, "inputs": 4}, "use --lanes"),
        ({"skews": SKEWS, "method": "thiran"}, "leave out --method"),
    ],
    ids=str,
)
def test_a_refusal_says_what_was_expected(options, words):
    with pytest.raises(RequestError, match=words):
        Spec(**BUDGET | options)


@pytest.mark.parametrize(
    "options",
    slow_but(
        [first := PORT | {"interleaved": 2, "max_skew": 0.15, "max_error": "-90dB"}],
        [first, PORT | {"interleaved": 2, "max_skew": 0.45}, KNOWN | {"band": 0.5}],
    ),
    ids=str,
)
def test_a_budget_out_of_reach_is_refused_with_a_value_that_works(options):
    with pytest.raises(RequestError, match="would work") as refusal:
        plan(Spec(**options))
    advised = Spec(**following(str(refusal.value), options))
    assert plan(advised).deviation.response <= advised.response_budget


def test_skews_may_be_times():
    spec = Spec(skews="0,5ps", sample_rate="4GHz", band="1GHz", max_error="-50dB")
    assert plan(spec).design.corrector.skews == (0, Fraction(1, 50))


def test_skews_that_are_within_the_budget_get_a_plain_delay_and_a_warning():
    core = plan(Spec(**BUDGET | {"skews": [0, 0.0002]}))
    assert core.deviation.response == pytest.approx(2 * np.pi * 0.4 * 0.0002, rel=0.01)
    assert "corrects nothing" in core.warnings[0]
    assert plan(Spec(**KNOWN)).warnings == []


def test_a_band_away_from_dc_warns_that_an_offset_becomes_spurs():
    (warning,) = plan(Spec(**BUDGET | {"skews": [0, 0.0035], "band": "0.56:0.84"})).warnings
    assert "an offset in the input becomes spurs" in warning
