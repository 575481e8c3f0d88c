"""The delay port's resolution: what its step costs, and ports with many bits."""

import json

import numpy as np
import pytest

from hdlgen import RequestError, Spec
from hdlgen.planning.core import plan
from tests.campaign.advice import following
from tests.campaign.true_delay import assert_true_delay

WIDE = {"max_delay": 64, "band": 0.4, "max_error": "-60dB"}
NARROW = {"max_delay": 9, "band": 0.2, "max_error": "-50dB", "width": 16}


def halfway_error(bits, frequency):
    return abs(1 - np.exp(2j * np.pi * frequency / 2 ** (bits + 1)))


def test_a_port_that_is_too_coarse_for_the_budget_says_so(cli, tmp_path):
    result = cli("generate --max-delay 64 --band 0.4 --max-error -60dB --name fd")
    facts = json.loads((tmp_path / "rtl_out/fd/core.json").read_text())
    assert facts["step_error_db"] == pytest.approx(20 * np.log10(halfway_error(8, 0.4)), abs=0.01)
    assert "-46.18 dB for a delay halfway between two codes" in result.stdout
    assert "-46.2 dB" in result.stderr
    assert "--delay-bits auto, which takes 13" in result.stderr


@pytest.mark.parametrize(
    ("budget", "bits"),
    [({"max_error": "-50dB"}, 7), ({"max_delay_error": 0.001, "max_error": None}, 8)],
)
def test_the_warning_ends_with_the_first_bit_that_meets_the_budget(budget, bits):
    request = NARROW | budget | {"method": "fir"}
    (warning,) = plan(Spec(**request, delay_bits=bits)).warnings
    assert plan(Spec(**request, delay_bits=bits + 1)).warnings == []
    assert plan(Spec(**following(warning, request))).warnings == []


@pytest.mark.parametrize("decibels", [-20, -47, -60, -96, -128])
@pytest.mark.parametrize("band", ["0.01", "0.4", "4.1:4.4"])
def test_auto_takes_the_fewest_bits_for_a_quarter_of_the_budget(band, decibels):
    edge, quarter = float(band.split(":")[-1]), 10 ** (decibels / 20) / 4
    request = WIDE | {"band": band, "max_error": f"{decibels}dB", "delay_bits": "auto"}
    if halfway_error(24, edge) > quarter:
        with pytest.raises(RequestError, match="more than 24 bits") as refusal:
            Spec(**request)
        assert Spec(**following(str(refusal.value), request)).port_fraction_bits == 24
    else:
        bits = Spec(**request).port_fraction_bits
        assert halfway_error(bits, edge) <= quarter < halfway_error(bits - 1, edge)


def test_with_auto_the_verilog_meets_the_budget_at_any_delay(generate, icarus):
    core = generate(**NARROW, delay_bits="auto")
    facts = core.manifest
    assert (facts["delay_bits"], facts["spec"]["delay_bits"], core.warnings) == (10, "auto", [])
    total = sum(10 ** (facts[key] / 20) for key in ("response_error_db", "step_error_db"))
    assert total <= 10 ** (-50 / 20)
    assert_true_delay(core, NARROW | {"delay_bits": "auto"}, seed=0)


def test_with_auto_a_code_lies_within_half_a_step_of_the_longest_delay():
    port = plan(Spec(**NARROW | {"max_delay": 10.4999}, delay_bits="auto")).datapath.sequencer
    assert port.limits[1] == 10.5


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "order"),
    [
        ({"delay_bits": 13, "method": "lagrange", "band": 0.1, "max_error": "-49dB"}, 3),
        ({"delay_bits": 1, "band": "1.1:1.4", "max_error": "-40dB"}, 12),
    ],
)
def test_a_budget_that_is_only_just_met_keeps_its_released_range(options, order):
    assert plan(Spec(max_delay=16, **options)).datapath.sequencer.limits[0] == (order - 1) / 2


