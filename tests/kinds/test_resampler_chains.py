"""Resamplers of any ratio, and with lanes: the delivered Verilog against tones and plain times."""

import json
import math
import re
from fractions import Fraction

import numpy as np
import pytest
from scipy import signal

import hdlgen
from hdlgen import RequestError, Spec
from hdlgen.commands import self_check
from hdlgen.fixed.model import python_model
from hdlgen.flows.native.model import compiled_model
from hdlgen.kinds.resampler import search
from hdlgen.kinds.resampler.outlines import outlines
from hdlgen.kinds.resampler.sequencer import PhaseSequencer
from hdlgen.manifest.stored import interpret, load
from hdlgen.planning.core import plan
from hdlgen.progress import no_progress
from hdlgen.spec.steps import Steps
from tests.both_languages import assert_vhdl_matches
from tests.campaign.advice import following
from tests.campaign.icarus import played
from tests.campaign.true_delay import assert_true_delay
from tests.stored import stored


def job(source, target, share, error_db, **more):
    """The band is that share of the lower rate."""
    band = round(share * min(1, target / source), 6)
    rates = {"sample_rate": source, "output_rate": target, "width": 12}
    return rates | {"band": band, "max_error": f"{error_db}dB"} | more


# Each has the stages that it is there for, whatever the search would find cheapest.
JOBS = {
    "half-bands": (job(8, 1, 0.39, -55, iq=True), "half-band half-band half-band"),
    "a comb": (job(64, 1, 0.3, -50, unsigned=True), "comb polyphase half-band"),
    "a fraction in the middle": (
        job(320, 147, 0.4, -50, channels=2, cycles_per_sample=30),
        "fractional half-band",
    ),
    "doubled and tuned": (
        job(147, 160, 0.45, -70, tuning="200ppm", channels=3, cycles_per_sample=70),
        "half-band fractional",
    ),
    "doubled to go down": (job(160, 147, 0.4, -50, cycles_per_sample=9), "polyphase fractional"),
    "tuned behind dividers": (job(250, 23, 0.35, -50, tuning="2%"), "comb polyphase fractional"),
    "lanes down to one": (job(12, 1, 0.3, -50, lanes=4), "half-band polyphase half-band"),
    "odd lanes both ways": (job(25, 19, 0.3, -45, lanes=3, out_lanes=2), "fractional"),
    "tuned lanes": (job(10, 13, 0.25, -40, tuning="10%", lanes=2, out_lanes=3), "fractional"),
    "twice, into lanes": (job(1, 2, 0.4, -55, out_lanes=2), "half-band"),
}


@pytest.fixture
def options_of(monkeypatch):
    """Gives a job's options, and leaves the search only the outlines with its stages."""

    def options_of(name):
        options, kinds = JOBS[name]

        def only_those(spec):
            return [o for o in outlines(spec) if [s.kind for s in o.sketches] == kinds.split()]

        monkeypatch.setattr(search, "outlines", only_those)
        return options

    return options_of


@pytest.mark.parametrize("name", JOBS)
def test_a_tone_in_the_band_comes_out_exactly_sampled(generate, icarus, options_of, name):
    core = generate(**(options := options_of(name)))
    facts, stages = core.manifest, core.manifest["stages"]
    assert [stage["kind"] for stage in stages] == JOBS[name][1].split()
    ratios = [Fraction(stage["ratio"]) for stage in stages]
    assert math.prod(ratios) == Fraction(options["output_rate"], options["sample_rate"])
    assert max(facts["response_error_db"], facts["aliasing_db"]) <= int(options["max_error"][:-2])
    assert core.error_bound_lsb < 1
    assert_true_delay(core, options, seed=1)


def peak_gain(block):
    return np.abs(block.design.weights).sum(axis=1).max()


@pytest.mark.slow
@pytest.mark.parametrize("name", JOBS)
def test_it_passes_the_bench_the_proof_and_the_lint(verified, options_of, name):
    core, result = verified(**options_of(name) | {"width": 16})
    assert result.measured_delay == pytest.approx(core.manifest["delay_offset"], rel=2e-3)
    # The stated figure counts a filter behind the fractional stage with its peak gain, and the
    # bench cannot see below the output's rounding.
    stated, one_lsb_db = core.manifest["aliasing_db"], 20 * math.log10(2**-15)
    slack_db = 12 + 20 * math.log10(math.prod(map(peak_gain, load(core.folder).behind)))
    assert stated - slack_db < result.measured_aliasing_db < max(stated, one_lsb_db) + 7
    assert hdlgen.prove(core.folder).failure is None


