"""`--language vhdl`, and the bench on GHDL."""

import re
import shlex
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import hdlgen
from hdlgen import RequestError, Spec, ToolError, simulate
from tests.both_languages import assert_vhdl_matches
from tests.rtl.emit.benches import ghdl_netlist

IN_MAKE_TEST = "run-time, one multiplier"
SHORT_FIR = {"method": "lagrange", "width": 6}
MODES = {
    IN_MAKE_TEST: {"max_delay": 5, "delay_bits": 3, "width": 6, "cycles_per_sample": 3},
    "fixed, with RAM": {"delay": 23.6, "width": 8},
    "a whole delay": {"delay": 21},
    "speed": {"delay": 2.3, "optimize": "speed", "width": 8},
    "area": {"delay": 4.3, "order": 3, "optimize": "area", "width": 8},
    "dsp, 32 bits": {"delay": 2.1, "multipliers": "dsp", "width": 32, "out_width": 35},
    "lanes, padded": {"delay": 0.4, "lanes": 3, "width": 6, "out_width": 10},
    "channels": {"delay": 3.3, "channels": 9, "width": 8, "rounding": "toward-zero"},
    "one multiplier": {"delay": 3.3, "order": 3, "cycles_per_sample": 4, "width": 8},
    "minimax FIR": {"delay": 9.3, "method": "fir", "band": 0.3, "order": 7, "width": 8},
    "run-time, interpolated": {"max_delay": 6, "delay_bits": 11, "width": 12},
    "run-time, gliding, fast": {
        "max_delay": 5,
        "channels": 3,
        "glide": 0.3,
        "delay_bits": 3,
        "width": 6,
        "optimize": "speed",
    },
    "Farrow": {"max_delay": 20, "method": "lagrange", "delay_bits": 4, "width": 8},
    "run-time lanes of unsigned I and Q": SHORT_FIR
    | {"max_delay": 9, "delay_bits": 2, "lanes": 3, "iq": True, "unsigned": True},
    "an accumulator, a delay for each channel": SHORT_FIR
    | {"delay": [4.3, 9.1], "channels": 2, "order": 7, "cycles_per_sample": 3},
    "a resampler": SHORT_FIR | {"sample_rate": 7, "output_rate": 9, "optimize": "speed"},
    "a tuned resampler": SHORT_FIR
    | {"sample_rate": 1, "output_rate": 1, "tuning": "20%", "channels": 2},
}
# Each has words of more than 32 bits.
WIDE = {
    "negative coefficients": {"delay": 12.61, "order": 3, "section": "GM2"},
    "coefficients over 32 bits": {"delay": 2.3, "section": "GM2", "width": 32, "out_width": 40},
    "shifts and adds": {"delay": 1.3, "width": 32, "optimize": "area", "rounding": "toward-zero"},
    "an FIR": {"delay": 9.3, "method": "lagrange", "width": 24, "multipliers": "dsp"},
    "one multiplier": {"delay": 2.3, "cycles_per_sample": 2, "width": 28},
    "Farrow": {"max_delay": 20, "method": "lagrange", "delay_bits": 4, "width": 32},
    "a tuned resampler": SHORT_FIR
    | {"sample_rate": 1, "output_rate": 1, "tuning": "20%", "width": 24},
}


def run_bench_on_ghdl(folder):
    command = [sys.executable, folder / "sim/run.py", "--simulator", "ghdl"]
    return subprocess.run(command, capture_output=True, text=True)


@pytest.mark.parametrize(
    "mode", [pytest.param(m, marks=[pytest.mark.slow] * (m != IN_MAKE_TEST)) for m in MODES]
)
def test_a_mode_passes_its_bench_in_silence_and_synthesizes(generate, ghdl, icarus, mode):
    core = generate(**MODES[mode], language="vhdl")
    bench = run_bench_on_ghdl(core.folder)
    assert bench.returncode == 0, bench.stdout
    assert "(assertion" not in bench.stdout + bench.stderr
    assert_vhdl_matches(core)


