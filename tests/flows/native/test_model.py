"""The compiled model equals the one that defines the arithmetic, whatever the blocks."""

import os
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given, reject, settings
from hypothesis import strategies as st

from hdlgen import RequestError
from hdlgen.fixed.formats import Format
from hdlgen.fixed.model import python_model
from hdlgen.flows.native.model import compiled_model, fastest_model
from hdlgen.flows.native.source import WIDEST_WORD
from hdlgen.progress import no_progress
from hdlgen.signals.of_kind import reference
from hdlgen.spec import Rounding
from tests import modelling
from tests.stored import stored
from tests.strategies import (
    combinations,
    family_options,
    optimizations,
    run_time_options,
    thiran_options,
)

ROWS = 300
OVERRIDES = st.fixed_dictionaries(
    {"channels": st.sampled_from([1, 1, 3])},
    optional={
        "rounding": st.sampled_from(Rounding),
        "coef_bits": st.integers(8, 48),
        "guard_bits": st.integers(0, 40),
        "out_width": st.integers(32, 64),
    },
)
CORES = (
    st.one_of(
        st.tuples(thiran_options(4) | family_options(), optimizations() | OVERRIDES),
        st.tuples(run_time_options(), OVERRIDES),
    ).map(lambda parts: parts[0] | parts[1])
    | combinations()
)


def signal_for(datapath):
    """Noise, then random rails; and codes from all over the port."""
    rng, shape, format = np.random.default_rng(1), (ROWS, datapath.channels), datapath.input_format
    samples = rng.integers(format.lowest, format.highest, (ROWS, datapath.columns), endpoint=True)
    samples[ROWS // 2 :] = np.where(samples[ROWS // 2 :] < 0, format.lowest, format.highest)
    side_ports = datapath.sequencer.side_ports
    return samples, {
        port.name: rng.integers(0, 1 << port.codes.width, shape) for port in side_ports
    }


def in_blocks(model, samples, controls):
    spans = [slice(0, 1), slice(1, 1), slice(1, 4), slice(4, 170), slice(170, None)]
    blocks = [
        model.process(samples[span], **{port: values[span] for port, values in controls.items()})
        for span in spans
    ]
    return np.concatenate(blocks).ravel().tolist()


@settings(max_examples=25)
@given(CORES)
@example({"delay": 0})
@example({"sample_rate": 1, "output_rate": 1, "tuning": "20%", "channels": 2, "iq": True})
@example({"max_delay": 9, "method": "lagrange", "lanes": 3, "glide": 0.05, "iq": True})
@example({"delay": 200.3, "optimize": "speed"})
@example({"delay": 2.3, "width": 32, "coef_bits": 70, "guard_bits": 9})
@example({"max_delay": 9, "delay_bits": 12, "glide": 0.01, "channels": 2})
def test_any_core(options):
    try:
        core = stored.__wrapped__(**options)  # A list of delays cannot be a cache's key.
    except RequestError:
        reject()
    datapath = core.datapath
    samples, controls = signal_for(datapath)
    defining = python_model(datapath)
    expected = defining.process(samples, **controls).ravel().tolist()
    assert in_blocks(python_model(datapath), samples, controls) == expected
    if datapath.word_bits <= WIDEST_WORD:
        compiled = compiled_model([datapath], no_progress)
        assert in_blocks(compiled, samples, controls) == expected
        assert compiled.saturation == defining.saturation
    whole = reference(core).process(samples, **controls).ravel().tolist()
    # A tenth of the bound's last decimal.
    assert in_blocks(reference(core), samples, controls) == pytest.approx(whole, abs=1e-5, rel=0)


@pytest.mark.parametrize(
    "options",
    [
        {"delay": 300.3, "channels": 2},
        {"delay": 2.05, "order": 3, "section": "lattice", "guard_bits": 0, "rounding": "half-up"},
        {"max_delay": 200, "guard_bits": 0},
    ],
)
def test_skipping_through_a_silence_changes_no_bit(options):
    datapath = stored(**options).datapath
    samples, controls = signal_for(datapath)
    rows = np.arange(1501)
    samples = samples[rows % ROWS] * (rows % 500 < 20)[:, None]
    controls = {port: values[rows // 333] for port, values in controls.items()}
    every_step = compiled_model([datapath], no_progress).process(samples, **controls)
    assert (python_model(datapath).process(samples, **controls) == every_step).all()


def test_a_limit_cycle_that_saturates_is_counted_through_a_silence():
    wide = stored(delay=1.02, order=2, section="lattice", guard_bits=0, rounding="half-up").datapath
    samples = np.pad([[30000], [-7]], [(0, 3001), (0, 0)])
    unclamped = python_model(wide).process(samples)
    is_beyond = (unclamped < -8) | (unclamped > 7)
    assert is_beyond[-2:].all()
    narrow = replace(wide, output_format=Format(4))
    for model in python_model(narrow), compiled_model([narrow], no_progress):
        model.process(samples)
        assert model.saturation.samples == is_beyond.sum()


def test_a_word_that_is_too_wide_runs_in_python():
    datapath = stored(delay=2.3, coef_bits=200).datapath
    chosen, note = fastest_model([datapath], no_progress)
    samples, controls = signal_for(datapath)
    assert in_blocks(chosen, samples, controls) == modelling.run(datapath, samples.ravel())
    assert "C++ has 128" in note


def test_a_compiler_is_needed_only_once(tmp_path, monkeypatch):
    datapath, path = stored(delay=2.3).datapath, os.environ["PATH"]
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    notes = []
    for search_path in (str(tmp_path), path, str(tmp_path)):
        monkeypatch.setenv("PATH", search_path)
        notes.append(fastest_model([datapath], no_progress)[1])
    assert "apt install g++" in notes[0]
    assert notes[1:] == [None, None]


def test_a_cache_that_cannot_be_written_is_done_without(monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", os.devnull)
    assert fastest_model([stored(delay=2.3).datapath], no_progress)[1] is None


@pytest.mark.parametrize("coef_bits", [8, 70], ids=["64 bits", "128 bits"])
def test_only_outputs_that_were_clamped_count_as_saturated(coef_bits):
    datapath = stored(delay=1.5, method="lagrange", order=3, coef_bits=coef_bits).datapath
    # A constant on a rail comes out on that rail, and is not clamped.
    samples = np.repeat([32767, -32768, 0, 32767, -32768], [9, 9, 99, 2, 2])
    exact = np.convolve(samples, [-1, 9, 9, -1])[: len(samples)] / 16
    beyond = np.count_nonzero((exact > 32768) | (exact < -32769))
    for model in python_model(datapath), compiled_model([datapath], no_progress):
        output = in_blocks(model, samples[:, None], {})
        assert (model.saturation.samples, model.saturation.needed_width) == (beyond, 17)
        assert 0 < beyond < output.count(32767) + output.count(-32768)