@pytest.mark.slow
@pytest.mark.parametrize("name", ["a comb", "doubled and tuned", "tuned lanes"])
def test_the_vhdl_is_the_same(generate, icarus, ghdl, options_of, name):
    assert_vhdl_matches(generate(**options_of(name), language="vhdl"))


@pytest.mark.parametrize(
    "options",
    [
        job(8, 1, 0.39, -70),
        job(3125, 96, 0.39, -70),
        job(320, 147, 0.44, -70, cycles_per_sample=60),
        job(160, 147, 0.4, -70, tuning="200ppm", cycles_per_sample=90),
    ],
    ids=lambda options: f"{options['sample_rate']} to {options['output_rate']}",
)
def test_no_tone_from_outside_lands_in_the_band_above_what_it_states(options):
    """A spectrum of the model's output, for tones all the way up to half the input's rate."""
    core = stored(**options | {"width": 22})
    step, edge, outputs = float(core.chain.steps.nominal), core.band.high, 512
    rng, window = np.random.default_rng(0), signal.windows.kaiser(outputs, 14)
    folds = rng.integers(1, max(2, step / 2), 5) / step + edge * rng.uniform(-1, 1, 5)
    tones = [
        f for f in (core.aliasing_at, min(1 / step - edge, 0.495), *folds) if 1.07 * edge < f <= 0.5
    ]
    rows = np.arange(core.chain.reach + math.ceil((outputs + 1) * step))
    controls = core.datapath.sequencer.controls_for(0, (len(rows), 1))
    levels = []
    for tone in tones:
        samples = np.rint(2**19 * np.cos(2 * np.pi * tone * rows)).astype(np.int64)[:, None]
        model = compiled_model(core.chain.datapaths, no_progress)
        output = model.process(samples, **controls)[-outputs:, 0]
        spectrum = np.abs(np.fft.rfft(output * window, 16 * outputs)) / window.sum() * 2 / 2**19
        levels.append(spectrum[: math.ceil(edge * step * 16 * outputs) + 1].max())
    assert len(levels) >= 2
    # A fractional stage leaves many tones, and the stated figure is their peak together.
    slack_db = 1 if step.is_integer() else 20
    assert -slack_db < 20 * np.log10(max(levels)) - core.aliasing_db <= 0.1


def test_the_plotted_gain_is_that_of_a_tone_which_a_divider_folds(options_of):
    core = plan(Spec(**options_of("tuned behind dividers") | {"width": 24}))
    period = math.prod(int(sketch.steps.nominal) for sketch in core.sketches[:-1])
    tone, rows = 1 / period + 0.6 * core.band.high, np.arange(core.chain.reach + 4000)
    samples = np.rint(2**22 * np.cos(2 * np.pi * tone * rows)).astype(np.int64)[:, None]
    controls = core.datapath.sequencer.controls_for(0, samples.shape)
    output = python_model(*core.chain.datapaths).process(samples, **controls)[-300:]
    (plotted,) = core.response.gains(np.array([tone]))
    assert np.abs(output).max() == pytest.approx(2**22 * plotted, rel=0.05)


