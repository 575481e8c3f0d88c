"""`generate` runs each circuit before it writes it."""

from dataclasses import replace
from fractions import Fraction

import pytest

from hdlgen import HdlgenError, RequestError, Spec
from hdlgen.commands import self_check
from hdlgen.graph.nodes import Product
from hdlgen.planning.core import plan
from hdlgen.rtl.lowering import heads as lowering
from hdlgen.rtl.lowering.accumulator import Accumulator
from tests.campaign.true_delay import assert_true_delay

SEARCHED = {"delay": 4.4, "band": 0.3, "max_error": "-60dB", "width": 16}
SHARED_FIR = {"method": "lagrange", "order": 7, "cycles_per_sample": 8}
KINDS = {
    "fixed": {"delay": 9.3},
    "a line that is too long to wait for": {"delay": 300_000.3},
    "many channels": {"delay": 900.3, "channels": 256},
    "for each channel": {"delay": [5, 7, 8, 90_000.1], "channels": 4},
    "a port": {"max_delay": 70_000, "glide": 0.5},
    "a resampler": {"sample_rate": 4, "output_rate": 3},
    "a phase that hardly moves": {"sample_rate": 1, "output_rate": 1, "tuning": "1ppb"},
    "a tuned resampler that is far faster than its input": {
        "sample_rate": 1,
        "output_rate": 200,
        "tuning": "1%",
        "channels": 4,
    },
}


@pytest.mark.parametrize(
    "sharing",
    [
        {"cycles_per_sample": 8},
        {"cycles_per_sample": 2},
        {"sample_rate": "48kHz", "clock": "384kHz"},
        {"cycles_per_sample": 8, "method": "lagrange", "delay": 9.4},
    ],
    ids=str,
)
def test_a_searched_fir_on_shared_multipliers_applies_every_tap(generate, icarus, sharing):
    options = {"method": "fir"} | SEARCHED | sharing
    core = generate(**options)
    assert core.manifest["sections"] == ["direct"]
    assert core.manifest["cycles_per_sample"] > 1
    assert core.manifest["response_error_db"] <= -60
    assert_true_delay(core, options, seed=0)


@pytest.mark.parametrize("tap", [0, -1])
@pytest.mark.parametrize("kind", KINDS)
def test_a_circuit_that_lacks_a_tap_is_not_written(generate, monkeypatch, tmp_path, kind, tap):
    whole = Accumulator._tap_tables

    def without_one(self):
        tables = whole(self)
        zeros = {"values": tables[tap].values, "slopes": tables[tap].slopes}
        tables[tap] = replace(tables[tap], **{k: (0,) * len(v) for k, v in zeros.items()})
        return tables

    monkeypatch.setattr(Accumulator, "_tap_tables", without_one)
    options = SHARED_FIR | KINDS[kind]
    if "tuning" in options:
        options |= {"method": "fir", "band": 0.2, "max_error": "-30dB"}
    with pytest.raises(HdlgenError, match=r"model's is .* fault in hdlgen") as fault:
        generate(**options)
    assert not isinstance(fault.value, RequestError)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("kind", KINDS)
def test_a_sound_core_passes_through_its_stand_in(generate, monkeypatch, kind):
    monkeypatch.setattr(self_check, "_WORK_IN_A_SECOND", 0)
    monkeypatch.setattr(self_check, "_WORTHWHILE_SAVING", 0)
    assert generate(**KINDS[kind]).verilog.exists()


def test_a_line_that_is_one_sample_short_leaves_the_old_core_in_place(cli, monkeypatch, tmp_path):
    assert cli("generate --delay 300.3 --name fd").returncode == 0
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    right = lowering.Reader
    monkeypatch.setattr(
        lowering, "Reader", lambda whole, most, *rest: right(whole - 1, most - 1, *rest)
    )
    result = cli("generate --delay 400.3 --name fd")
    assert result.returncode == 1
    assert "nothing was written" in result.stderr
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == before


def test_a_circuit_that_gives_no_output_is_not_waited_for(generate, monkeypatch):
    monkeypatch.setattr("hdlgen.commands.emulated_bench._TAKES", (0,))
    with pytest.raises(HdlgenError, match=r"gave 0 samples where \d+ were due"):
        generate(delay=2.3)


def test_a_wrong_graph_fools_the_model_but_not_the_reference(generate, monkeypatch):
    core = plan(Spec(delay=2.3, section="MH2B"))
    graph = core.datapath.graph
    (_, product), *_ = graph.of_kind(Product)
    value = graph.coefficients[product.coefficient]
    graph.coefficients[product.coefficient] = value + Fraction(64, value.denominator)
    monkeypatch.setattr("hdlgen.rtl.fitting.plans", lambda spec, progress: [core])
    with pytest.raises(HdlgenError, match="LSB from the exact filter"):
        generate(delay=2.3)