@pytest.mark.slow
@pytest.mark.parametrize("kind", WIDE)
def test_what_ghdl_synthesizes_matches_the_model(generate, ghdl, tmp_path, kind):
    core = generate(**WIDE[kind], language="vhdl")
    core.vhdl.write_text(ghdl_netlist(core.name, core.vhdl.read_text(), tmp_path))
    bench = run_bench_on_ghdl(core.folder)
    assert bench.returncode == 0, bench.stdout[-2000:]


@pytest.mark.parametrize("needs_the_same_keyword", [False, True])
@pytest.mark.parametrize("separator", ["_", "[_ ]"])
def test_a_tool_that_follows_amds_guide_sees_the_attributes(
    generate, separator, needs_the_same_keyword
):
    """By UG901, four keywords start a pragma, and pragmas do not nest. It leaves open whether
    `translate off` is one, and whether a pair must share its keyword."""
    text = generate(delay=3, language="vhdl").vhdl.read_text()
    keyword = "(synthesis|synopsys|pragma|xilinx)"
    closing = r"\1" if needs_the_same_keyword else keyword
    skipped = f"-- {keyword} translate{separator}off.*?(-- {closing} translate{separator}on|$)"
    seen = re.sub(skipped, "", text, flags=re.DOTALL)
    assert len(re.findall(r"attribute X_INTERFACE_\w+ of", seen)) == 4
    assert "end architecture" in seen


def comments(text, marker):
    return {line.partition(marker)[2].strip(" -") for line in text.splitlines() if marker in line}


def test_it_has_the_ports_names_comments_and_attributes_of_the_verilog(generate):
    core = generate(max_delay=9, delay_bits=4, channels=2, language="vhdl")
    verilog, vhdl = core.verilog.read_text().partition("// Dropped")[0], core.vhdl.read_text()

    verilog = re.sub(r"(?s)(?<=`default_nettype none).*?(?=\nmodule )", "", verilog)  # The waiver.

    ports = re.findall(r"(in|out)put +wire +(?:\[(\d+):0\] +)?(\w+)", verilog)
    declared = re.findall(r"(\w+) +: (in|out) +std_logic(?:_vector\((\d+) downto 0\))?", vhdl)
    assert [(mode, top, name) for name, mode, top in declared] == ports
    assert ports[-1][-1] == "delay"

    names = re.findall(
        r"^    (?:reg|wire|localparam)(?: signed)?(?: \[\S+\])? (\w+)", verilog, re.M
    )
    tables = dict(re.findall(r"// ((\w+): \d+ words)", verilog))
    assert {*names, *tables.values()} == set(re.findall(r"(?:signal|constant) (\w+) +:", vhdl))
    assert comments(verilog, "//") - comments(vhdl, "--") == set(tables)

    attributes = re.findall(r'\(\* (\w+) = (".*") \*\)', verilog)
    assert re.findall(r'attribute (\w+) of \w+ : signal is\s+(".*");', vhdl) == attributes
    assert len(attributes) == 4
    assert re.findall(r"^use (.*);", vhdl, re.M) == [
        "ieee.std_logic_1164.all",
        "ieee.numeric_std.all",
    ]
    assert max(len(line.partition("--")[0]) for line in vhdl.splitlines()) <= 100


def test_the_option_adds_a_file_and_leaves_the_verilog_alone(generate):
    plain, both = generate(delay=3.3), generate(delay=3.3, language="VHDL")
    assert plain.vhdl is None
    assert both.verilog.read_text() == plain.verilog.read_text()
    assert both.manifest["files"].keys() - plain.manifest["files"].keys() == {"fd.vhd"}
    assert "`fd.vhd`" in (both.folder / "README.md").read_text()


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("Entity", "is a reserved word in VHDL; Entity_core"),
        ("fd_", "final underscore; fd_core"),
        ("resize", "standard libraries"),
        ("CLK", "name of a port"),
    ],
)
def test_a_name_that_only_verilog_allows(name, cause):
    assert Spec(delay=2.3, name=name).name == name
    with pytest.raises(RequestError, match=f"--name {name} .*{cause}"):
        Spec(delay=2.3, name=name, language="vhdl")


