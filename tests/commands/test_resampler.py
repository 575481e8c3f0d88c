"""Resamplers: the delivered Verilog, against tones that are sampled exactly."""

import json
import math
import re
from fractions import Fraction

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from hdlgen import RequestError, Spec, filter, simulate
from hdlgen.kinds.resampler.sequencer import PhaseSequencer
from hdlgen.planning.core import plan
from hdlgen.spec.steps import Steps
from tests.marking import slow_but

SMALL = {"sample_rate": 12, "width": 10}
CORES = {
    "up, by a ratio that is no binary fraction": SMALL | {"output_rate": 13, "optimize": "speed"},
    "down, with channels on one multiplier": SMALL
    | {"output_rate": 7, "channels": 3, "cycles_per_sample": 4, "unsigned": True},
    "tuned both ways, with an accumulator": SMALL
    | {"output_rate": 12, "tuning": "20%", "band": 0.2, "max_error": "-45dB", "channels": 2}
    | {"cycles_per_sample": 9},
    "to half": SMALL | {"output_rate": 6, "band": 0.15, "max_error": "-40dB"},
    "256 times": SMALL | {"output_rate": 12 * 256, "order": 1},
    "five parts in a million": {"sample_rate": "48kHz", "output_rate": "48000.24Hz", "iq": True},
    "tuned, nine channels, for speed": SMALL
    | {"output_rate": 30, "tuning": "200ppm", "channels": 9, "optimize": "speed"},
    "tuned below half, for speed": SMALL | {"output_rate": 6, "tuning": "5%", "optimize": "speed"},
    "an order with no budget": SMALL
    | {"output_rate": 17, "method": "fir", "order": 9, "band": 0.3},
    "a timing loop": {"sample_rate": "4MHz", "output_rate": "4MHz", "tuning": "2%", "iq": True}
    | {"band": "1.35MHz", "max_error": "-50dB"},
}
QUICK = ["up, by a ratio that is no binary fraction", "down, with channels on one multiplier"]


@pytest.mark.parametrize("name", slow_but(QUICK, CORES))
def test_on_verilator(verified, name):
    """The bench also holds the faster side to a beat in every slot, and `tlast` to its place."""
    core, result = verified(**CORES[name])
    assert result.measured_delay == pytest.approx(core.manifest["delay_offset"], abs=0.03)


def through_verilog(core, folder, samples, **options):
    np.save(folder / "in.npy", np.rint(samples).astype(np.int64))
    files = {"input": folder / "in.npy", "output": folder / "out.npy"}
    assert simulate(core.folder, fast=True, **files, **options).failure is None
    return np.load(folder / "out.npy")


def tones(frequencies, times):
    """A column for each."""
    return 30000 * np.cos(2 * np.pi * np.outer(times, frequencies))


