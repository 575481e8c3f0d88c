"""Files and folders that the system refuses. Each ends in an `HdlgenError` that names the cause."""

import errno
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import hdlgen
from hdlgen import RequestError, Spec, ToolError
from hdlgen.cli import design
from hdlgen.flows.scratch import cache_folder
from hdlgen.spec.files import read_options
from hdlgen.writing import write_files
from sim import simulators

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions")

ROOT = Path(__file__).parents[1]
LONG = "x" * 300

# Makes each call while its path has no permissions, and prints what was raised.
CALLER = """
import json, os, sys
from pathlib import Path
from hdlgen import *
from hdlgen.spec.files import read_options
spec, raised = Spec(delay=2.4, name="fd", out="out"), []
for path, call, _ in json.loads(sys.argv[1]):
    mode = os.stat(path).st_mode
    os.chmod(path, 0)
    try:
        raised.append(f"nothing: {eval(call)}")
    except Exception as problem:
        raised.append(f"{type(problem).__name__}: {problem}")
    os.chmod(path, mode)
print(json.dumps(raised))
"""
NO_ENTRY = "no permission to open the folder"
VERILOG = "out/fd/fd.v: Permission denied"
LOCKED = [
    ("out", "generate(spec)", f"{NO_ENTRY} out"),
    ("out/fd/sim", "generate(spec)", f"{NO_ENTRY} out/fd/sim"),
    ("out/fd/fd.v", "generate(spec)", VERILOG),
    ("out", "load('out/fd')", f"{NO_ENTRY} out"),
    ("out/fd", "filter('out/fd', input='in.txt', output='o.txt')", f"{NO_ENTRY} out/fd"),
    ("out/fd/core.json", "load('out/fd')", "core.json: Permission denied"),
    ("out/fd/fd.v", "simulate('out/fd')", VERILOG),
    ("out/fd/fd.v", "simulate('out/fd', fast=True)", VERILOG),
    ("out/fd/fd.vhd", "simulate('out/fd', simulator='ghdl')", "fd.vhd: Permission denied"),
    ("out/fd/proof", "prove('out/fd')", f"{NO_ENTRY} out/fd/proof"),
    ("out/fd/fd.v", "synth('out/fd', device='xc7')", VERILOG),
    ("out/fd/fd.v", "build('out/fd', board='icebreaker')", VERILOG),
    ("out/fd/fd.v", "stream('out/fd', port='none', input='in.txt')", VERILOG),
    ("out", "read_options(Path('out/fd/spec.toml'))", "spec.toml: Permission denied"),
    ("out", "compare(Spec(delay=2.3), csv='out/a.csv')", f"{NO_ENTRY} out"),
]


@pytest.fixture(scope="module")
def raised(tmp_path_factory):
    command = [sys.executable, "-c", CALLER, json.dumps(LOCKED)]
    if os.geteuid() == 0:
        as_a_user = ["setpriv", "--bounding-set=-dac_override,-dac_read_search", "--inh-caps=-all"]
        if not shutil.which("setpriv") or subprocess.run([*as_a_user, "true"]).returncode:
            pytest.skip("root can read everything, and setpriv cannot take that away")
        command = as_a_user + command
    folder = tmp_path_factory.mktemp("locked")
    hdlgen.generate(Spec(delay=2.3, name="fd", out=folder / "out", language="vhdl"))
    (folder / "in.txt").write_text("1\n2\n")
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    answers = json.loads(subprocess.check_output(command, cwd=folder, env=environment))
    return dict(zip(LOCKED, answers, strict=True))


@pytest.mark.parametrize("case", LOCKED, ids=lambda case: f"{case[0]}-{case[1]}")
def test_what_may_not_be_read_is_named(raised, case):
    assert raised[case].startswith("RequestError: cannot ")
    assert raised[case].endswith(case[2])


@pytest.mark.parametrize(
    "call",
    [
        lambda: hdlgen.generate(Spec(delay=2.3, out=LONG)),
        lambda: hdlgen.load(LONG),
        lambda: hdlgen.prove(LONG),
        lambda: hdlgen.compare(Spec(delay=2.3), report=LONG),
        lambda: read_options(Path(LONG)),
    ],
)
def test_a_name_that_is_too_long_is_called_so(call, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(RequestError, match=f"{LONG}.*File name too long"):
        call()


def test_the_longest_name_can_be_written(tmp_path):
    path = tmp_path / ("x" * os.pathconf(tmp_path, "PC_NAME_MAX"))
    write_files({path: b"new"})
    assert path.read_bytes() == b"new"


def test_a_current_folder_that_is_gone_is_called_so(tmp_path, monkeypatch):
    (gone := tmp_path / "gone").mkdir()
    monkeypatch.chdir(gone)
    gone.rmdir()
    with pytest.raises(RequestError, match="the current folder no longer exists"):
        write_files({Path("a"): b""})


@pytest.mark.parametrize(("file", "exit_code"), [("a.v", 2), (None, 1)])
def test_an_error_that_no_code_expects_is_still_one_line(cli, monkeypatch, file, exit_code):
    def fail(arguments):
        raise OSError(errno.EIO, "Input/output error", file)

    monkeypatch.setattr(design, "run", fail)
    finished = cli("design --delay 2.3")
    assert finished.returncode == exit_code
    assert finished.stderr.endswith(f"{file or 'reports'}: Input/output error\n")


def test_a_cache_that_cannot_be_used_counts_as_empty(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / LONG))
    verilator = simulators.VerilatorFolder(tmp_path, waves=False)
    verilator.keep_runtime()
    assert verilator.notice.startswith("Compiling")


def test_a_user_with_no_home_is_told_how_to_place_the_cache(monkeypatch):
    def no_home():
        raise RuntimeError("Could not determine home directory.")

    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    monkeypatch.setattr(Path, "home", no_home)
    with pytest.raises(ToolError, match="set XDG_CACHE_HOME"):
        cache_folder()
