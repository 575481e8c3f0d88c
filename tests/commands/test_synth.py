import json

import pytest

import hdlgen
from hdlgen.flows.fpga.devices import DEVICES
from hdlgen.flows.fpga.netlist import synthesized
from hdlgen.manifest.stored import load


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--device ecp5", "the devices are ice40-up5k"),
        ("--device xc7 --seed 0", "--seed 0 must be"),
        ("", "--device"),
    ],
)
def test_a_bad_request_is_refused(cli, generate, options, message):
    result = cli("synth", generate(delay=2.3).folder, *options.split())
    assert result.returncode == 2
    assert message in result.stderr


@pytest.mark.fpga
def test_a_core_for_a_device_needs_none_named(generate):
    core = generate(delay=1.3, width=8, section="MH1", device="xcup")
    own, other = hdlgen.synth(core.folder), hdlgen.synth(core.folder, device="xc7")
    assert (own.device, own.cells["DSP48E2"], list(own.warnings)) == ("xcup", 1, [])
    assert other.device == "xc7"
    assert "generated for xcup, not for xc7" in other.warnings[0]


def test_a_failing_tool_is_quoted(cli, generate, fake_tool):
    fake_tool("yosys", "echo Yosys 0.71; echo 'ERROR: out of luck'; exit 3")
    result = cli("synth", generate(delay=2.3).folder, "--device", "xc7")
    assert result.returncode == 1
    assert result.stderr == "error: yosys failed with exit code 3\nERROR: out of luck\n"


@pytest.mark.fpga
def test_the_figures_are_consistent(cli, generate):
    result = cli("synth", generate(delay=2000.3).folder, "--device", "ecp5-25k", "--json")
    report = json.loads(result.stdout)
    path = report["critical_path"]
    assert 1000 / (path["logic_ns"] + path["routing_ns"]) == pytest.approx(report["fmax_mhz"], 0.01)
    # 1,998 words of 16 bits need two blocks of 18 kilobits.
    assert (report["rams"], report["fmax_is_bound"]) == (2, False)
    assert report["ffs"] == report["cells"]["TRELLIS_FF"] > 0


@pytest.mark.fpga
def test_xc7_has_counts_and_no_clock_rate(cli, generate):
    result = cli("synth", generate(delay=2.3).folder, "--device", "XC7")
    assert result.returncode == 0
    assert "LUTs" in result.stdout
    assert "MHz" not in result.stdout


@pytest.mark.fpga
def test_a_core_that_does_not_fit_says_by_how_much(cli, generate):
    result = cli("synth", generate(delay=16300).folder, "--device", "ice40-hx8k")
    assert (result.returncode, result.stdout) == (1, "")
    # 16,300 words of 16 bits, in blocks of 4 kilobits.
    assert "64 block RAMs of 32, 32 too many" in result.stderr
    assert "a shorter --delay" in result.stderr


@pytest.mark.fpga
@pytest.mark.parametrize(
    ("device", "delay"),
    [("ice40-up5k", 300.3), ("ecp5-25k", 20.3), ("gw1nr-9", 2.3), ("xc7", 2.3), ("xcup", 20.3)],
)
def test_the_netlist_matches_the_model(generate, device, delay):
    core = generate(delay=delay, section="MH2B", width=16 if device == "ice40-up5k" else 8)
    result = hdlgen.simulate(core.folder, netlist=device)
    assert (result.passed, result.mismatches, result.netlist) == (True, 0, device)
    assert result.samples > 1000


@pytest.mark.fpga
def test_it_is_the_netlist_that_runs(generate):
    """Only synthesis sees this fault."""
    core = generate(delay=3, width=8)
    verilog = core.verilog.read_text().replace("assign m_axis_tlast =", "wire true_last =")
    fault = "`ifdef SYNTHESIS\n1'b0\n`else\ntrue_last\n`endif"
    core.verilog.write_text(
        verilog.replace("endmodule", f"assign m_axis_tlast =\n{fault}\n;endmodule")
    )
    assert hdlgen.simulate(core.folder).passed
    assert "tlast" in hdlgen.simulate(core.folder, netlist="ice40-hx8k").failure


@pytest.mark.fpga
@pytest.mark.parametrize(
    ("options", "dsps"),
    [
        ({"delay": 2.1}, 0),
        ({"delay": 2.1, "section": "MH2B"}, 4),
        ({"delay": 2.1, "section": "MH2B", "multipliers": "dsp"}, 2),
        ({"max_delay": 16, "method": "lagrange"}, 3),  # One for each power of the fraction.
    ],
    ids=str,
)
def test_dsp_blocks_on_ecp5(generate, options, dsps):
    core = generate(**options)
    ports = load(core.folder).interface.all_ports
    with synthesized(core.verilog, "fd", ports, DEVICES["ecp5-25k"]) as netlist:
        assert netlist.area.dsps == dsps


@pytest.mark.fpga
@pytest.mark.parametrize(
    "options",
    [
        {"delay": 2.3, "optimize": "speed"},
        {"max_delay": 9, "channels": 8},
        {"max_delay": 9, "cycles_per_sample": 4},
        {"sample_rate": 5, "output_rate": 6, "order": 7, "cycles_per_sample": 8, "width": 8},
        {"max_delay": 9, "method": "lagrange", "lanes": 2, "iq": True, "width": 6, "delay_bits": 3},
    ],
    ids=str,
)
def test_the_netlists_of_other_modes_match_the_model(generate, options):
    assert hdlgen.simulate(generate(**options).folder, netlist="ice40-up5k").failure is None


@pytest.mark.fpga
def test_a_register_with_two_readers_stays_out_of_the_7_series_pre_adder(generate):
    core = generate(delay=2.5, section="AL", width=12, multipliers="dsp", optimize="area")
    assert hdlgen.simulate(core.folder, netlist="xc7", fast=True).failure is None


@pytest.mark.fpga
def test_each_lanes_copy_of_the_fraction_outlasts_synthesis(generate):
    core = generate(max_delay=1, method="lagrange", order=1, lanes=2, width=8)
    kept = hdlgen.synth(core.folder, device="xc7").ffs
    core.verilog.write_text(core.verilog.read_text().replace("(* keep *)", ""))
    assert kept >= hdlgen.synth(core.folder, device="xc7").ffs + 8
