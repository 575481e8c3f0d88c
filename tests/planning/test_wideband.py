"""A budget on the error against a true delay."""

import re
import shlex
from fractions import Fraction

import numpy as np
import pytest

from hdlgen import RequestError, Spec, design
from hdlgen.cli.parser import build_parser, spec_options
from hdlgen.kinds.run_time_delay.transient import moving_errors
from hdlgen.planning.core import plan
from tests import modelling
from tests.filters.test_minimax import error_db
from tests.strategies import FORMS, SECOND_ORDER


def reached_db(core):
    transfer = core.sized.realisation.transfer
    return error_db(transfer.b, transfer.a, core.design.filter_delay, core.band)


def complex_tone_errors(core, frequency, codes, lead=150):
    """Of the model, against the true delay of each code, as a share of the amplitude."""
    n, amplitude = np.arange(len(codes)), 2 ** (core.spec.width - 3)
    tone = amplitude * np.exp(2j * np.pi * frequency * n)
    real, imaginary = (
        modelling.run(core.datapath, np.rint(x), codes) for x in (tone.real, tone.imag)
    )
    delays = core.delay_offset + np.array(codes) / 2**core.spec.port_fraction_bits
    true = tone * np.exp(-2j * np.pi * frequency * delays)
    return np.abs(real + 1j * np.array(imaginary) - true)[lead:] / amplitude


@pytest.mark.parametrize(
    ("budget", "width", "share"), [("-60dB", 16, 1e-3), (0.001, 16, 1e-3), ("1LSB", 12, 2**-11)]
)
def test_the_forms_of_a_budget(budget, width, share):
    spec = Spec(delay=9.3, band=0.25, max_error=budget, width=width)
    assert spec.method == "auto"
    assert spec.response_budget == pytest.approx(share)


def test_thiran_stays_the_default_without_a_budget():
    assert plan(Spec(delay=9.3, band=0.25)).method == "thiran"


@pytest.mark.parametrize("section", [*SECOND_ORDER, *FORMS])
def test_the_minimax_allpass_comes_in_every_section(section):
    core = plan(Spec(delay=9.6, band=0.3, max_error="-60dB", method="allpass", section=section))
    assert core.structure[0].name == section
    assert reached_db(core) <= core.deviation.response_db <= -60
    assert core.deviation.response_db < reached_db(core) + 0.05
    assert core.sized.budget.error_bound_lsb < 1


@pytest.mark.parametrize("band", [(0, 0.3), (0.15, 0.35), (0.6, 0.9), (2.05, 2.3)])
def test_an_fir_takes_any_band_within_a_zone(band):
    core = plan(Spec(delay=20.3, band=band, max_error="-55dB", method="fir"))
    assert reached_db(core) <= -55
    assert np.abs(np.fft.rfft(np.array(core.design.b, float), 1024)).max() < 2.1
    assert (core.design.transfer.dc_gain == 1) == (band[0] == 0)


def test_the_family_follows_the_hardware():
    request = {"delay": 20.3, "band": 0.35, "max_error": "-50dB"}
    assert plan(Spec(**request, optimize="area")).method == "allpass"
    assert plan(Spec(**request, optimize="speed")).method == "fir"


def test_the_search_refits_a_flat_family_to_a_response_budget():
    core = plan(Spec(delay=5.3, band=0.2, max_error="-55dB", method="thiran"))
    assert reached_db(core) <= -55


@pytest.mark.parametrize("delay", [{"delay": 0.3}, {"max_delay": 2}])
def test_a_delay_that_is_too_short_suggests_relative(delay):
    request = {"band": 0.35, "max_error": "-50dB"} | delay
    with pytest.raises(RequestError, match=r"too short for this budget.*--relative") as refusal:
        plan(Spec(**request))
    core = plan(Spec(**request, relative=True))
    assert core.delay_offset > 0
    assert abs(int(re.search(r"about (\d+) more", str(refusal.value))[1]) - core.delay_offset) <= 1


@pytest.mark.parametrize("delay", ["-2.25", "0.006", "40.5"])
def test_relative_adds_the_fewest_whole_samples(delay):
    core = plan(Spec(delay=delay, relative=True, band=0.3, max_error="-60dB", method="fir"))
    assert core.design.delay == Fraction(delay) + core.delay_offset
    assert reached_db(core) <= -60
    assert (core.delay_offset == 0) == (delay == "40.5")
    assert not (core.delay_offset and core.design.bulk_delay)


@pytest.mark.parametrize(
    "options",
    [
        {"delay": 10.5, "sample_rate": "48kHz", "band": "20kHz"},
        {"delay": 0.3, "band": 0.25, "section": "MH1"},
        {"max_delay": 20, "band": 0.3, "method": "lagrange"},
    ],
)
def test_a_missed_band_draws_a_command_that_works(options):
    (warning,) = (w for w in plan(Spec(**options)).warnings if "response error" in w)
    words = shlex.split(warning.partition("use: hdlgen ")[2])
    core = plan(Spec(**spec_options(build_parser().parse_args(words))))
    assert core.deviation.response_db <= -60