class TestRegeneratingWithoutTheOption:
    @pytest.fixture
    def spec(self, tmp_path):
        return Spec(delay=3, name="fd", out=tmp_path)

    @pytest.fixture
    def vhdl(self, spec):
        return hdlgen.generate(replace(spec, language="vhdl")).vhdl

    def test_the_old_vhdl_goes(self, spec, vhdl):
        hdlgen.generate(replace(spec, delay=4))
        assert not vhdl.exists()

    def test_edited_vhdl_goes_only_with_force(self, spec, vhdl):
        vhdl.write_text(text := vhdl.read_text() + "-- mine\n")
        with pytest.raises(RequestError, match=r"fd\.vhd; use --force"):
            hdlgen.generate(spec)
        assert vhdl.read_text() == text
        hdlgen.generate(spec, force=True)
        assert not vhdl.exists()

    def test_it_goes_even_if_the_manifest_is_damaged(self, spec, vhdl):
        vhdl.with_name("core.json").write_text("{")
        hdlgen.generate(spec, force=True)
        assert not vhdl.exists()

    def test_a_users_own_vhdl_stays(self, spec):
        (own := hdlgen.generate(spec).folder / "fd.vhd").write_text("-- mine")
        hdlgen.generate(replace(spec, delay=4), force=True)
        assert own.read_text() == "-- mine"


def test_simulate_runs_the_vhdl_and_saves_its_waveforms(cli, ghdl):
    out = "mes c\N{LATIN SMALL LIGATURE OE}urs $x"
    written = cli(*shlex.split(f"generate --delay 2 --language vhdl --name Top --out '{out}'"))
    assert "Top.vhd" in written.stdout
    result = cli("simulate", f"{out}/Top", "--simulator", "ghdl", "--waves")
    assert (result.returncode, result.stdout.splitlines()[-1]) == (0, "PASS  Top on GHDL")
    assert Path(out, "Top/Top.ghw").read_bytes().startswith(b"GHDLwave")


def test_a_fault_in_the_vhdl_is_caught(generate, ghdl):
    core = generate(delay=0.7, width=6, language="vhdl")
    text = core.vhdl.read_text()
    core.vhdl.write_text(text.replace("to_signed(31, 6)", "to_signed(30, 6)"))
    result = simulate(core.folder, simulator="ghdl")
    assert not result.passed
    assert result.mismatches > 0

    core.vhdl.write_text(text.replace("rising_edge", "rising_hedge"))
    with pytest.raises(
        ToolError, match=r'GHDL could not run the bench:\nfd\.vhd:\d+.*"rising_hedge"'
    ):
        simulate(core.folder, simulator="ghdl")


def test_a_core_without_vhdl_is_told_how_to_get_it(cli):
    cli("generate --delay 3 --name fd --out cores")
    bench = run_bench_on_ghdl(Path("cores/fd"))
    assert bench.returncode == 2
    assert "fd.vhd is missing; hdlgen generate --language vhdl" in bench.stderr

    with pytest.raises(RequestError, match=r"has no fd\.vhd") as refusal:
        simulate("cores/fd", simulator="ghdl")
    advice = re.search("hdlgen (.*) writes it", str(refusal.value))[1]
    assert cli(*shlex.split(advice)).returncode == 0
    assert Path("cores/fd/fd.vhd").is_file()


@pytest.mark.parametrize(("option", "value"), [("fast", True), ("netlist", "ice40-hx8k")])
def test_what_needs_verilog_is_refused(generate, option, value):
    with pytest.raises(RequestError, match=f"--{option} .*(ghdl|GHDL)"):
        simulate(generate(delay=3, language="vhdl").folder, simulator="ghdl", **{option: value})


def test_an_old_ghdl_is_refused(generate, fake_tool):
    fake_tool("ghdl", "echo 'GHDL 1.0.0 (Debian 1.0.0+dfsg-3) [Dunoon edition]'")
    with pytest.raises(ToolError, match=r"GHDL 2\.0 or newer \(found 1\.0\)"):
        simulate(generate(delay=3, language="vhdl").folder, simulator="ghdl")
