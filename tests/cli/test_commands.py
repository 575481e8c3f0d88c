import json
import re
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest
import soundfile

import hdlgen
from hdlgen.cli import main


def test_design_prints_exact_and_float_coefficients(cli):
    text = cli("design --delay 3.5 --order 3 --no-split").stdout
    assert all(
        part in text for part in ["-5/429", "-0.01165501166", "yes; the largest pole", "Radius"]
    )


def test_design_as_json(cli):
    record = json.loads(cli("design --delay 12.4 --order 3 --json").stdout)
    assert record["a_exact"] == ["1", "-3/11", "7/99", "-7/792"]
    assert record["b"] == [-7 / 792, 7 / 99, -3 / 11, 1]
    assert (record["bulk_delay"], record["stable"]) == (9, True)


def test_design_describes_an_unstable_filter(cli):
    result = cli("design --delay 1.5 --order 3 --json")
    assert json.loads(result.stdout)["stable"] is False
    assert "--order 2" in result.stderr


def test_generate_then_simulate_as_json(cli):
    generated = cli("generate --delay 2.3 --coef-bits 9 --name fd --json")
    assert json.loads(generated.stdout) == json.loads(Path("rtl_out/fd/core.json").read_text())
    assert generated.stderr.startswith("warning: ")

    simulated = cli("simulate rtl_out/fd --json")
    record = json.loads(simulated.stdout)
    assert (simulated.returncode, record["passed"], record["mismatches"]) == (0, True, 0)
    assert record["samples"] > 3000
    assert record["max_error_lsb"] > 1


def test_options_override_the_spec_file(cli):
    Path("a.toml").write_text('delay = "9.2ns"\nsample_rate = "250MHz"\nwidth = 12')
    record = json.loads(cli("generate a.toml --sample-rate 500MHz --json").stdout)
    assert (record["delay"], record["spec"]["width"]) == ("23/5", 12)


def test_a_recording_is_scaled_to_the_core_and_back(cli):
    cli("generate --delay 3 --width 12 --name fd")
    soundfile.write("in.wav", [[0, 0.5], [0, -1], [0, 1.5]] + [[0, 0]] * 3, 8000, subtype="FLOAT")
    result = cli("simulate rtl_out/fd --input in.wav --column 2 --output out.wav")
    assert "1 sample of in.wav clipped" in result.stderr
    assert "PASS" in result.stdout
    assert soundfile.read("out.wav")[0].tolist() == [0, 0, 0, 0.5, -1, 2047 / 2048]


