"""Windows and macOS. These tests run there too; elsewhere they take away what Windows lacks."""

import errno
import io
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest
import soundfile

from hdlgen import RequestError
from hdlgen.cli import main
from hdlgen.flows.installing import install_advice
from hdlgen.flows.quoting import command_line
from hdlgen.flows.scratch import scratch_folder
from hdlgen.writing import staged, write_files

ROOT = Path(__file__).parents[1]
STORED = ROOT / "tests" / "manifest" / "format_1" / "fixed"
# Code page 1252 has no Greek.
FOLDER = "my \N{GREEK SMALL LETTER DELTA}"

WITHOUT_POSIX = """
import os, signal, sys, warnings
for name in "SIGHUP SIGKILL SIGPIPE SIGALRM SIGQUIT SIGCHLD SIGUSR1 alarm setitimer".split():
    vars(signal).pop(name, None)
for name in "killpg setsid getpgid setpgid fork symlink mkfifo chown sched_getaffinity".split():
    vars(os).pop(name, None)
sys.modules.update(dict.fromkeys("fcntl termios tty pty pwd grp resource".split()))
warnings.filterwarnings("error", category=EncodingWarning, module="hdlgen")
sys.stdout.reconfigure(encoding="cp1252")
from hdlgen.cli import main
sys.exit(main())
"""


@pytest.fixture
def without_posix(tmp_path):
    """Runs a command line with its output in a code page, and gives that output."""

    def run(*arguments):
        finished = subprocess.run(
            [sys.executable, "-X", "warn_default_encoding", "-c", WITHOUT_POSIX, *arguments],
            cwd=tmp_path,
            env=os.environ | {"PYTHONPATH": str(ROOT)},
            capture_output=True,
            encoding="cp1252",
        )
        assert finished.returncode == 0, finished.stderr
        return finished.stdout

    return run


@pytest.fixture
def windows(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")


def test_design_needs_nothing_of_posix(without_posix):
    # Thiran's formula gives a2 = (0.3 * 1.3) / (3.3 * 4.3).
    assert "13/473" in without_posix("design", "--delay", "2.3")


def test_generate_needs_nothing_of_posix(without_posix, generate, tmp_path):
    printed = without_posix("generate", "--delay", "2.3", "--name", "fd", "--out", FOLDER)
    assert "my \\u03b4" in printed
    folder = tmp_path / FOLDER / "fd"
    assert (folder / "fd.v").read_bytes() == generate(delay="2.3").verilog.read_bytes()
    assert [path for path in folder.rglob("*.*") if b"\r" in path.read_bytes()] == []


def test_compare_needs_nothing_of_posix(without_posix, tmp_path):
    options = ["--order", "1", "--coef-bits", "8:9", "--report", f"{FOLDER}/r.html"]
    assert "ST1" in without_posix("compare", "--delay", "0.8", *options)
    assert "ST1" in (tmp_path / FOLDER / "r.html").read_text("utf-8")


def test_filter_needs_nothing_of_posix(without_posix, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / FOLDER))
    # The core's 8 bits are the top ones of a WAV file's 16.
    given, wanted = (np.loadtxt(STORED / n, np.int16) << 8 for n in ("input.txt", "output.txt"))
    (tmp_path / FOLDER).mkdir()
    with (tmp_path / FOLDER / "in.wav").open("wb") as file:
        soundfile.write(file, given, 48000, format="WAV")
    files = ["--input", f"{FOLDER}/in.wav", "--output", f"{FOLDER}/out.wav"]
    result = json.loads(without_posix("filter", str(STORED), *files, "--json"))
    assert result["compiled"] or "c++ was not found" in result["warnings"][-1]
    with (tmp_path / FOLDER / "out.wav").open("rb") as file:
        output, _ = soundfile.read(file, dtype="int16")
    assert output.tolist() == wanted.tolist()


def test_doctor_needs_nothing_of_posix(without_posix):
    assert "verilator" in without_posix("doctor")


@pytest.mark.parametrize("name", ["out.hex", "out.csv", "out.txt", "out.sigmf-meta"])
def test_text_has_the_same_line_ends_everywhere(cli, name):
    assert cli("filter", STORED, "--input", STORED / "input.txt", "--output", name).returncode == 0
    text = Path(name).read_bytes()
    assert (b"\n" in text, b"\r" in text) == (True, False)


def test_an_array_that_is_cut_off_is_called_so(cli):
    np.save("in.npy", np.zeros(100, np.int8))
    Path("in.npy").write_bytes(Path("in.npy").read_bytes()[:-1])
    assert "is cut off" in cli("filter", STORED, "--input", "in.npy", "--output", "o.npy").stderr


@pytest.mark.parametrize("name", ["aux/aux.v", "NUL.wav", "com1", "12:30.wav", "a?/b", "a./b"])
def test_a_name_that_windows_reserves_is_refused_there(tmp_path, windows, name):
    with pytest.raises(RequestError, match="Windows does not allow the name"):
        write_files({tmp_path / name: b""})
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("name", ["auxiliary.v", "com10.v", "falcon.v", ".a", "../a"])
def test_a_name_that_only_looks_reserved_is_written(tmp_path, windows, name):
    (folder := tmp_path / "inner").mkdir()
    write_files({folder / name: b"new"})
    assert (folder / name).read_bytes() == b"new"


def test_one_file_that_is_open_keeps_all_as_they_were(tmp_path, windows, monkeypatch):
    def refuse_second(path, target):
        if path == second:
            raise PermissionError

    def write_while_a_reader_comes():
        with staged(first, second) as parts:
            for part in parts:
                part.write_bytes(b"new")
            readers.append(second.open())
            if os.name != "nt":
                monkeypatch.setattr(Path, "rename", refuse_second)

    first, second, readers = tmp_path / "first", tmp_path / "second", []
    write_files({first: b"old", second: b"old"})
    with pytest.raises(RequestError, match="second: it is in use"):
        write_while_a_reader_comes()
    readers[0].close()
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old", b"old"]


def test_windows_keeps_its_own_temporary_folder(tmp_path, windows, monkeypatch):
    (own := tmp_path / FOLDER).mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(own))
    with scratch_folder() as folder:
        assert folder.parent == own


def test_a_reader_that_leaves_is_no_crash_on_windows(windows, monkeypatch, capsys):
    class ClosedPipe(io.StringIO):
        def write(self, text):
            raise OSError(errno.EINVAL, "Invalid argument")

    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", ClosedPipe())
        assert main(["design", "--delay", "2.3", "--json"]) == 1
    assert capsys.readouterr().err == ""


def test_a_suggested_command_suits_the_command_prompt(windows):
    assert command_line(["cd", r"out\fd", r"my cores\fd"]) == r'cd out\fd "my cores\fd"'


@pytest.mark.parametrize("system", ["win32", "darwin"])
@pytest.mark.parametrize("program", ["c++", "iceprog", "openFPGALoader"])
def test_apt_is_not_advised_where_there_is_none(monkeypatch, system, program):
    monkeypatch.setattr(sys, "platform", system)
    assert "apt" not in install_advice(program)
