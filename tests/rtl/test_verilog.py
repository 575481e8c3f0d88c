"""The delivered Verilog, as other tools see it."""

import json
import re
import subprocess

import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st

from hdlgen import RequestError, simulate
from hdlgen.flows.fpga.yosys import run_yosys
from hdlgen.spec import Rounding
from tests.both_languages import assert_vhdl_matches
from tests.strategies import FIRST_ORDER, SECOND_ORDER, thiran_options

PORTS = """clk rst s_axis_tdata s_axis_tvalid s_axis_tready s_axis_tlast
           m_axis_tdata m_axis_tvalid m_axis_tready m_axis_tlast"""

# Every input but the clock and the reset is X until the reset is over, and data is X in each gap.
X_BENCH = """
module bench;
    reg clk = 0, rst = 1, valid, ready, last;
    reg [15:0] data;
    wire [15:0] result;
    wire s_ready, m_valid, m_last;
    integer cycle, beats = 0;
    fd core(clk, rst, data, valid, s_ready, last, result, m_valid, ready, m_last);
    initial begin
        for (cycle = 0; cycle < 400; cycle = cycle + 1) begin
            #1 clk = 1;
            #1 clk = 0;
            rst = 0;
            valid = $random;
            ready = $random;
            data = valid ? $random : 16'bx;
            last = valid ? $random : 1'bx;
            #1 if (^{result, s_ready, m_valid, m_last} === 1'bx) $display("X in cycle %0d", cycle);
            beats = beats + (m_valid & ready);
        end
        if (beats > 100) $display("done");
    end
endmodule
"""


@pytest.mark.slow
@settings(max_examples=25)
@given(
    thiran_options(),
    st.sampled_from([0, 0, 7, 8, 64]),
    st.none() | st.integers(1, 12),
    st.none() | st.integers(0, 5),
    st.none() | st.sampled_from(Rounding),
    st.integers(0, 9),
)
def test_any_core_lints_clean_and_passes_its_bench(
    generate, lint, icarus, ghdl, options, extra_delay, coef_bits, guard_bits, rounding, headroom
):
    if not options["no_split"]:
        options["delay"] += extra_delay
    overrides = {"coef_bits": coef_bits, "guard_bits": guard_bits, "rounding": rounding}
    try:
        core = generate(
            **options, **overrides, out_width=options["width"] + headroom, language="vhdl"
        )
    except RequestError as refusal:
        if "unstable" in str(refusal):
            reject()
        raise
    lint(core.verilog)
    assert simulate(core.folder, simulator="icarus").failure is None
    assert_vhdl_matches(core)


@pytest.mark.parametrize("standard", ["-g2005", "-g2012"])
@pytest.mark.parametrize("options", [{"delay": 2.3}, {"delay": 40.6, "order": 5}, {"delay": 3}])
def test_no_output_is_x_after_reset(generate, icarus, tmp_path, standard, options):
    (bench := tmp_path / "bench.v").write_text(X_BENCH)
    program = tmp_path / "bench.vvp"
    subprocess.run(
        ["iverilog", standard, "-o", program, bench, generate(**options).verilog], check=True
    )
    assert subprocess.check_output(["vvp", program], text=True) == "done\n"


@pytest.mark.parametrize("section", SECOND_ORDER + FIRST_ORDER)
def test_a_section_has_its_own_multipliers(generate, section):
    order = 1 if section in FIRST_ORDER else 2
    core = generate(delay=2.3, section=section, order=order)
    factors = re.findall(r"= \w+ \* (\w+);", core.verilog.read_text())
    assert sorted(factors) == sorted(map(str.upper, core.manifest["datapath"]["coefficients"]))
    assert len(factors) == order


def test_a_whole_delay_is_exact_and_has_no_multiplier(generate):
    core = generate(delay=1000)
    assert core.error_bound_lsb == 0
    assert " * " not in core.verilog.read_text()
    assert "_ram [0:999]" in core.verilog.read_text()


def test_the_ports_come_in_order_and_only_the_timescale_is_waived(generate):
    text = generate(delay=30.3, order=3).verilog.read_text()
    assert re.findall(r"(?:input|output) +wire +(?:\[\d+:0\] +)?(\w+)", text) == PORTS.split()
    assert re.findall(r"lint_off.*", text) == ["lint_off TIMESCALEMOD"]
    assert not re.search(r"\\|\$", text), "a name is escaped or anonymous"