@pytest.mark.parametrize(
    ("arguments", "cause", "remedy"),
    [
        ("generate", "no delay", "--delay 2.3"),
        ("generate --delay -1/4", "out of range", "between 0 and"),
        ("generate --delay 2000000", "out of range", "1048576"),
        ("generate --delay 2,3", "comma", "2.3"),
        ("generate --delay 9ns", "is a time", "--sample-rate"),
        ("generate --delay 9ns --sample-rate 0", "above zero", "48kHz"),
        ("generate --delay 1.5 --order 3", "unstable", "--order 2"),
        ("generate --delay 0.00001", "unit circle", "--delay 1.00001"),
        ("generate --delay 5000.5 --no-split", "up to 1000", "without it"),
        ("generate --delay 2.3 --width 3", "--width 3", "4 to 32"),
        ("generate --delay 2.3 --out-width 8", "narrower", "16"),
        ("generate --delay 2.3 --section MH3", "unknown", "MH2B"),
        ("generate --delay 3 --section MH3", "unknown", "MH2B"),
        ("generate --delay 2.3 --rounding up", "--rounding up", "half-even"),
        ("generate --delay 0.01 --coef-bits 2", "unstable", "--coef-bits 5"),
        ("generate --delay 2.3 --name wire", "reserved", "wire_core"),
        ("generate --delay 2.3 --out /dev/null/x", "/dev/null is a file", "folder"),
        ("generate --delay 2.3 --colour red", "--colour", "--help"),
        ("generate --delay 2.3 --band 0.7", "--band 0.7", "from 1e-06 to 0.5"),
        ("generate --delay 2.3 --band 20kHz", "in hertz", "--sample-rate"),
        ("generate --delay 2.3 --band 0.1:0.2", "two edges", "--center"),
        (
            "generate --delay 2.3 --method lagrange --center 0.2 --band 0.3",
            "two edges",
            "0.15:0.25",
        ),
        ("generate --delay 2.3 --method lagrange --center 0.2 --order 4", "odd order", "--order 3"),
        ("generate --delay 2.3 --center 0.2", "does not apply to thiran", "lagrange"),
        ("generate --delay 2.3 --method lagrange --section MH2B", "FIR", "transposed"),
        ("generate --delay 2.3 --method auto", "needs a budget", "--max-delay-error"),
        ("generate --delay 2.3 --max-delay-error 0", "above zero", "0.01"),
        ("generate --delay 5.2 --method maxflat --order 8 --den-order 4", "5.8003", "--order 7"),
        ("generate --delay -0.6 --method allpole", "unstable", "above -0.5"),
        ("generate --delay -1.5 --method allpole", "singular", "above -0.5"),
        ("generate --delay 2.3 --method flat-delay --nyquist-zeros 4", "order 4", "--order 5"),
        ("generate --delay 2.3 --method mixed-flat --magnitude-flatness 7", "twice", "flatness 6"),
        ("compare --delay 3", "whole", "--no-split"),
        ("compare --delay 2.5:1.5:0.1", "must rise", "1.5:2.5:0.05"),
        ("compare --delay 1:9:1e-9", "the most is 500", "longer step"),
        ("compare --delay 2.3 --coef-bits 0:9", "0:9", "1 to 256"),
        ("compare --delay 2.3 --method thiran,farrow", "farrow", "lagrange"),
        ("compare --delay 2.3 --csv a.csv --report /dev/null/r.html", "is a file", "folder"),
        ("generate absent.toml", "absent.toml", "No such file"),
        ("generate .", "is a folder", "spec.toml"),
        ("generate --delay 9.2 ns", "ns is a unit", "no space"),
        ("generate --delay 2.3 --bandwidth 0.2", "did you mean --band?", "hdlgen generate --help"),
        ("generate --max-delay 8 --delay-bit 4", "did you mean --delay-bits?", "--help"),
        ("generate --delay 2.3 --sample-rate 48kHz --clock 100", "100 Hz", "--clock 3kHz"),
        ("generate --delay 9.2ns --sample-rate 250", "at 250 Hz", "One more sample"),
        ("generate --delay 2.3 --band 40 --sample-rate 250MHz", "Without a unit", "20kHz"),
        ("simulate nowhere", "no core.json", "hdlgen generate"),
        ("", "COMMAND", "--help"),
    ],
)
def test_a_bad_request_gets_one_line_and_writes_nothing(cli, arguments, cause, remedy):
    result = cli(arguments)
    assert (result.returncode, result.stdout) == (2, "")
    (line,) = result.stderr.splitlines()
    assert cause in line
    assert remedy in line
    assert list(Path().iterdir()) == []


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--input absent.wav", "No such file"),
        ("--input text.wav", "text.wav"),
        ("--input empty.wav", "no samples"),
        ("--input nan.wav", "sample 1 "),
        ("--input stereo.wav", "--column"),
        ("--input stereo.wav --column 0", "--column"),
        ("--output out.wav", "--input"),
        ("--simulator questa", "verilator, icarus"),
    ],
)
def test_a_bad_request_to_simulate(cli, arguments, message):
    cli("generate --delay 2.3 --name fd")
    Path("text.wav").write_text("not sound")
    soundfile.write("empty.wav", [], 8000)
    soundfile.write("nan.wav", [0, np.nan], 8000, subtype="FLOAT")
    soundfile.write("stereo.wav", np.zeros((4, 2)), 8000)
    result = cli(f"simulate rtl_out/fd {arguments}")
    assert result.returncode == 2
    assert message in result.stderr


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "hdlgen", "generate", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--coef-bits" in result.stdout
    assert not any(library in result.stderr for library in ["numpy", "amaranth", "rich", "flint"])


def test_every_public_name_exists():
    assert [getattr(hdlgen, name).__name__ for name in hdlgen.__all__] == hdlgen.__all__


def test_the_help_has_every_option_once_with_the_everyday_ones_first(capsys):
    with pytest.raises(SystemExit):
        main(["generate", "--help"])
    listed = re.findall(r"^  --([a-z-]+)", capsys.readouterr().out, re.MULTILINE)
    keys = [key.replace("-", "_") for key in listed if key not in ("json", "force")]
    assert sorted(keys) == sorted(field.name for field in fields(hdlgen.Spec))
    assert keys[:3] == ["delay", "band", "max_error"]


def test_a_cores_name_alone_is_pointed_to_its_folder(cli):
    cli("generate --delay 2 --name line")
    assert f"give the folder, {Path('rtl_out/line')}" in cli("simulate line").stderr


def test_the_commands_that_regenerate_a_core_work_inside_its_folder(cli, monkeypatch):
    cli("generate --delay 2 --name line")
    monkeypatch.chdir("rtl_out/line")
    command = "hdlgen generate spec.toml --out .."
    Path("line.v").unlink()
    for text in (Path("README.md").read_text(), Path("spec.toml").read_text()):
        assert command in text
    assert command in cli("simulate .").stderr
    assert cli(command.removeprefix("hdlgen ")).returncode == 0
    assert Path("line.v").is_file()
    assert not Path("rtl_out").exists()


def test_real_samples_on_an_iq_core_are_not_sent_to_both_parts(cli):
    cli("generate --delay 2 --iq --name line")
    Path("in.txt").write_text("1\n2\n3\n")
    message = cli("filter rtl_out/line --input in.txt --output out.txt").stderr
    assert "I and Q for 1 channel, which takes 2 columns" in message
    assert "without --iq" in message
    assert "1,1" not in message


def test_only_formats_that_can_be_written_are_offered_for_an_output(cli):
    cli("generate --delay 2 --name line")
    Path("in.txt").write_text("1\n2\n3\n")
    message = cli("filter rtl_out/line --input in.txt --output out.mp3").stderr
    assert ".wav" in message
    assert ".mat" not in message