@pytest.mark.slow
def test_tables_that_would_be_too_long_are_refused():
    options = {"max_delay": 30, "method": "fir", "order": 15, "band": "7.6:7.9", "width": 32}
    with pytest.raises(RequestError, match="over 131,072 entries") as refusal:
        plan(Spec(**options, delay_bits=24))
    assert plan(Spec(**following(str(refusal.value), options))).sized.meets_contract


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"delay_bits": 25}, "from 0 to 24, or auto"),
        ({"delay_bits": "auto"}, "add --max-error -60dB --band 0.2"),
        ({"delay_bits": "auto", "max_delay": None, "delay": 3}, "is for a delay port"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(RequestError, match=message):
        Spec(**{"max_delay": 9} | options)


@pytest.mark.parametrize(
    "options",
    [
        {"method": "lagrange", "glide": 0.5, "relative": True},
        pytest.param({"method": "thiran", "width": 32}, marks=pytest.mark.slow),
        pytest.param(NARROW | {"cycles_per_sample": 9}, marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_a_port_of_24_bits_passes_its_bench(verified, options):
    core, _ = verified(**{"max_delay": 9, "delay_bits": 24} | options)
    assert core.manifest["delay_width"] == 28


def test_a_glide_that_is_faster_than_any_range_is_a_jump(generate, icarus):
    options = {"max_delay": 6, "method": "lagrange", "order": 1, "lanes": 2, "width": 16}
    options |= {"glide": 1048576, "delay_bits": 16}
    assert_true_delay(generate(**options), options, seed=0)


def every_fraction(core):
    """Gives the weights of the taps and the past outputs, from the integers in the tables."""
    tables, bits = core.datapath.variables.values(), core.sized.realisation.coef_bits
    fractions = np.arange(2**core.spec.port_fraction_bits)
    values = np.column_stack([table.mantissas(fractions) for table in tables]) / 2**bits
    return fractions / len(fractions), values


@pytest.mark.parametrize("width", [8, 16, 28])
def test_the_coefficients_of_a_fine_port_are_within_their_bound_at_every_code(width):
    """Thiran's first order has a = (1 - D) / (1 + D), and y = x[1] + a (x - y[1])."""
    core = plan(Spec(max_delay=3, order=1, delay_bits=19, width=width))
    realisation, (fractions, values) = core.sized.realisation, every_fraction(core)
    assert len(core.design.fractions) < len(fractions) / 4
    exact = (1 - (0.5 + fractions)) / (1 + (0.5 + fractions))
    error, largest = np.abs(values[:, 0] - exact).max(), np.abs(values).max()
    assert largest <= realisation.feedback
    # The error acts on the input, and on an output of up to (1 + 1/3) / (1 - 1/3) times that.
    needed_lsb = error * (1 + 2) / (1 - largest) * 2 ** (width - 1)
    assert needed_lsb <= core.sized.budget.coefficient_lsb < 0.5


@pytest.mark.parametrize("max_delay", [9, 0.3])
def test_the_response_of_a_fine_port_is_within_its_figure_at_every_code(max_delay):
    """The filter is far better than its coefficients, so the worst code is any one at random."""
    request = NARROW | {"max_delay": max_delay, "relative": True, "multipliers": "dsp"}
    request |= {"method": "fir", "order": 9, "coef_bits": 14, "max_error": "-52dB", "band": 0.05}
    core = plan(Spec(**request, delay_bits=18, cycles_per_sample=10))
    design, frequencies = core.design, np.linspace(0, 0.05, 11)
    assert design.is_sampled
    assert core.structure[0].name == "table"
    wholes, fractions = np.divmod(np.array(design.indices), 2**18)
    lags = np.exp(-2j * np.pi * np.outer(np.arange(design.tap_count), frequencies))
    response = core.sized.realisation.weights_at(fractions) @ lags
    delays = core.delay_offset + np.arange(len(fractions)) / 2**18 - wholes
    error = np.abs(response - np.exp(-2j * np.pi * np.outer(delays, frequencies))).max()
    assert error <= core.deviation.response <= 10 ** (-52 / 20)