def test_the_advice_for_a_band_up_to_nyquist_narrows_it():
    (warning,) = plan(Spec(delay=90.3, band=0.5)).warnings
    assert warning.endswith("hdlgen generate --delay 90.3 --band 0.475 --max-error -60dB")


@pytest.mark.parametrize("band", [0.5, (0.5, 0.8)])
def test_a_budget_up_to_nyquist_is_refused(band):
    with pytest.raises(RequestError, match="no filter can delay by a fraction"):
        plan(Spec(delay=40.3, band=band, max_error="-60dB"))


def test_a_band_that_is_met_draws_no_warning():
    assert plan(Spec(delay=2.3, band=0.1)).warnings == []


@pytest.mark.parametrize("delay", [0.001, 0.02, 2.3])
def test_the_usable_band_allows_less_error_than_the_delay(delay):
    result = design(Spec(delay=delay))
    omega = 2 * np.pi * result.usable_band.high
    b, a = (np.polyval(np.array(p, float)[::-1], np.exp(-1j * omega)) for p in (result.b, result.a))
    error = abs(np.angle(b / a * np.exp(1j * omega * delay))) / omega
    assert error == pytest.approx(min(0.01, delay / 10), rel=0.01)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"multipliers": "logic"},
        {"relative": True},
        {"method": "allpass"},
        {"method": "lagrange", "band": 0.1},
    ],
    ids=str,
)
def test_a_run_time_core_meets_its_budget_at_every_code(options):
    request = {"max_delay": 12, "band": 0.3, "max_error": "-50dB", "delay_bits": 5, "width": 20}
    core = plan(Spec(**request | options))
    assert core.method == options.get("method", "fir")
    port = core.datapath.sequencer
    errors = []
    for code in range(port.min_code, port.min_code + 33):
        impulse = modelling.run(core.datapath, [2**19 - 1] + [0] * 60, [code] * 61)
        delay = core.delay_offset + code / 32
        errors.append(error_db(np.array(impulse) / (2**19 - 1), [1], delay, core.band, 200))
    assert core.deviation.response_db <= -50
    assert max(errors) == pytest.approx(core.deviation.response_db, abs=0.1)


def test_a_run_time_core_takes_the_budgets_for_delay_and_gain():
    core = plan(
        Spec(max_delay=12, band=0.25, max_delay_error=0.002, max_gain_error=0.02, method="auto")
    )
    omega = 2 * np.pi * np.linspace(0.01, 0.25, 100)
    first = core.datapath.sequencer.min_code
    for code in range(first, first + 256, 15):
        impulse = np.array(modelling.run(core.datapath, [32767] + [0] * 15, [code] * 16)) / 32767
        ratio = np.exp(-1j * np.outer(omega, np.arange(16) - code / 256)) @ impulse
        # Rounding the impulse response to 16 bits takes the last 10%.
        assert np.abs(np.angle(ratio) / omega).max() < 0.0022
        assert np.abs(20 * np.log10(np.abs(ratio))).max() < 0.022


def test_farrow_or_a_table_whichever_suits_the_multipliers():
    """With many more taps, the rotator that a table needs would outweigh Farrow's adders."""
    request = {"max_delay": 20, "band": 0.3, "max_error": "-50dB"}
    forms = {m: plan(Spec(**request, multipliers=m)).structure[0].name for m in ("logic", "dsp")}
    assert forms == {"logic": "Farrow", "dsp": "table"}


@pytest.mark.parametrize("method", ["allpass", "fir"])
def test_the_errors_of_a_ramp_and_of_a_jump_are_what_the_model_shows(method):
    core = plan(Spec(max_delay=12, band=0.3, max_error="-60dB", method=method, width=24))
    port = core.datapath.sequencer
    stated = moving_errors(core.sized.realisation, port.last_index, core.band)
    rising = port.min_code + (2.56 * np.arange(201)).astype(int)
    ramps = [[way[0]] * 150 + list(way) for way in (rising, rising[::-1])]
    jumps = [
        [before] * 150 + [after] * 30
        for code in range(port.min_code, port.min_code + 256, 64)
        for before, after in [(code, code + 256), (code + 256, code)]
    ]
    for paths, stated_db in (ramps, stated.ramp_db), (jumps, stated.jump_db):
        seen = max(complex_tone_errors(core, f, p).max() for p in paths for f in (0.25, 0.3))
        assert stated_db - 2 < 20 * np.log10(seen) < stated_db + 0.1
    assert (stated.jump_db > -10) == (method == "allpass")
