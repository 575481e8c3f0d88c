"""Interpolated tables, and the accumulators whose taps share one interpolator."""

import json
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hdlgen import RequestError, Spec, load
from hdlgen.fixed.variables import CoefficientTable
from hdlgen.planning.core import plan

WORDS = st.integers(-(2**12), 2**12)
SHARED = {"band": 0.3, "cycles_per_sample": 30, "width": 12}
TUNED = SHARED | {"sample_rate": 1, "output_rate": 1, "tuning": "10%", "max_error": "-82dB"}
PORT = SHARED | {"method": "fir", "order": 9, "max_delay": 7, "delay_bits": 11}


def tables_of(core):
    return core.manifest["datapath"]["variables"].values()


@given(WORDS, WORDS, WORDS, st.integers(1, 6))
def test_a_curved_table_is_the_parabola_through_three_points(start, middle, end, low_bits):
    table = CoefficientTable((start,), (end - start,), low_bits, (2 * (start + end) - 4 * middle,))
    lows = np.arange(1 << low_bits)
    u, found = lows / 2**low_bits, table.mantissas(lows)
    lagrange = start * (2 * u - 1) * (u - 1) - middle * 4 * u * (u - 1) + end * u * (2 * u - 1)
    assert np.abs(found - lagrange).max() < 1
    assert np.abs(found - (start + (end - start) * u)).max() <= table.bulge + 0.5
    assert np.abs(found).max() < 2 ** (table.width - 1)


@pytest.mark.parametrize("options", [PORT, pytest.param(TUNED, marks=pytest.mark.slow)])
def test_parabolas_in_the_verilog(verified, options):
    core, _ = verified(**options)
    assert all(0 < len(table["bends"]) <= 64 for table in tables_of(core))
    assert core.manifest["hardware"]["turns"] == core.manifest["order"] + 1


def test_at_every_fraction_they_keep_a_full_scale_input_within_an_lsb():
    core = plan(Spec(**PORT | {"width": 24}))
    tables, bits = list(core.datapath.variables.values()), core.sized.realisation.coef_bits
    assert all(table.bends for table in tables)
    for fraction in range(0, 2048, 7):
        exact = core.design.transfer.at(Fraction(fraction, 2048) - Fraction(1, 2)).b
        taps = [Fraction(int(table.mantissas(np.array(fraction))), 2**bits) for table in tables]
        taps.append(1 - sum(taps))
        assert sum(abs(a - b) for a, b in zip(taps, exact, strict=True)) * 2**23 < 0.5


@pytest.mark.slow
def test_a_budget_holds_at_the_phases_that_are_not_worked_out():
    core = plan(Spec(**TUNED))
    design, frequencies = core.design, np.linspace(0, 0.3, 61)
    assert all(table.bends for table in core.datapath.variables.values())
    fractions, lags = np.arange(design.fraction_count), np.arange(design.tap_count)
    assert len(fractions) >= 64 * 2048
    response = design.weights_at(fractions) @ np.exp(-2j * np.pi * np.outer(lags, frequencies))
    for late in (0, 1):
        delays = core.delay_offset - (fractions + late) / len(fractions)
        true = np.exp(-2j * np.pi * np.outer(delays, frequencies))
        assert np.abs(response - true).max() <= core.deviation.response <= 10 ** (-82 / 20)
        late_by = np.angle(response / true)[:, 1:] / (2 * np.pi * frequencies[1:])
        assert np.abs(late_by).max() <= core.deviation.delay_samples


@pytest.mark.parametrize("options", [{"width": 8}, {"order": 7, "cycles_per_sample": 7}], ids=str)
def test_straight_lines_serve_for_as_long_as_they_fit_2048_words(options):
    """Eight taps in seven clocks take two multipliers, and so only four turns."""
    tables = plan(Spec(**PORT | options)).datapath.variables.values()
    assert all(table.slopes and not table.bends for table in tables)


def test_a_stored_table_that_lacks_a_bend_is_refused(generate):
    core = generate(**PORT)
    next(iter(tables_of(core)))["bends"].pop()
    (core.folder / "core.json").write_text(json.dumps(core.manifest))
    with pytest.raises(RequestError, match="does not cover every fraction"):
        load(core.folder)


def test_the_manifest_in_memory_is_the_one_on_disk(generate):
    core = generate(max_delay=4, delay_bits=2)
    assert core.manifest == json.loads((core.folder / "core.json").read_text())