def users_top(folder, timescale):
    """Writes a module that holds the core `fd`, and passes all its ports on."""
    ports = [
        f"{'output' if port.startswith('m_') != port.endswith('ready') else 'input'} wire "
        f"{'[15:0] ' if port.endswith('data') else ''}{port}"
        for port in PORTS.split()
    ]
    connections = ", ".join(f".{port}({port})" for port in PORTS.split())
    text = f"{timescale}\nmodule top ({', '.join(ports)});\nfd core ({connections});\nendmodule\n"
    (folder / "top.v").write_text(text)
    return folder / "top.v"


@pytest.mark.parametrize("timescale", ["", "`timescale 1us / 1ns"])
def test_it_lints_beside_a_module_with_or_without_a_timescale(generate, lint, tmp_path, timescale):
    core, top = generate(delay=3).verilog, users_top(tmp_path, timescale)
    lint(core, top)
    lint(top, core)
    lint(top, "-y", core.parent)


def test_the_waiver_does_not_reach_the_users_modules(generate, verilator_env, tmp_path):
    top = users_top(tmp_path, f'`include "{generate(delay=3).verilog}"')
    (timed := tmp_path / "timed.v").write_text("`timescale 1ns / 1ps\nmodule timed; endmodule\n")
    command = ["verilator", "--lint-only", "-Wno-MULTITOP", top, timed]
    run = subprocess.run(command, env=verilator_env, capture_output=True, text=True)
    assert re.findall(r"TIMESCALEMOD: .*/(\w+\.v):", run.stderr) == ["top.v"]


@pytest.mark.parametrize(
    ("timescale", "unit"), [("", "1s / 1s"), ("`timescale 1us / 1ns", "1us / 1ns")]
)
def test_a_later_file_keeps_its_time_unit(generate, icarus, tmp_path, timescale, unit):
    (before := tmp_path / "before.v").write_text(f"{timescale}\nmodule earlier; endmodule\n")
    (after := tmp_path / "after.v").write_text("module later; initial $printtimescale; endmodule\n")
    files, program = [before, generate(delay=3).verilog, after], tmp_path / "all.vvp"
    subprocess.run(["iverilog", "-o", program, *files], check=True)
    assert subprocess.check_output(["vvp", program], text=True).endswith(f"(later) is {unit}\n")


@pytest.mark.parametrize("name", ["x", "valid", "unused", "in_sample_z18_word_ram", "B1"])
def test_a_core_may_share_its_name_with_a_signal(generate, lint, name):
    lint(generate(delay=20.3, section="MH2B", name=name).verilog)


def test_two_cores_compile_together(generate, icarus, tmp_path):
    files = [generate(delay=20.3, name=name).verilog for name in ("left", "right")]
    assert subprocess.run(["iverilog", "-o", tmp_path / "both", *files]).returncode == 0


@pytest.mark.fpga
def test_the_clock_and_the_reset_are_tied_to_both_streams(generate):
    """As Yosys reads the attributes. Their form is that of AMD's UG994."""
    core = generate(delay=3)
    script = ["read_verilog fd.v", "proc", "write_json read.json"]
    run_yosys(script, core.verilog.parent, lambda _: None)
    module = json.loads(core.verilog.with_name("read.json").read_text())["modules"]["fd"]
    clock, reset = (module["netnames"][port]["attributes"] for port in ("clk", "rst"))
    assert clock["X_INTERFACE_INFO"] == "xilinx.com:signal:clock:1.0 clk CLK"
    assert reset["X_INTERFACE_INFO"] == "xilinx.com:signal:reset:1.0 rst RST"
    assert reset["X_INTERFACE_PARAMETER"] == "POLARITY ACTIVE_HIGH"
    parameters = dict(map(str.split, clock["X_INTERFACE_PARAMETER"].split(",")))
    streams = {port.removesuffix("_tvalid") for port in module["ports"] if "_tvalid" in port}
    assert set(parameters["ASSOCIATED_BUSIF"].split(":")) == streams
    assert parameters["ASSOCIATED_RESET"] == "rst"