@pytest.mark.parametrize(
    "options",
    [
        {"output_rate": 60},
        pytest.param({"output_rate": 131}, marks=pytest.mark.slow),
        pytest.param({"output_rate": 70, "tuning": "3%"}, marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_tones_in_the_band_come_out_exactly_sampled_and_no_other_lands_in_it(
    generate, tmp_path, options
):
    inside, outside = [0.01, 0.13, 0.2], [0.21, 0.33, 0.401, 0.45, 0.499]
    core = generate(sample_rate=100, band=0.2, max_error="-60dB", channels=8, **options)
    step = 100 / options["output_rate"] * (1.029 if "tuning" in options else 1)
    held = {"step": step} if "tuning" in options else {}
    output = through_verilog(core, tmp_path, tones(inside + outside, np.arange(3000)), **held)
    assert len(output) == math.ceil(round(3000 / step, 6))
    times = np.arange(len(output)) * step - core.manifest["delay_offset"]
    assert np.abs(output[:, :3] - tones(inside, times))[50:].max() < 30 + 2

    window = signal.get_window(("kaiser", 16), len(output) - 50)
    spectra = np.abs(np.fft.rfft(output[50:, 3:].T * window, 1 << 15)) * 2 / window.sum()
    in_band = np.fft.rfftfreq(1 << 15, step) <= 0.2
    assert spectra[:, in_band].max() < 30
    assert spectra[0].max() > 20000


@pytest.mark.slow
def test_without_a_budget_a_tone_does_alias_and_the_core_says_how_much(generate, tmp_path):
    core = generate(sample_rate=100, output_rate=60, band=0.2)
    stated = float(re.search(r"Aliasing: +at most (\S+) dB", core.verilog.read_text())[1])
    output = through_verilog(core, tmp_path, tones([0.41], np.arange(1000)))
    assert stated - 3 < 20 * np.log10(np.abs(output[9:]).max() / 30000) <= stated


@pytest.mark.slow
def test_a_real_recording_comes_out_as_from_scipy(generate, recordings, tmp_path):
    recording = soundfile.read(recordings / "picsat.wav", dtype="int16")[0][:40000]
    limited = signal.lfilter(signal.firwin(301, 0.56, window=("kaiser", 11)), 1, recording)
    samples = np.rint(limited * 20000 / np.abs(limited).max())
    core = generate(sample_rate="48kHz", output_rate="44.1kHz", band="14.4kHz", max_error="-75dB")
    output = through_verilog(core, tmp_path, samples)
    late = np.pad(samples, (core.manifest["delay_offset"], 0))
    long_filter = signal.firwin(160 * 60 + 1, 1 / 160, window=("kaiser", 13))
    expected = signal.resample_poly(late, 147, 160, window=long_filter)[: len(output)]
    assert len(output) == 40000 * 147 // 160
    error = (output - expected)[:-100]
    assert error.std() < 10 ** (-75 / 20) * expected.std() + 0.5
    assert np.abs(error).max() < 10 ** (-75 / 20) * 20000 + 2


@pytest.mark.slow
def test_after_ten_million_samples_the_count_is_exact(generate, tmp_path):
    """The phase has 16 bits, and 83000/90001 is no multiple of the last of them."""
    core = generate(
        sample_rate="83MHz", output_rate="90.001MHz", order=1, width=8, multipliers="logic"
    )
    assert core.manifest["datapath"]["sequencer"]["phases"] == 1 << 16
    output = through_verilog(core, tmp_path, np.arange(10**7) % 83)
    assert len(output) == 10_843_494 == math.ceil(Fraction(90001, 83000) * 10**7)
    np.testing.assert_array_equal(output[9:9999], output[90001 * 120 :][9:9999])


@settings(max_examples=40)
@given(
    st.fractions(Fraction(1, 5), 2, max_denominator=40),
    st.lists(st.integers(0, 9), min_size=1, max_size=6),
    st.booleans(),
)
def test_the_sequencer_keeps_the_stated_times_in_any_blocks(ratio, blocks, is_tuned):
    steps = Steps.around(ratio, Fraction(is_tuned, 4))
    sequencer = PhaseSequencer(ratio, 64, 2).with_steps(steps, steps)
    codes = np.random.default_rng(0).integers(0, 3 << 32, (sum(blocks), 2))
    time, expected = Fraction(0), []
    while time < len(codes):
        expected.append((int(time), int(time % 1 * 64)))
        _, shortest, longest = sequencer.steps
        time += min(max(Fraction(int(codes[int(time), 0]), 1 << 32), shortest), longest)
    sequence, found, start = sequencer.start(), [], 0
    for rows in blocks:
        due, _, fractions, _ = sequence(rows, {"step": codes[start : start + rows]})
        found += zip((start + due).tolist(), fractions.ravel().tolist(), strict=True)
        start += rows
    assert found == expected


def test_a_wav_file_gets_the_new_rate(cli, generate, tmp_path):
    core = generate(sample_rate="44.1kHz", output_rate="48kHz", tuning="1%")
    assert (core.manifest["step_bits"], core.manifest["step_width"]) == (32, 32)
    soundfile.write("in.wav", np.zeros(4410, np.int16), 44100)
    np.save("steps.npy", np.full(4410, 2.0))
    files = ["--input", "in.wav", "--output", "out.wav", "--json"]
    for step, rate, frames, clamped in [
        ([], 48000, 4801, 0),
        (["--step", "47.9kHz"], 47900, 4791, 0),
        (["--step", "steps.npy"], 48000, 4753, 4410),
    ]:
        report = json.loads(cli("filter", core.folder, *files, *step).stdout)
        written = soundfile.info("out.wav")
        assert (written.samplerate, report["clamped_steps"]) == (rate, clamped)
        assert written.frames in (frames - 1, frames)  # The port's last bit may be rounded up.


@pytest.mark.parametrize(
    ("options", "given", "message"),
    [
        ({}, {"step": 1}, "has no step port"),
        ({}, {"delay": 1}, "has no delay port"),
        ({"tuning": "1%"}, {"step": "fast"}, "neither a step"),
        ({"tuning": "1%"}, {"step": "0Hz"}, "neither a step"),
    ],
)
def test_a_value_for_no_port_is_refused(generate, tmp_path, options, given, message):
    core = generate(sample_rate=1, output_rate=2, order=1, **options)
    np.save(tmp_path / "in.npy", [1, 2])
    with pytest.raises(RequestError, match=message):
        filter(core.folder, input=tmp_path / "in.npy", output=tmp_path / "out.npy", **given)


@pytest.mark.slow
def test_a_budget_with_more_phases_than_are_worked_out_holds_at_all_of_them():
    core = plan(
        Spec(
            sample_rate=1,
            output_rate=1,
            tuning="1%",
            band=0.2,
            max_error="-60dB",
            multipliers="dsp",
        )
    )
    design = core.design
    assert design.is_sampled
    fractions, frequencies = np.arange(design.fraction_count), np.linspace(0, 0.2, 101)
    weights, lags = design.weights_at(fractions), np.arange(design.tap_count)
    response = weights @ np.exp(-2j * np.pi * np.outer(lags, frequencies))
    for late in (0, 1):
        delays = core.delay_offset - (fractions + late) / len(fractions)
        true = np.exp(-2j * np.pi * np.outer(delays, frequencies))
        assert np.abs(response - true).max() <= core.deviation.response <= 1e-3


def test_a_core_that_is_worse_than_it_states_fails(generate, icarus):
    core = generate(sample_rate=3, output_rate=4, order=1, width=10)
    path = core.folder / "core.json"
    path.write_text(
        json.dumps(core.manifest | {"response_error_db": core.manifest["response_error_db"] - 3})
    )
    assert "but the core states" in simulate(core.folder, simulator="icarus").failure


def test_the_datasheet_plots_the_stop_band(generate):
    core = generate(sample_rate=4, output_rate=5, band=0.2, max_error="-40dB")
    gain = (core.folder / "response.svg").read_text().split("<g transform")[1]
    levels = {
        float(y): float(db) for y, db in re.findall(r'y="([\d.]+)" dy="4"[^>]*>([^<]+)', gain)
    }
    points = re.findall(r'points="([^"]+)', gain)[1].split()
    x, y = np.array([point.split(",") for point in points], float).T
    frequencies, db = 2.5 * x / x.max(), np.interp(y, list(levels), list(levels.values()))
    assert np.abs(db[frequencies < 0.2]).max() < 0.2
    assert db[frequencies > 0.8].max() < -40


def test_a_missed_band_names_a_command_that_works(cli):
    warning = cli("generate --sample-rate 4 --output-rate 3 --band 0.2 --name a").stderr
    command = re.search(r"use: hdlgen (.*)", " ".join(warning.split()))[1]
    assert json.loads(cli(f"{command} --json").stdout)["response_error_db"] <= -60


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sample_rate": None}, "--output-rate needs the input's"),
        ({"output_rate": "49kHz", "sample_rate": "100kHz"}, "add --band 20kHz --max-error"),
        ({"output_rate": "200MHz"}, "use --output-rate 196608000Hz"),
        ({"output_rate": "48kHz"}, "add --tuning"),
        ({"output_rate": "48000.0000000001Hz"}, "fewer digits"),
        ({"band": "22.1kHz"}, "under half the lower rate, which is 22.05 kHz"),
        ({"band": "22.05kHz", "max_error": "-20dB"}, "under half the lower rate"),
        ({"band": "0.1:0.2", "method": "fir"}, "starts at DC"),
        ({"order": 4}, "use --order 5"),
        ({"method": "thiran"}, "use --method lagrange or fir"),
        ({"delay": 2}, "--output-rate does not work with --delay"),
        ({"out_lanes": 2, "channels": 3}, "--out-lanes does not work with --channels"),
        ({"clock": "40kHz", "lanes": 1}, "--lanes 2"),
        ({"max_delay_error": 0.1}, "budget is --max-error"),
        ({"tuning": "30%"}, "up to 25%"),
        ({"tuning": "2%", "name": "step"}, "that of a port"),
        ({"output_rate": None, "delay": 2, "tuning": "2%"}, "--tuning is for a resampler"),
        ({"band": 0.3, "max_error": "-60dB", "order": 3}, "The best that can be met"),
    ],
)
def test_what_cannot_work_is_refused_with_what_would(options, message):
    with pytest.raises(RequestError, match=message):
        plan(Spec(**{"sample_rate": "48kHz", "output_rate": "44.1kHz"} | options))


@pytest.mark.slow
def test_a_narrow_transition_band_gets_more_taps_than_a_delay_would_need():
    """A delay needs few taps for so loose a budget, and a stop band just past the band many."""
    core = plan(Spec(sample_rate=48, output_rate=32, band=15.9 / 48, max_error="-12.1dB"))
    assert max(core.deviation.response_db, core.aliasing_db) <= -12.1
