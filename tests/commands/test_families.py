"""Every family through the whole chain."""

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from hdlgen import Spec, design, simulate
from hdlgen.planning.core import plan
from hdlgen.structures.catalog import structure_names
from tests.both_languages import assert_vhdl_matches
from tests.fixed.test_contract import errors, hard_input
from tests.marking import slow_but
from tests.strategies import family_options

CORES = {
    "allpole": {"method": "allpole", "order": 3, "delay": 2.3, "section": "sos"},
    "allpole, looking ahead": {"method": "allpole", "delay": -0.2},
    "Zhang 1": {
        "method": "maxflat",
        "order": 8,
        "den_order": 4,
        "delay": 7.3,
        "no_split": True,
        "section": "sos",
    },
    "Zhang 2": {"method": "maxflat", "order": 7, "den_order": 3, "delay": 5.2, "section": "direct"},
    "Monzon A": {"method": "lagrange", "order": 8, "delay": 3.1, "section": "direct"},
    "Monzon L": {"method": "flat-delay", "order": 8, "delay": 3.1, "section": "transposed"},
    "mixed-flat, symmetric": {"method": "mixed-flat", "order": 7, "delay": 12.5},
    "centred": {"method": "lagrange", "order": 5, "center": 0.2, "delay": 4.3},
}


@pytest.mark.parametrize("name", slow_but(["Zhang 2", "centred"], CORES))
def test_on_verilator_with_a_real_recording(generate, lint, recordings, tmp_path, name):
    core = generate(**CORES[name])
    lint(core.verilog)
    result = simulate(core.folder, input=recordings / "ops_sat.wav", output=tmp_path / "out.wav")
    assert result.failure is None
    assert result.measured_delay == pytest.approx(CORES[name]["delay"], abs=2e-3)

    ideal = core.manifest["ideal"]
    samples, output = (
        soundfile.read(path, dtype="int16")[0]
        for path in (recordings / "ops_sat.wav", tmp_path / "out.wav")
    )
    expected = signal.lfilter([0] * ideal["bulk_delay"] + ideal["b"], ideal["a"], samples)
    assert np.abs(output - expected.clip(-32768, 32767)).max() <= core.error_bound_lsb < 1


@settings(max_examples=80)
@given(family_options(), st.integers(4, 32), st.integers(0, 1))
def test_the_accuracy_contract(options, width, choice):
    section = structure_names(design(Spec(**options)).transfer)[choice]
    core = plan(Spec(**options, width=width, section=section))
    worst = np.abs(errors(core, core.design.transfer, hard_input(core))).max()
    assert worst <= core.sized.budget.error_bound_lsb < 1
    assert core.settling_samples is not None


@pytest.mark.slow
@settings(max_examples=10)
@given(family_options(), st.integers(4, 32), st.integers(0, 1))
def test_any_family_lints_clean_and_passes_its_bench(
    generate, lint, icarus, ghdl, options, width, choice
):
    section = structure_names(design(Spec(**options)).transfer)[choice]
    core = generate(**options, width=width, section=section, language="vhdl")
    lint(core.verilog)
    assert simulate(core.folder, simulator="icarus").failure is None
    assert_vhdl_matches(core)
