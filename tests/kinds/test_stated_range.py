"""`--min-delay`, and the cheaper filters that a stated range allows."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import hdlgen
from hdlgen import RequestError, Spec
from hdlgen.filters.transfer import TwoRateTransfer, VariableTransfer
from hdlgen.kinds.run_time_delay import RunTimeDelay
from hdlgen.manifest.stored import load
from hdlgen.planning.core import plan
from hdlgen.planning.hardware_plan import LineLayout
from hdlgen.rtl.pipeline import Pipeline
from tests.campaign.true_delay import assert_true_delay

WIDE = {"max_delay": 9, "relative": True, "band": 0.3, "max_error": "-45dB", "width": 12}
SKEW = WIDE | {"max_delay": 0.04, "delay_bits": 12, "max_error": "-60dB", "width": 16}


@pytest.fixture
def two_rates_only(monkeypatch):
    source = "hdlgen.kinds.run_time_delay.search:TwoRateSource"
    monkeypatch.setattr(RunTimeDelay, "sources", (source,))


def test_two_linear_interpolations_in_a_row_are_one():
    """The mean of two samples lies on the line between them, so either half follows that line."""
    half, one = Fraction(1, 2), Fraction(1)
    linear = VariableTransfer(((half, -one), (half, one)), ((one,),))
    transfer = TwoRateTransfer((half, half), linear)
    for sixteenths in range(16):
        mu = Fraction(sixteenths - 8, 16)
        expected = np.maximum(0, 1 - np.abs(np.arange(3) - (1 + float(mu))))
        assert list(map(float, transfer.at(mu).b)) == expected.tolist()
        assert transfer.weights(np.array([float(mu)]))[0] == pytest.approx(expected, abs=1e-15)


@pytest.mark.parametrize(
    "options",
    [
        {"optimize": "speed", "lanes": 3, "iq": True},
        pytest.param({"channels": 3, "glide": 0.4, "unsigned": True}, marks=pytest.mark.slow),
        pytest.param({"cycles_per_sample": 3, "delay_bits": "auto"}, marks=pytest.mark.slow),
        pytest.param(
            {"relative": False, "min_delay": 40.3, "max_delay": 47}, marks=pytest.mark.slow
        ),
        pytest.param({"multipliers": "logic", "language": "vhdl"}, marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_two_rates_give_a_true_delay(generate, lint, icarus, two_rates_only, options):
    core = generate(**WIDE | options)
    assert core.manifest["sections"] == ["two-rate Farrow"]
    assert core.error_bound_lsb < 1
    lint(core.verilog)
    assert_true_delay(core, WIDE | options, seed=1)


@pytest.mark.slow
def test_two_rates_pass_the_bench_and_the_compiled_model(
    generate, icarus, two_rates_only, tmp_path
):
    core = generate(**WIDE)
    rng = np.random.default_rng(0)
    np.save(tmp_path / "in.npy", rng.integers(-2048, 2048, 300).astype(np.int16))
    np.save(tmp_path / "delay.npy", rng.uniform(0, 9, 300))
    files = {"input": tmp_path / "in.npy", "delay": tmp_path / "delay.npy"}
    assert hdlgen.simulate(
        core.folder, simulator="icarus", output=tmp_path / "a.npy", **files
    ).passed
    assert hdlgen.filter(core.folder, output=tmp_path / "b.npy", **files).compiled
    assert (np.load(tmp_path / "a.npy") == np.load(tmp_path / "b.npy")).all()


def test_a_two_rate_core_comes_back_whole_and_needs_its_line(generate, two_rates_only):
    stored, planned = load(generate(**WIDE).folder), plan(Spec(**WIDE))
    assert (stored.hardware, stored.design.transfer) == (planned.hardware, planned.design.transfer)
    with pytest.raises(ValueError, match="needs a moving line behind it"):
        replace(stored.hardware, line=LineLayout())


def test_a_port_that_does_not_say_where_it_starts_keeps_its_shortest_delays(two_rates_only):
    with pytest.raises(RequestError, match="add --relative"):
        plan(Spec(**WIDE | {"relative": False}))


@pytest.mark.parametrize(
    "options",
    [{}, {"relative": False, "min_delay": 30.3, "max_delay": 30.34}],
    ids=["by a whole delay", "between two"],
)
def test_a_narrow_range_takes_fewer_products(generate, icarus, options):
    """Over 0.04 sample, 2 (w r / 4)^3 / 3! is 5e-6, so a parabola is more than enough."""
    core = generate(**SKEW | options)
    assert "this range alone" in (core.folder / "README.md").read_text()
    assert core.manifest["cost"]["multipliers"] <= 2
    assert_true_delay(core, SKEW | options, seed=2)


@pytest.mark.parametrize(
    "options",
    [
        {"method": "lagrange"},
        {"method": "thiran", "channels": 2},
        {"method": "lagrange", "lanes": 2, "relative": True},
        {"method": "lagrange", "order": 7, "cycles_per_sample": 8},
    ],
    ids=str,
)
def test_the_port_starts_at_min_delay_and_codes_keep_their_meaning(generate, options):
    core = generate(min_delay=20.3, max_delay=25, delay_bits=2, **options)
    assert [core.manifest[key] for key in ("min_delay", "delay_offset")] == [20.25, 0]
    ramp = np.repeat(100 * np.arange(60), core.manifest["channels"])
    for asked, taken in [(0, 20.25), (20.25, 20.25), (23.5, 23.5), (31, 25)]:
        output = hdlgen.load(core.folder).model().process(ramp, delay=asked)
        assert output[-1] == 100 * (59 - taken)


def test_relative_adds_only_what_min_delay_lacks(generate):
    core = generate(min_delay=1.25, max_delay=9, relative=True, method="lagrange", order=7)
    assert core.manifest["delay_offset"] == 2  # The filter starts at 3.


def test_only_the_range_needs_banks():
    hardware = plan(Spec(min_delay=1000, max_delay=1010, method="lagrange")).hardware
    rams = {op.ram for op in Pipeline(hardware)._netlist.operations.values() if op.ram}
    assert 10 < sum(ram.depth for ram in rams) < 100


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"min_delay": 9}, "--min-delay 9 must be from 0 to below --max-delay 9"),
        ({"min_delay": -1}, "must be from 0"),
        ({"min_delay": 1}, "cannot go below a delay of 1.5.*--relative, or --min-delay 1.5"),
        ({"min_delay": 9.001, "max_delay": 9.002}, "less range than a step.*--delay-bits 10"),
        ({"min_delay": 2, "max_delay": None, "delay": 3}, "--min-delay is for a delay port"),
        ({"min_delay": 1, "band": 0.4, "max_error": "-40dB"}, "--min-delay of 1 .* too short"),
    ],
    ids=str,
)
def test_a_range_that_cannot_be_had_is_refused(options, message):
    with pytest.raises(RequestError, match=message):
        plan(Spec(**{"max_delay": 9} | options))
