import json
import re
import shutil
from pathlib import Path

import pytest

import hdlgen
from hdlgen.board.definition import find_board
from hdlgen.board.platforms import part_of
from hdlgen.board.project import plan_project
from hdlgen.flows.fpga.yosys import run_yosys
from hdlgen.manifest.stored import load
from hdlgen.progress import no_progress

# Enough of Vivado to run the real script: every command but these does nothing.
VIVADO = """\
proc unknown args {}
proc add_files name { close [open $name] }
proc read_xdc name { close [open $name] }
set slacks {%s}
proc get_clocks args { dict keys $::slacks [lindex $args 0] }
proc get_timing_paths args {
    set at [lsearch $args -to]
    set clocks [expr {$at < 0 ? [dict keys $::slacks] : [lindex $args $at+1]}]
    tcl::mathfunc::min {*}[lmap clock $clocks { dict get $::slacks $clock }]
}
proc get_property {name path} { return $path }
proc write_bitstream args { set file [open [lindex $args end] w]; puts $file bits; close $file }
source [lindex $argv end]
"""

OWN_BOARD = """\
platform = "icebreaker.ICEBreakerPlatform"
program = ["loader", "two words; $HOME"]
[pins]
clock = "35"
clock_mhz = %d
rx = "2"
tx = "3"
leds = ["46", "47"]
"""


@pytest.fixture
def core(generate, tmp_path):
    return generate(delay=2.3, section="MH2B", out=tmp_path / "my [cores] $1")


@pytest.fixture
def vivado(fake_tool, tmp_path):
    if shutil.which("tclsh") is None:
        pytest.skip("Tcl is not installed")

    def install(**slacks_ns):
        slacks = " ".join(f"{clock} {slack}" for clock, slack in slacks_ns.items())
        (tmp_path / "vivado.tcl").write_text(VIVADO % slacks)
        fake_tool("vivado", f'exec tclsh "{tmp_path}/vivado.tcl" "$@"')

    return install


def test_the_boards_are_listed(cli):
    boards = json.loads(cli("boards --json").stdout)["boards"]
    clocks = {board["name"]: board["clock_mhz"] for board in boards}
    assert clocks == {"arty-a7": 25, "icebreaker": 12, "tang-nano-9k": 27, "ulx3s": 25}
    assert "iCE40UP5K" in cli("boards").stdout


def test_a_missing_programmer_is_found_out_before_the_build(cli, core, monkeypatch):
    monkeypatch.setenv("PATH", "")
    result = cli("build", core.folder, "--board", "icebreaker", "--program")
    assert result.returncode == 1
    assert "iceprog was not found" in result.stderr
    assert not (core.folder / "build").exists()


def test_a_failing_tool_leaves_its_log_and_no_older_bitstream(cli, core, fake_tool):
    older = core.folder / "build" / "icebreaker" / "fd.bin"
    older.parent.mkdir(parents=True)
    older.touch()
    fake_tool("yosys", 'echo Yosys 0.71; test "$1" = -l && echo details > yosys.log; exit 1')
    assert cli("build", core.folder, "--board", "icebreaker").returncode == 1
    assert not older.exists()
    assert older.with_name("yosys.log").read_text() == "details\n"


@pytest.mark.fpga
@pytest.mark.parametrize(
    ("board", "sync_word"),
    [
        ("icebreaker", b"\x7e\xaa\x99\x7e"),
        ("ulx3s", b"\xff\xff\xbd\xb3"),
        ("tang-nano-9k", b"1010010111000011"),
    ],
)
def test_a_bitstream_is_built_with_timing_met(cli, core, board, sync_word):
    result = cli("build", core.folder, "--board", board, "--json")
    report = json.loads(result.stdout)
    assert (result.returncode, report["timing_met"]) == (0, True)
    assert report["fmax_mhz"] >= report["clock_mhz"]
    assert sync_word in Path(report["bitstream"]).read_bytes()[:1024]
    assert Path(report["folder"], "fd.v").read_bytes() == core.verilog.read_bytes()


@pytest.mark.fpga
def test_a_board_of_ones_own_is_programmed_only_if_it_meets_timing(cli, core, fake_tool):
    fake_tool("loader", 'printf "%s\\n" "$@" > loaded')
    bitstream = core.folder / "build" / "my board" / "fd.bin"

    Path("my board.toml").write_text("clock_divider = 4\n" + OWN_BOARD % 48)
    assert cli("build", core.folder, "--board", "my board.toml", "--program").returncode == 0
    assert Path("loaded").read_text().splitlines() == ["two words; $HOME", str(bitstream)]
    assert "set_io uart_0__rx__io 2\n" in bitstream.with_name("hdlgen_top.pcf").read_text()

    Path("loaded").unlink()
    Path("my board.toml").write_text(OWN_BOARD % 120)
    result = cli("build", core.folder, "--board", "my board.toml", "--program", "--json")
    report = json.loads(result.stdout)
    assert (result.returncode, report["timing_met"], report["bitstream"]) == (1, False, None)
    assert f"by {1000 / report['fmax_mhz'] - 1000 / 120:.2f} ns" in report["failure"]
    assert not bitstream.exists()
    assert not Path("loaded").exists()


@pytest.mark.fpga
def test_an_oscillator_too_fast_for_its_divider_fails_the_build(cli, core):
    Path("fast.toml").write_text("clock_divider = 16\n" + OWN_BOARD % 192)
    result = cli("build", core.folder, "--board", "fast.toml")
    assert result.returncode == 1
    assert "the clock divider misses timing" in result.stderr
    assert not list(core.folder.rglob("*.bin"))


