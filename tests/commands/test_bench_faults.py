"""The bench fails on Verilog that is wrong, and says how."""

import json
import re

import pytest

from hdlgen import ToolError, simulate

FAULTS = {
    "a coefficient one step off": (
        r"(B1 = \d+'sd)(\d+)",
        lambda match: f"{match[1]}{int(match[2]) + 1}",
        r"sample \d+ \(.*\), at \d+ ns: got -?\d+; the model gives",
    ),
    "a wrapping output": (r"\(\(&out_rounded\S+ \| \S+\s+\?", "1'b1 ?", "the model gives"),
    "a stall that is ignored": (r"~valid\[2\] \| m_axis_tready", "1'b1", "while it was stalled"),
    "input taken while stalled": ("s_axis_tready = advance", "s_axis_tready = 1'b1", "gaps and"),
    "tvalid that waits for tready": (
        r"m_axis_tvalid = valid\[2\]",
        "m_axis_tvalid = valid[2] & m_axis_tready",
        "nothing moved",
    ),
    "state that runs on in a gap": (
        r"step_1 = advance & valid\[0\]",
        "step_1 = advance",
        "gaps and",
    ),
    "a lost tlast": (r"m_axis_tlast = last\[2\]", "m_axis_tlast = last[1]", "tlast"),
    "state that is not reset": (r"w_z2 <= \d+'sd0;", "", "reset while"),
    "RAM that is not masked after reset": (r"in_sample_z10_filled <= 1'd0;", "", "the model gives"),
    "beats that outlive a reset": (r" valid <= 3'd0;", "", "after reset|more beats"),
    "ready in reset": (r"advance & ~rst", "advance", "s_axis_tready is not low during reset"),
    "valid in reset": (r"valid\[2\] & ~rst", "valid[2]", "m_axis_tvalid is not low during reset"),
    "padding that is not ignored": (
        r"= s_axis_tdata\[13:0\]",
        "= {s_axis_tdata[15], s_axis_tdata[12:0]}",
        "the model gives",
    ),
    "no sign extension": (r"\{2\{out_sample_at3\[13\]\}\}", "2'd0", "the model gives"),
}


FREE_RUNNING_FAULTS = {
    "input taken with no place for it": (
        r"(has_room) & ~rst",
        r"(\1 | !m_axis_tready) & ~rst",
        "gaps and stalls",
    ),
    "places that are never freed": ("freed <= pop", "freed <= 1'b0", "nothing moved"),
    "a stall that is ignored": (r"~offered \| m_axis_tready", "1'b1", "while it was stalled"),
    "a FIFO that outlives a reset": (r" read_address <= \d+'d0;", "", "reset|: sample 0 "),
    "a stage that the reset misses": (r"if \(was_reset\)", "if (1'b0)", "reset while"),
    "a lost tlast": ("accept & s_axis_tlast", "1'b0", "tlast"),
    "ready in reset": (r"(has_room) & ~rst", r"\1", "s_axis_tready is not low during reset"),
    "valid in reset": ("offered & ~rst", "offered", "m_axis_tvalid is not low during reset"),
}


def corrupted(generate, pattern, replacement, **options):
    core = generate(**options or {"delay": 12.3, "section": "MH2B", "width": 14})
    text, count = re.subn(pattern, replacement, core.verilog.read_text())
    assert count == 1
    core.verilog.write_text(text)
    return core


@pytest.mark.slow
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_caught(generate, fault):
    pattern, replacement, message = FAULTS[fault]
    result = simulate(corrupted(generate, pattern, replacement).folder)
    assert not result.passed
    assert re.search(message, result.failure)


@pytest.mark.parametrize("fault", FREE_RUNNING_FAULTS)
def test_a_fault_in_the_free_running_handshake_is_caught(generate, icarus, fault):
    pattern, replacement, message = FREE_RUNNING_FAULTS[fault]
    options = {"delay": 0.7, "section": "MH1", "width": 6, "optimize": "speed"}
    result = simulate(
        corrupted(generate, pattern, replacement, **options).folder, simulator="icarus"
    )
    assert re.search(message, result.failure)


def test_icarus_catches_an_x(generate, icarus):
    core = corrupted(generate, r"initial out_sample_at3 = .*", "")
    assert "m_axis_tdata is undefined" in simulate(core.folder, simulator="icarus").failure


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("error_bound_lsb", 0.4, "the bound is 0.4"),
        ("latency_cycles", 2, "latency is 3 clocks"),
        ("settling_samples", 2, "should have settled"),
    ],
)
def test_a_false_claim_in_the_datasheet_is_caught(generate, key, value, message):
    core = generate(delay=2.3)
    (core.folder / "core.json").write_text(json.dumps(core.manifest | {key: value}))
    assert message in simulate(core.folder).failure


def test_verilog_that_does_not_compile_is_a_tool_error(generate):
    with pytest.raises(ToolError, match=r"fd\.v:\d+.*syntax error"):
        simulate(corrupted(generate, "wire step_0", "wired = step_0").folder)


def test_a_simulation_that_ends_early_does_not_pass(generate):
    core = corrupted(
        generate, "endmodule", "always @(posedge clk) if ($time > 30000) $finish;\nendmodule"
    )
    with pytest.raises(ToolError, match="could not run the bench"):
        simulate(core.folder)


def test_the_command_exits_with_1_and_offers_waveforms(generate, cli):
    core = corrupted(generate, *FAULTS["a wrapping output"][:2])
    result = cli("simulate", core.folder)
    assert result.returncode == 1
    assert re.search(r"FAIL  full rate: sample \d+", result.stdout)
    assert f"hdlgen simulate {core.folder} --waves" in result.stdout
