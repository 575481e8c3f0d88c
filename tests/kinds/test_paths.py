"""Cores with paths. Each expected value is a sum worked out here, from the request alone."""

import json
import re
from fractions import Fraction

import numpy as np
import pytest
from amaranth.sim import Simulator

import hdlgen
from hdlgen import RequestError, Spec
from hdlgen.fixed.mix import MixForm
from hdlgen.manifest.stored import load
from hdlgen.spec.weights import parse_weight
from tests.both_languages import assert_vhdl_matches
from tests.campaign.icarus import played
from tests.campaign.true_sum import assert_true_sum
from tests.marking import slow_but

BUDGET = {"band": 0.2, "max_error": "-45dB"}
STEERED = {"max_delay": 9, "relative": True}
PORTED = {"weight_bits": 8, "iq": True}
CORES = {
    "folded": {"inputs": 2, "paths": 2, "delay": [4.3, 9.5, 6, 20.25], "weights": [1, -0.3, 0, 2]},
    "fixed, with lanes and a complex port": {"inputs": 2, "delay": [5.3, 7.6], "lanes": 2}
    | PORTED
    | BUDGET,
    "all-passes": {"outputs": 2, "delay": [5.3, 12.9], "method": "thiran", "weights": "-6dB"},
    "heads that glide": {"outputs": 2, "max_delay": 12, "glide": 0.5, "unsigned": True},
    "shared branches": {"paths": 3, "weight_bits": 6, **STEERED, **BUDGET},
    "branches behind the sum": {"inputs": 3, "lanes": 2, "allow_settling": True}
    | PORTED
    | STEERED
    | BUDGET,
    "in turn": {"inputs": 2, "outputs": 2, "paths": 2, "weight_bits": 8, "cycles_per_sample": 40}
    | STEERED,
    "fewer clocks than paths": {"inputs": 3, "max_delay": 9, "cycles_per_sample": 2},
    "saturating": {"inputs": 4, "delay": 3.5, "out_width": 10, "optimize": "speed"},
}


def options_of(name):
    return {"width": 10} | CORES[name]


@pytest.mark.parametrize("name", slow_but(["folded", "in turn", "shared branches"], CORES))
def test_the_verilog_gives_the_true_sum(generate, lint, icarus, name):
    core = generate(**options_of(name))
    lint(core.verilog)
    assert core.error_bound_lsb < 1
    assert_true_sum(core, options_of(name), seed=1)


@pytest.mark.parametrize(
    "other", [{"weights": [1, 0.3, 0, 2]}, {"delay": [9.5, 4.3, 6, 20.25]}], ids=str
)
def test_a_core_for_another_sum_fails_that_check(generate, icarus, other):
    options = options_of("folded")
    with pytest.raises(AssertionError, match="from the true sum"):
        assert_true_sum(generate(**options), options | other, seed=1)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["branches behind the sum", "in turn", "all-passes"])
def test_the_bench_passes_and_measures_the_response(generate, icarus, name):
    core = generate(**options_of(name) | {"width": 16})
    result = hdlgen.simulate(core.folder, simulator="icarus")
    assert result.failure is None
    assert result.response_error_db - 12 < result.measured_error_db < result.response_error_db + 1


@pytest.mark.slow
def test_the_vhdl_is_the_same_circuit(generate, icarus, ghdl):
    assert_vhdl_matches(generate(**options_of("in turn"), language="vhdl"))


@pytest.mark.fpga
@pytest.mark.parametrize("name", ["in turn", "saturating"])
def test_the_handshake_is_proven(generate, name):
    assert hdlgen.prove(generate(**options_of(name)).folder).passed


def test_the_sum_is_rounded_once(generate, icarus):
    """Three quarters would each round to nothing alone."""
    core = generate(inputs=3, delay=0, weights=0.25, width=8)
    samples = np.array([[1, 1, 1], [1, 1, -1], [-128, -128, -128], [127, 127, 126]])
    assert played(core, samples, {}).ravel().tolist() == [1, 0, -96, 95]