@pytest.mark.fpga
def test_without_vivado_a_project_is_written(core, monkeypatch):
    monkeypatch.setenv("VIVADO", "absent")
    result = hdlgen.build(core.folder, board="arty-a7")
    assert (result.bitstream, result.timing_met) == (None, None)
    assert (result.folder / "fd.v").read_bytes() == core.verilog.read_bytes()
    constraints = (result.folder / "hdlgen_top.xdc").read_text()
    assert 'LOC E3 [get_ports "clk100_0__io"]' in constraints
    assert '-period 40.0 [get_nets "design_clock"]' in constraints
    assert ".divided_clk(design_clock)" in (result.folder / "hdlgen_top.v").read_text()
    assert "-part xc7a35ticsg324-1L" in (result.folder / "hdlgen_top.tcl").read_text()


@pytest.mark.fpga
def test_vivados_slack_decides_whether_there_is_a_bitstream(core, vivado):
    vivado(design_clock=20, clk100_0__io=8)
    met = hdlgen.build(core.folder, board="arty-a7")
    assert (met.timing_met, met.fmax_mhz, met.bitstream.read_text()) == (True, 50, "bits\n")
    vivado(design_clock=-10, clk100_0__io=8)
    missed = hdlgen.build(core.folder, board="arty-a7")
    assert (missed.timing_met, missed.fmax_mhz, missed.bitstream) == (False, 20, None)
    assert not met.bitstream.exists()


@pytest.mark.fpga
def test_the_oscillators_clock_can_fail_a_vivado_build_too(core, vivado):
    vivado(design_clock=20, clk100_0__io=-0.5)
    with pytest.raises(hdlgen.ToolError, match=r"A clock misses timing by 0\.5 ns"):
        hdlgen.build(core.folder, board="arty-a7")
    assert not list(core.folder.rglob("*.bit"))


@pytest.mark.fpga
def test_without_a_divider_the_oscillator_is_the_designs_clock(core, vivado, tmp_path):
    (tmp_path / "fast.toml").write_text('platform = "arty_a7.ArtyA7_35Platform"')
    vivado(clk100_0__io=2)
    assert hdlgen.build(core.folder, board=tmp_path / "fast.toml").fmax_mhz == 125


@pytest.mark.fpga
def test_a_ulx3s_file_of_ones_own_keeps_the_esp32s_gpio0_high(core, tmp_path):
    (tmp_path / "mine.toml").write_text('platform = "ulx3s.ULX3S_12F_Platform"')
    project = plan_project(find_board(str(tmp_path / "mine.toml")), load(core.folder), b"")
    project.write_into(tmp_path)
    script = ["read_verilog -lib +/ecp5/cells_bb.v", "read_rtlil hdlgen_top.il"]
    script += ["hierarchy -top hdlgen_top; proc; flatten; opt", "write_json top.json"]
    run_yosys(script, tmp_path, no_progress)
    top = json.loads((tmp_path / "top.json").read_bytes())["modules"]["hdlgen_top"]
    constraints = project.files["hdlgen_top.lpf"].decode()

    def pad(site):
        (port,) = re.findall(rf'LOCATE COMP "(\w+)" SITE "{site}"', constraints)
        assert re.search(rf'IOBUF PORT "{port}".* PULLMODE=UP', constraints)
        buffers = (cell["connections"] for cell in top["cells"].values() if cell["type"] == "OBZ")
        return next(pins for pins in buffers if pins["O"] == top["ports"][port]["bits"])

    # The board's own constraint files have gpio0 at L2 up to v3.0, and at F1 from v3.1.
    assert (pad("L2")["I"], pad("L2")["T"]) == (["1"], ["0"])
    assert pad("F1")["T"] == ["1"]


def test_another_board_with_the_ulx3ss_chip_drives_only_its_own_pins(core, tmp_path):
    pins = 'clock = "G2"\nclock_mhz = 25\nrx = "L2"\ntx = "L4"\nleds = ["B2", "C2"]'
    (tmp_path / "mine.toml").write_text(f'platform = "ulx3s.ULX3S_12F_Platform"\n[pins]\n{pins}')
    project = plan_project(find_board(str(tmp_path / "mine.toml")), load(core.folder), b"")
    sites = re.findall(r'SITE "(\w+)"', project.files["hdlgen_top.lpf"].decode())
    assert sorted(sites) == ["B2", "C2", "G2", "L2", "L4"]


@pytest.mark.fpga
def test_the_manuals_slow_tang_nano_is_built(cli, core):
    manual = (Path(__file__).parents[2] / "docs" / "boards.md").read_text()
    Path("slow.toml").write_text(re.search(r'```toml\n(platform = "tang.*?)```', manual, re.S)[1])
    result = cli("build", core.folder, "--board", "slow.toml")
    assert result.returncode == 0
    assert result.stdout.endswith("--baud 115200\n")


@pytest.mark.parametrize(
    ("board", "device"),
    [
        ("icebreaker", "ice40-up5k"),
        ("tang-nano-9k", "gw1nr-9"),
        ("arty-a7", "xc7"),
        ("ulx3s", "ecp5-85k"),
    ],
)
def test_a_board_knows_its_device(board, device):
    assert part_of(find_board(board).platform()) == device


@pytest.mark.slow
def test_a_core_for_another_part_is_built_with_a_warning(generate, monkeypatch):
    monkeypatch.setattr("hdlgen.board.vivado.is_installed", lambda: False)
    result = hdlgen.build(generate(delay=2.3, device="ecp5-25k").folder, board="arty-a7")
    (warning,) = result.warnings
    assert "generated for ecp5-25k, not for xc7" in warning
