"""A kind and a side port need one folder, and one line to register it."""

import numpy as np
import pytest

import hdlgen
from hdlgen.spec import kind

TOY = {"min_delay": 3.3, "max_delay": 7.6, "method": "lagrange", "name": "toy"}


@pytest.fixture
def toy(monkeypatch, tmp_path):
    monkeypatch.setattr(kind, "KINDS", ["tests.kinds.two_delays:TwoDelays", *kind.KINDS])
    return hdlgen.generate(hdlgen.Spec(**TOY, out=tmp_path))


def test_the_model_the_commands_and_the_datasheet_take_its_port(toy, cli, tmp_path):
    ramp = 10 * np.arange(40, dtype=np.int16)
    picks = np.arange(40) % 2
    output = hdlgen.load(toy.folder).model().process(ramp, pick=picks)
    assert (output[20:] == (ramp - np.where(picks, 76, 33))[20:]).all()

    np.save(tmp_path / "in.npy", ramp)
    result = cli("filter", toy.folder, "--input", "in.npy", "--output", "out.npy", "--pick", 1)
    assert "1; 0 clamped" in result.stdout
    assert np.load(tmp_path / "out.npy")[-1] == 390 - 76
    assert "| `pick` | input | 1 | It picks" in (toy.folder / "README.md").read_text()


def test_it_states_its_delays_and_refuses_another_kinds_option(toy):
    assert "| Delay | 3.3 to 7.6 samples |" in (toy.folder / "README.md").read_text()
    with pytest.raises(hdlgen.RequestError, match="--output-rate makes a resampler"):
        hdlgen.Spec(**TOY, sample_rate=48000, output_rate=44100)


@pytest.mark.slow
def test_the_bench_moves_its_port(toy, icarus):
    result = hdlgen.simulate(toy.folder, simulator="icarus")
    assert result.passed, result.failure
    assert "picks at random" in [stimulus.name for stimulus in result.stimuli]


@pytest.mark.slow
def test_its_port_can_be_a_register(toy, icarus, tmp_path):
    core = hdlgen.generate(hdlgen.Spec(**TOY, registers=True, out=tmp_path))
    assert core.manifest["registers"]["pick_0"] == 0x20
    assert "toy_pick_code(double pick)" in (core.folder / "toy.h").read_text()
    assert hdlgen.simulate(core, simulator="icarus").failure is None