@pytest.mark.parametrize("cycles", [1, 4])
def test_the_bound_holds_at_every_weight_on_the_loudest_input(generate, cycles):
    """A cubic's taps at a quarter sample are known exactly, and their signs give its worst case."""
    core = generate(inputs=2, delay=1.25, weight_bits=4, width=12, cycles_per_sample=cycles)
    taps = np.array([-7, 105, 35, -5]) / 128
    worst = np.where(taps[::-1] > 0, -2048, 2047)
    noise = np.random.default_rng(0).integers(-2048, 2048, (40, 2))
    samples = np.concatenate([np.column_stack([worst, worst]), noise, np.zeros((3, 2), int)])
    filtered = np.column_stack([np.convolve(each, taps)[: len(samples)] for each in samples.T])
    model = hdlgen.load(core.folder).model()
    for weights in np.mgrid[-8:8, -8:8].reshape(2, -1).T / 4:
        error = model.process(samples, weight=weights).ravel() - filtered @ weights
        assert np.abs(error).max() <= core.error_bound_lsb < 1


def test_a_settling_sum_is_right_again_after_the_stated_time(generate):
    core = generate(inputs=2, weight_bits=8, allow_settling=True, **STEERED, **BUDGET)
    assert load(core.folder).datapath.mix.form is MixForm.WEIGHTS_FIRST
    fade = int(
        re.search(r"the first \*\*(\d+) samples", (core.folder / "README.md").read_text())[1]
    )
    assert fade <= core.manifest["settling_samples"]
    samples = np.random.default_rng(0).integers(-30000, 30000, (80, 2))
    new = {"delay": [7.25, 0.5], "weight": [-1.5, 0.75]}
    changed, always = (hdlgen.load(core.folder).model() for _ in range(2))
    changed.process(samples[:40], delay=[1.75, 9], weight=[1, -2])
    after, wanted = changed.process(samples[40:], **new), always.process(samples, **new)[40:]
    assert np.array_equal(after[fade:], wanted[fade:])
    assert after[fade - 1] != wanted[fade - 1]


@pytest.mark.parametrize(
    ("options", "width"),
    [
        ({"inputs": 4, "delay": 3}, 18),
        ({"inputs": 5, "delay": 3}, 19),
        ({"delay": 3, "weights": -1}, 17),
        ({"inputs": 4, "delay": 3.5}, 20),
        ({"inputs": 4, "delay": 3, "weight_bits": 8, "iq": True}, 21),
        ({"inputs": 4, "delay": 3, "out_fraction": 2}, 20),
    ],
    ids=str,
)
def test_the_output_is_as_wide_as_the_sum_needs(options, width):
    assert Spec(**options).output_width == width


def test_a_narrower_output_saturates_and_filter_counts_that(cli, tmp_path):
    cli("generate --inputs 2 --outputs 2 --delay 0,1,0,0 --weight-bits 6 --out-width 16 --name fd")
    (tmp_path / "in.csv").write_text("30000,30000\n30000,100\n5,7\n")
    result = cli("filter rtl_out/fd --input in.csv --output out.csv --weight 1,1,0.5,-1 --json")
    assert json.loads(result.stdout)["saturated_samples"] == 1
    answer = np.loadtxt(tmp_path / "out.csv", delimiter=",")
    assert answer.tolist() == [[30000, -15000], [32767, 14900], [105, -4]]


def test_complex_weights_can_follow_a_file(generate, tmp_path):
    core = generate(delay=0, weight_bits=8, iq=True)
    np.save(tmp_path / "in.npy", np.array([[100, 0], [100, 50], [0, 8]], np.int16))
    np.save(tmp_path / "weights.npy", np.array([1j, -0.5, 1 + 1j]))
    files = {key: tmp_path / f"{name}.npy" for key, name in [("input", "in"), ("output", "out")]}
    hdlgen.filter(core.folder, **files, weight=tmp_path / "weights.npy")
    assert np.load(files["output"]).tolist() == [[0, 100], [-50, -25], [-8, 8]]


def test_an_input_is_stored_once_however_many_heads_take_turns(generate):
    line = {"max_delay": 1000, "cycles_per_sample": 64}
    one, three = (generate(**line, method="lagrange", outputs=n).manifest["cost"] for n in (1, 3))
    assert 1000 * 16 <= three["memory_bits"] <= one["memory_bits"] < 1100 * 16


def test_the_component_has_a_field_for_each_input_and_path():
    core = hdlgen.FractionalDelay(Spec(inputs=2, max_delay=4, delay_bits=0, weight_bits=4))
    heard = []

    async def bench(context):
        context.set(core.o.ready, 1)
        context.set(core.i.valid, 1)
        context.set(core.i.payload, {"data": [100, 8], "delay": [0, 2], "weight": [4, -2]})
        async for _, _, valid, data in context.tick().sample(core.o.valid, core.o.payload.data):
            heard.extend([data] if valid else [])
            if len(heard) == 4:
                break

    simulator = Simulator(core)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    assert heard == [100, 100, 96, 96]


