"""A core that cannot fit its device is refused, and the advice that comes with that works."""

import re
from dataclasses import replace

import pytest

from hdlgen import RequestError, Spec
from hdlgen.chips import CHIPS
from hdlgen.planning.core import plan, plans
from hdlgen.planning.hardware_cost import built_cells, product_cells
from hdlgen.rtl.core_pipeline import CorePipeline
from hdlgen.rtl.fitting import fitted_pipeline
from hdlgen.spec import Multipliers
from tests.campaign.advice import following

UP5K = {"device": "ice40-up5k"}
TOO_LARGE = {
    # Three sections have six products, which take two blocks or more each.
    "--multipliers logic": (
        UP5K | {"delay": 6.3, "order": 6, "section": "MH2B", "width": 16},
        r"\d+ of 8 DSP blocks",
    ),
    "--cycles-per-sample": (
        UP5K | {"max_delay": 20, "method": "lagrange", "order": 7, "width": 24},
        r"\d+ of 8 DSP blocks",
    ),
    # 16,300 samples of 16 bits take 64 blocks of 4 kbit.
    "--device gw1nr-9": (UP5K | {"delay": 16300}, "64 of 30 block RAMs"),
    "leave out --device": ({"delay": 10**6, "device": "ecp5-85k"}, r"\d+ of 208 block RAMs"),
}


@pytest.mark.slow
@pytest.mark.parametrize("advice", TOO_LARGE)
def test_the_refusal_names_what_overflows_and_what_works(advice):
    options, need = TOO_LARGE[advice]
    with pytest.raises(RequestError) as refusal:
        fitted_pipeline(Spec(**options))
    message = str(refusal.value)
    assert re.search(f"does not fit {options['device']}: it needs {need}.*; .*{advice}", message)
    assert fitted_pipeline(Spec(**following(message, options))).warnings == []


def test_a_line_in_banks_can_give_way_to_one_that_settles(monkeypatch):
    """Four taps need a RAM each. One RAM can hold all 200 samples."""
    spec = Spec(max_delay=200, method="lagrange", order=3, **UP5K)
    monkeypatch.setitem(CHIPS, spec.device, replace(spec.chip, rams=1))
    with pytest.raises(RequestError, match="4 of 1 block RAMs; --allow-settling would work"):
        fitted_pipeline(spec)


def test_a_refused_core_leaves_no_files(cli, tmp_path):
    result = cli("generate --delay 16300 --device ice40-hx8k")
    assert (result.returncode, list(tmp_path.iterdir())) == (2, [])


def test_only_luts_beyond_doubt_are_refused(monkeypatch):
    spec = Spec(delay=2.3, optimize="area", device="ice40-hx8k")
    estimate = fitted_pipeline(spec).usage.luts

    def on_a_chip_of(luts):
        monkeypatch.setitem(CHIPS, spec.device, replace(spec.chip, luts=luts))
        return fitted_pipeline(spec)

    assert on_a_chip_of(2 * estimate).warnings == []
    assert "may not fit ice40-hx8k" in on_a_chip_of(estimate * 3 // 4).warnings[0]
    with pytest.raises(RequestError, match=r"it needs roughly \d+ of \d+ LUTs"):
        on_a_chip_of(estimate // 3)


@pytest.mark.slow
def test_a_search_takes_a_dearer_core_that_fits(monkeypatch):
    spec = Spec(max_delay=20, band=0.3, max_error="-50dB", multipliers="dsp", **UP5K)
    ample = replace(spec.chip, dsps=99, rams=99)
    monkeypatch.setitem(CHIPS, spec.device, ample)
    cheapest, *others = (CorePipeline(core).usage for core in plans(spec))
    other = next(u for u in others if u.rams < cheapest.rams or u.dsps < cheapest.dsps)

    monkeypatch.setitem(CHIPS, spec.device, replace(ample, dsps=other.dsps, rams=other.rams))
    chosen = fitted_pipeline(spec).usage
    assert chosen.dsps <= other.dsps
    assert chosen.rams <= other.rams


def test_the_search_prices_a_line_that_overflows(monkeypatch):
    """Four taps read 4,000 samples of 16 bits, which take 16 blocks of 4 kbit or a few more."""
    spec = Spec(max_delay=4000, method="lagrange", order=3, **UP5K)
    sized = plan(spec).sized
    fitting = built_cells(sized)
    monkeypatch.setitem(CHIPS, spec.device, replace(spec.chip, rams=15))
    assert fitting < spec.chip.luts < built_cells(sized)


def test_on_a_device_a_short_product_costs_the_whole_block_that_it_takes():
    def cells(*widths):
        return product_cells(CHIPS["xc7"], Multipliers.AUTO, *widths)

    assert cells(12, 4) < cells(12, 8) == cells(16, 16)