def test_the_loudest_input_overflows_no_link_and_keeps_the_bound(generate, icarus):
    """The whole chain is one FIR filter, so SciPy can give its exact output."""
    core = generate(**job(16, 1, 0.4, -60, width=8, out_width=10))
    taps = hdlgen.load(core.folder).coefficients().b()
    signs = np.r_[np.zeros(-(len(taps) - 1) % 16), taps[::-1]] >= 0
    samples = np.where(np.r_[signs, np.ones(15, bool), ~signs], 127, -128)
    exact = signal.upfirdn(taps, samples, down=16)[: -(-len(samples) // 16)]
    output = played(core, samples[:, None], {}).ravel()
    assert np.abs(exact).max() > 0.98 * 127.5 * np.abs(taps).sum() > 200
    assert np.abs(output - exact).max() <= core.error_bound_lsb < 1


@pytest.mark.parametrize("is_tuned", [False, True])
@pytest.mark.parametrize(
    ("ratio", "lanes", "out_lanes"), [("25/24", 8, 8), ("3/7", 2, 5), ("7/2", 3, 1)]
)
def test_lanes_keep_the_stated_times_in_any_blocks(ratio, lanes, out_lanes, is_tuned):
    steps, rng = Steps.around(Fraction(ratio), Fraction(is_tuned, 10)), np.random.default_rng(3)
    sequencer = PhaseSequencer(Fraction(ratio), 1 << 12, 2, None, lanes, out_lanes)
    sequencer = sequencer.with_steps(steps, steps)
    codes = np.rint(float(steps.nominal) * rng.uniform(0.91, 1.09, (200, 1)) * 2**32).astype(int)
    step, times = sequencer.steps.nominal, []
    beat = [lane * step for lane in range(out_lanes)]
    while beat[-1] < len(codes):
        times += [(math.floor(beat[-1]), time) for time in beat]
        if is_tuned:
            step = Fraction(int(codes[int(beat[-1] // lanes * lanes), 0]), 2**32)
        beat = [beat[-1] + (lane + 1) * step for lane in range(out_lanes)]

    sequence, found = sequencer.start(), []
    for start, stop in [(0, 1), (1, 1), (1, 30), (30, 37), (37, 200)]:
        due, wholes, fractions, _ = sequence(
            stop - start, {"step": codes[start:stop]} if is_tuned else {}
        )
        found += zip(
            due + start, (due + start - wholes[:, 0]) * 4096 + fractions[:, 0], strict=True
        )
    assert found == [(due, math.floor(time * 4096)) for due, time in times]


def test_a_chain_within_the_old_ratios_keeps_their_timing_rule(options_of):
    """Output k of each channel is due with its own input floor(t[k]), or after the last's."""
    core = stored(**options_of("doubled and tuned"))
    code = core.chain.side_ports[0].codes.max_code
    _, yields = core.chain.start_schedule()(60, {"step": np.full((60, 3), code)})
    counts = np.bincount([k * code >> 32 for k in range(80)])[:60]
    assert len(core.blocks) == 2
    assert yields.tolist() == [n for count in counts for n in (1, 1, 3 * count - 2)]


@pytest.mark.parametrize(
    ("options", "lanes"),
    [
        ({"clock": "250MHz"}, (8, 8)),
        ({"clock": "250MHz", "output_rate": "600MHz"}, (8, 4)),
        ({"clock": "2GHz", "output_rate": "6GHz"}, (1, 4)),
        ({"lanes": 8, "output_rate": "600MHz"}, (8, 3)),
        ({"output_rate": "6GHz"}, (1, 1)),
        ({"out_lanes": 3, "output_rate": "6GHz"}, (1, 3)),
    ],
)
def test_each_side_gets_lanes_that_keep_up(options, lanes):
    spec = Spec(
        **{"sample_rate": "2GHz", "output_rate": "1.92GHz"} | options, band=0.1, max_error=1e-3
    )
    assert (spec.lanes, spec.out_lanes) == lanes


def test_an_exact_ratio_builds_only_the_phases_that_it_uses():
    for options in ({}, {"band": 0.1, "max_error": "-60dB"}):
        core = plan(Spec(sample_rate=2, output_rate=1, **options))
        assert core.datapath.sequencer.fraction_count == 1


def test_slow_stages_share_their_multipliers(generate):
    core = generate(**job(8, 1, 0.39, -70, iq=True, width=16, device="xc7"))
    pairs = (core.manifest["stages"][-1]["taps"] + 1) // 4
    assert 0 < core.manifest["cost"]["dsps"] <= 8 < 2 * pairs
    assert core.manifest["cycles_per_sample"] == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sample_rate": 5000}, "the most is 4,096"),
        ({"output_rate": 500_000}, "the most is 4,096"),
        ({"band": None, "max_error": None}, "takes a chain"),
        ({"order": 7, "method": "lagrange"}, "leave out --order, and use --method auto"),
        ({"band": "0.4999Hz"}, "too many taps"),
        ({"band": "0.6Hz"}, "under half the lower rate"),
        ({"coef_bits": 3}, "--coef-bits"),
        ({"clock": 30, "lanes": 2}, "--lanes 4"),
        ({"output_rate": None, "delay": 20, "out_lanes": 2, "band": 0.1}, "use --lanes 2"),
    ],
)
def test_a_refusal_names_a_value_that_works(options, message):
    options = job(100, 1, 0.3, -50) | options
    with pytest.raises(RequestError, match=message) as refusal:
        plan(Spec(**options))
    advised = following(str(refusal.value), options)
    Spec(**advised | ({"band": "0.3Hz"} if "4,096" in message else {}))
    if "4,096" not in message:
        assert plan(Spec(**advised)).budget.error_bound_lsb < 1


@pytest.mark.slow
@pytest.mark.parametrize("ratio", [4096, Fraction(1, 4096), Fraction(40009, 10)], ids=str)
def test_the_largest_ratios_meet_their_budget(ratio):
    core = plan(Spec(**job(*Fraction(ratio).as_integer_ratio(), 0.35, -60)))
    assert max(core.deviation.response_db, core.aliasing_db) <= -60
    assert core.chain.steps.nominal == ratio


@pytest.mark.parametrize(
    "name",
    [
        "a comb",
        "a fraction in the middle",
        pytest.param("doubled and tuned", marks=pytest.mark.slow),
    ],
)
def test_a_chain_too_long_to_play_is_checked_block_by_block(
    generate, options_of, monkeypatch, name
):
    monkeypatch.setattr(self_check, "_WORK_IN_A_SECOND", 0)
    compare, wholes = self_check._compare, []

    def counting(*arguments, is_whole=True):
        wholes.append(is_whole)
        compare(*arguments, is_whole=is_whole)

    monkeypatch.setattr(self_check, "_compare", counting)
    stages = generate(**options_of(name)).manifest["stages"]
    assert wholes == [True, *[False] * len(stages)]


def test_faint_aliases_are_still_stated(generate):
    core = generate(**job(2, 1, 0.2, -155, width=24))
    datasheet = (core.folder / "README.md").read_text()
    assert f"at most {core.manifest['aliasing_db']:.2f} dB of any tone" in datasheet


def test_a_core_that_aliases_more_than_it_states_fails(generate, icarus):
    core = generate(**job(2, 1, 0.3, -35))
    facts = dict(core.manifest, aliasing_db=core.manifest["aliasing_db"] - 3)
    (core.folder / "core.json").write_text(json.dumps(facts))
    assert "the aliasing is" in hdlgen.simulate(core.folder, simulator="icarus").failure


@pytest.mark.slow
def test_the_proof_finds_a_fault_in_a_later_stage(generate, options_of):
    core = generate(**options_of("half-bands"))
    text, count = re.subn(
        r"(b2_held_last <= )b1_link1_last", r"\g<1>1'b0", core.verilog.read_text()
    )
    core.verilog.write_text(text)
    assert count == 1
    assert "in stage 2, counterexample" in hdlgen.prove(core.folder).failure


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda facts: facts["blocks_ahead"].pop(0), "input_width|output_fraction_bits"),
        (
            lambda facts: facts["blocks_ahead"][0]["datapath"].update(output_width=9),
            "take the samples",
        ),
        (lambda facts: facts["blocks_ahead"][0]["hardware"].update(kernel_form="comb"), "comb"),
        (lambda facts: facts.update(out_lanes=2), "out_lanes"),
    ],
)
def test_a_damaged_chain_is_refused(generate, options_of, change, fault):
    facts = json.loads(json.dumps(generate(**options_of("half-bands") | {"width": 32}).manifest))
    interpret(facts)
    change(facts)
    with pytest.raises(ValueError, match=fault):
        interpret(facts)


def test_the_model_gives_the_same_in_any_blocks_and_flushes_a_constant_whole(generate, options_of):
    core = generate(**options_of("lanes down to one"))
    samples = np.random.default_rng(1).integers(-900, 900, 700)
    model, stored_core = hdlgen.load(core.folder).model(), load(core.folder)
    pieces = [model.process(part) for part in np.split(samples, [1, 2, 50, 333])]
    whole = python_model(*stored_core.chain.datapaths).process(samples[:, None]).ravel()
    assert np.concatenate(pieces).tolist() == whole.tolist()
    settled = model.process(np.full(stored_core.settling_samples + 24, 77))
    assert settled[-1] == 77
    assert len(model.flush()) >= core.manifest["delay_offset"] // 12
    assert not model.process(np.zeros(48, int)).any()


def test_the_datasheet_shows_the_plan_and_what_lies_above_the_band(generate, options_of):
    core = generate(**options_of("a fraction in the middle"))
    text = (core.folder / "README.md").read_text()
    for number, stage in enumerate(core.manifest["stages"], start=1):
        assert re.search(rf"\| Stage {number} \| .* of {stage['taps']} taps", text)
    assert "| Above the band | up to 73.5 Hz the gain is at most 0.0 dB and ends at -6 dB" in text
