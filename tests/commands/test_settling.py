"""With `--allow-settling`, a core may take a stated number of samples to follow a new delay."""

import numpy as np
import pytest

from hdlgen import RequestError, Spec, simulate
from hdlgen.fixed.model import python_model
from hdlgen.manifest.stored import load
from hdlgen.planning.core import plan
from hdlgen.signals.of_kind import reference
from tests.campaign.icarus import played

CUBIC = {"max_delay": 40, "method": "lagrange", "delay_bits": 3, "width": 10}
TWO_RATES = {"max_delay": 60, "min_delay": 30, "band": 0.4, "max_error": "-50dB", "width": 10}
CORES = {
    "cubic": CUBIC,
    "lanes": CUBIC | {"lanes": 3, "iq": True, "optimize": "speed"},
    "channels": CUBIC | {"channels": 9, "cycles_per_sample": 2},
    "two rates": TWO_RATES,
}
RESTS, REST_ROWS = 8, 48


def jumps_and_rests(datapath):
    rng, port = np.random.default_rng(0), datapath.sequencer
    codes = rng.integers(port.min_code, port.max_code + 1, (RESTS, datapath.channels))
    samples = rng.integers(-256, 256, (RESTS * REST_ROWS, datapath.columns))
    return samples, codes.repeat(REST_ROWS, axis=0)


@pytest.mark.parametrize("name", CORES)
def test_the_verilog_settles_to_what_a_delay_that_never_moved_gives(generate, name):
    core = generate(**CORES[name], allow_settling=True)
    datapath, order = load(core.folder).datapath, len(core.manifest["quantized"]["b"]) - 1
    assert bool(datapath.stored_filters) == (name == "two rates")
    assert order <= datapath.oldest_tap <= core.manifest["settling_samples"]
    assert f"**{datapath.oldest_tap} samples**" in (core.folder / "README.md").read_text()
    samples, codes = jumps_and_rests(datapath)
    output = played(core, samples, {"delay": codes})
    assert np.array_equal(output, python_model(datapath).process(samples, delay=codes))
    unsettled = 0
    for start in range(0, len(samples), REST_ROWS):
        held = np.broadcast_to(codes[start], codes.shape)
        differs = (output != python_model(datapath).process(samples, delay=held))[start:]
        assert not differs[datapath.oldest_tap : REST_ROWS].any()
        unsettled += differs[: datapath.oldest_tap].sum()
    assert unsettled


def test_the_reference_is_lagranges_cubic_through_the_spliced_signal(generate):
    stored = load(generate(**CUBIC, allow_settling=True).folder)
    samples, codes = jumps_and_rests(stored.datapath)
    rows, (wholes, eighths) = np.arange(len(samples)), np.divmod(codes[:, 0] - 8, 8)
    spliced = np.r_[0, 0, 0, np.where(rows >= wholes, samples[rows - wholes, 0], 0)]
    cubics = [np.polyfit(range(4), spliced[row : row + 4][::-1], 3) for row in rows]
    expected = [np.polyval(cubic, 1 + n / 8) for cubic, n in zip(cubics, eighths, strict=True)]
    model = reference(stored)
    blocks = zip(*(np.array_split(each, 37) for each in (samples, codes)), strict=True)
    output = np.concatenate([model.process(block, delay=delays) for block, delays in blocks])
    assert output[:, 0] == pytest.approx(expected, abs=1e-9)


def test_a_long_line_becomes_one_ram(generate):
    options = CUBIC | {"max_delay": 1100, "iq": True}
    cores = (generate(**options, allow_settling=allowed) for allowed in (False, True))
    banks, rams = (core.verilog.read_text().count("no_rw_check") for core in cores)
    assert banks >= 4, "a cubic reads four samples at once"
    assert rams == 1


@pytest.mark.parametrize(
    "options",
    [{"order": 7, "cycles_per_sample": 4}, {"cycles_per_sample": 5}, {"max_delay": 1.5}],
    ids=str,
)
def test_a_core_that_would_gain_nothing_still_follows_at_once(options):
    plain, allowed = (plan(Spec(**CUBIC | options, allow_settling=a)) for a in (False, True))
    assert allowed.hardware == plain.hardware


@pytest.mark.parametrize(
    ("options", "advice"),
    [({"delay": 2.3}, "use --max-delay"), (CUBIC | {"glide": 0.1}, "leave one out")],
)
def test_it_is_refused_where_it_has_no_meaning(options, advice):
    with pytest.raises(RequestError, match=f"--allow-settling.*{advice}"):
        Spec(**options, allow_settling=True)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["lagrange", "thiran"])
def test_simulate_plays_jumps_with_rests_between(generate, method):
    core = generate(**CUBIC | {"method": method, "channels": 2}, allow_settling=True)
    result = simulate(core.folder, fast=True)
    assert result.passed, result.failure
    assert "jumps and rests" in {stimulus.name for stimulus in result.stimuli}
