"""A slice of the campaign, and proof that its judge can fail a core."""

import re
from dataclasses import fields

import pytest

from hdlgen import Spec
from tests.campaign.requests import request
from tests.campaign.trial import trial
from tests.campaign.true_delay import assert_true_delay

SLICE = range(1000, 1060)


@pytest.mark.slow
@pytest.mark.parametrize("seed", SLICE)
def test_a_random_request_gives_a_true_delay(seed, tmp_path, verilator_env, icarus, ghdl):
    assert trial(seed, tmp_path, verilator_env).startswith("built")


def test_every_option_is_drawn():
    drawn = set().union(*map(request, range(500)))
    assert {field.name for field in fields(Spec)} - drawn == {"name", "out"}


@pytest.mark.parametrize(
    ("built", "wanted"),
    [
        ({"delay": 9.3}, {"delay": 9.302}),
        ({"delay": [9.3, 7.1], "channels": 2}, {"delay": [7.1, 9.3]}),
        ({"sample_rate": 1000, "output_rate": 1001}, {"sample_rate": 1002, "output_rate": 1003}),
    ],
    ids=str,
)
def test_a_core_for_a_slightly_different_job_fails(generate, icarus, built, wanted):
    built = built | {"band": 0.2, "max_error": "-90dB", "width": 18}
    core = generate(**built)
    assert_true_delay(core, built, seed=0)
    with pytest.raises(AssertionError, match="from the true delay"):
        assert_true_delay(core, built | wanted, seed=0)


def test_verilog_that_is_one_lsb_off_fails(generate, icarus):
    core = generate(delay=3, width=16)
    text, count = re.subn(
        r"(assign m_axis_tdata = )(.*);", r"\1(\2) ^ 1;", core.verilog.read_text()
    )
    core.verilog.write_text(text)
    assert count == 1
    with pytest.raises(AssertionError, match="differs from the model"):
        assert_true_delay(core, {"delay": 3, "width": 16}, seed=0)