@pytest.mark.parametrize(
    ("text", "parts"),
    [("0.5", (0.5, 0)), ("0.5-0.25j", (0.5, -0.25)), ("-j", (0, -1)), ("(1e-3+1e-3j)", None)],
)
def test_a_weight_is_read_exactly(text, parts):
    assert parse_weight(text) == (parts or (Fraction(1, 1000),) * 2)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"inputs": 3, "delay": [1, 2]}, "--delay has 2 values, .* make 3 paths"),
        ({"paths": 2, "delay": 1, "weights": [1, 1, 1]}, "--weights has 3 values, .* make 2 paths"),
        ({"delay": 1, "weights": 2.5}, "weight 2.5 is out of range; --weights takes -2 to 2"),
        ({"delay": 1, "weights": "-130dB"}, "nothing fainter than -120dB"),
        ({"delay": 1, "weights": "1j"}, "needs --iq"),
        ({"delay": 1, "weights": "loud"}, "0.5, -6dB or 0.5-0.2j"),
        ({"delay": 1, "outputs": 2, "weights": [1, 0]}, "gives output 1 nothing but zeros"),
        ({"delay": 1, "weights": 1, "weight_bits": 8}, "either fixed or set at run time"),
        ({"delay": 1, "inputs": 64, "outputs": 16}, "1,024 paths, .* up to 512; use --outputs 8"),
        ({"delay": 1, "inputs": 65}, "--inputs 65 .*64"),
        ({"delay": 1, "inputs": 2, "channels": 2}, "use --inputs for signals that are added"),
        ({"sample_rate": 2, "output_rate": 3, "inputs": 2}, "a resampler has one path"),
        ({"delay": 1, "inputs": 2, "allow_settling": True}, "this core has neither"),
    ],
    ids=str,
)
def test_a_refusal_says_what_was_expected(options, words):
    with pytest.raises(RequestError, match=words):
        Spec(**options)


def test_values_that_a_core_cannot_take_are_refused(cli, tmp_path):
    cli("generate --inputs 2 --delay 0 --weight-bits 6 --name fd")
    (tmp_path / "two.csv").write_text("1,2\n3,5\n2,1\n")
    (tmp_path / "one.csv").write_text("1\n3\n2\n")
    for arguments, words in {
        "two.csv --weight 2": "a weight of 2 is out of range; the port takes -2 to 1.9375",
        "two.csv --weight 1,1,1": "--weight has 3 values, and the core has 2 paths",
        "two.csv --weight 1j": "is complex, and fd has real samples",
        "one.csv": "has 1 column of samples, and the core has 2 inputs",
    }.items():
        result = cli(f"filter rtl_out/fd --output out.csv --input {arguments}")
        assert (result.returncode, words in result.stderr) == (2, True), result.stderr
    assert not (tmp_path / "out.csv").exists()


def test_replacing_a_core_with_one_of_other_paths_draws_a_warning(cli):
    cli("generate --inputs 2 --delay 0 --name fd")
    said = cli("generate --inputs 3 --delay 0 --name fd").stderr
    assert "inputs was 2 and is now 3" in said
    assert "out_width was 17 and is now 18" in said


def test_an_output_that_never_reaches_an_lsb_is_silent(generate, icarus):
    core = generate(outputs=2, delay=[1, 2], weights=[1, "-60dB"], width=8)
    samples = np.array([[127], [-128], [5], [0]])
    assert played(core, samples, {}).tolist() == [[0, 0], [127, 0], [-128, 0], [5, 0]]


def test_the_mean_error_that_a_short_weight_can_cause_is_stated(generate):
    core = generate(inputs=2, max_delay=8, weight_bits=16)
    assert "up to 1/4 LSB" in (core.folder / "README.md").read_text()
    assert core.warnings == []
    samples = np.random.default_rng(0).integers(-30000, 30000, (4000, 2))
    output = hdlgen.load(core.folder).model().process(samples, delay=3, weight=[0.5, 0])
    assert abs(np.mean(output[3:].ravel() - samples[:-3, 0] / 2)) < 0.25 + 0.02
