"""`--tail` and `flush` give what a signal padded by hand gives, and leave nothing behind."""

import json
from pathlib import Path

import numpy as np
import pytest
from fxpmath import Fxp

import hdlgen
from hdlgen.commands.load import CoreModel
from hdlgen.fixed.model import python_model
from hdlgen.signals import recording
from hdlgen.signals.of_kind import reference
from hdlgen.signals.recording import Recording
from tests.stored import stored

ROWS, PADDING = 23, 1500
FALLING = np.r_[np.full(ROWS - 1, 30.5), 2.25]
RISING = np.r_[np.full(ROWS - 1, 2.25), 30.5]
RUN_TIME = {"max_delay": 32, "delay_bits": 4}
CASES = {
    "FIR": ({"delay": 20.3, "method": "lagrange"}, {}),
    "all-pass": ({"delay": 1.1, "order": 2}, {}),
    "for each channel": ({"delay": "2.3,40.6", "channels": 2}, {}),
    "run-time": (RUN_TIME, {"delay": RISING}),
    "glide down": (RUN_TIME | {"glide": 0.05, "method": "lagrange"}, {"delay": FALLING}),
    "glide up": (RUN_TIME | {"glide": 0.5}, {"delay": RISING}),
    "lanes": (RUN_TIME | {"lanes": 4, "method": "lagrange"}, {"delay": np.full(ROWS, 9.5)}),
    "unsigned I and Q": ({"delay": 4.5, "iq": True, "unsigned": True}, {}),
    "fewer outputs": ({"sample_rate": 3, "output_rate": 2}, {}),
    "tuned": (
        {"sample_rate": 1, "output_rate": 2, "tuning": "20%"},
        {"step": np.linspace(0.45, 0.55, ROWS)},
    ),
    "never settles": ({"delay": 1.1, "order": 2, "guard_bits": 0}, {}),
    "run-time, never settles": (RUN_TIME | {"guard_bits": 0}, {"delay": RISING}),
}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("case", CASES)
def test_every_kind_of_core_gives_up_its_signal(case, monkeypatch):
    monkeypatch.setattr(recording, "BLOCK_SAMPLES", 10)
    options, sides = CASES[case]
    core = stored(**options)
    datapath, zero = core.datapath, core.interface.input.zero_code
    assert (core.settling_samples is None) == ("never settles" in case)
    signal = np.random.default_rng(0).choice([-12000, 12000], (ROWS, datapath.columns))

    def opened(padding, **more):
        np.save("in.npy", np.pad(signal, [(0, padding), (0, 0)]) + zero)
        for port, values in sides.items():
            np.save(f"{port}.npy", np.pad(values, (0, padding), "edge"))
        return Recording(core, "in.npy", **{port: f"{port}.npy" for port in sides}, **more)

    samples, controls = opened(PADDING).whole()
    padded = python_model(datapath).process(samples, **controls)
    exact = reference(core).process(samples, **controls)

    model, blocks = python_model(datapath), list(opened(0, tail=True).blocks())
    output = np.concatenate([model.process(block.samples, **block.controls) for block in blocks])
    assert all(len(block.samples) % core.lanes == 0 for block in blocks[:-1])
    assert len(output) < len(padded) / 2
    assert (output == padded[: len(output)]).all()
    if core.settling_samples is None:
        assert np.abs(exact[len(output) :]).max() < 0.1
    else:
        assert not padded[len(output) :].any()

    def as_given(words):
        codes = words + zero
        return (codes[:, ::2] + 1j * codes[:, 1::2] if datapath.is_iq else codes).ravel()

    loaded = CoreModel(core)
    parts = loaded.process(as_given(signal), **sides), loaded.flush()
    assert np.concatenate(parts).tolist() == as_given(output).tolist()


def test_the_tail_is_as_long_as_the_delay_in_use():
    model = CoreModel(stored(max_delay=5000, method="lagrange", order=1))
    assert model.process([400], delay=2.25).tolist() == [0]
    assert model.flush().tolist() == [0, 300, 100]


def test_flush_keeps_the_kind_of_array_and_is_empty_with_no_signal():
    model = CoreModel(stored(delay=2, channels=2))
    assert model.flush().shape == (0, 2)
    model.process(np.array([[5, 6]], np.int16))
    model.process(np.zeros((0, 2), np.int16))
    tail = model.flush()
    assert (tail.dtype, tail[:2].tolist()) == (np.int16, [[0, 0], [5, 6]])
    assert model.flush().shape == (0, 2)
    model.process(Fxp([[0.5, -0.25]], True, 16, 15))
    assert model.flush()()[1].tolist() == [0.5, -0.25]


@pytest.mark.parametrize(
    "command",
    ["filter", *(pytest.param(c, marks=pytest.mark.slow) for c in ("simulate", "simulate --fast"))],
)
def test_a_command_gives_the_tail_and_counts_what_saturates_in_it(cli, generate, command):
    # Halfway, a cubic has the taps -1/16, 9/16, 9/16, -1/16.
    core = generate(delay=4.5, method="lagrange", order=3, lanes=2)
    Path("in.log").write_text("0\n32000\n32000\n")
    files = ["--input", "in.log", "--format", "txt", "--output", "out.txt"]
    result = cli(*command.split(), core.folder, *files, "--tail", "--json")
    assert np.trim_zeros(np.loadtxt("out.txt"), "b").tolist() == [
        *(0, 0, 0, 0, -2000, 16000, 32767, 16000, -2000)
    ]
    assert json.loads(result.stdout)["saturated_samples"] == 1
    assert "--out-width 17" in result.stderr


def test_a_tail_needs_a_recording(generate):
    with pytest.raises(hdlgen.RequestError, match="--tail needs a recording"):
        hdlgen.simulate(generate(delay=1).folder, tail=True)
