"""No tool and no scratch folder outlives a program that is told to stop."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest

from hdlgen.flows.process import run_tool
from hdlgen.interrupts import termination_as_ctrl_c

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="finds processes through /proc")

ROOT = Path(__file__).parents[2]
STORED = ROOT / "tests" / "manifest" / "format_1" / "fixed"
STOPS = [signal.SIGINT, signal.SIGTERM, signal.SIGHUP]

IN_A_THREAD = """
import threading
from hdlgen.flows.process import run_tool
from hdlgen.flows.scratch import scratch_folder
def work():
    with scratch_folder() as folder:
        run_tool("yosys", ["yosys"], folder=folder, time_limit_s=60)
threading.Thread(target=work).start()
"""


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().split()[2] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


def comes_true(condition, seconds):
    deadline = time.monotonic() + seconds
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.01)
    return condition()


@pytest.fixture
def stopped(tmp_path, fake_tool, monkeypatch):
    """Runs Python until it starts a tool that hangs, signals it, and gives how it ended."""
    (scratch := tmp_path / "tmp").mkdir()
    (record := tmp_path / "pids").touch()
    # More than a pipe holds, so the tool goes on only when its caller has begun to read.
    hang = "trap '' INT TERM HUP; head -c 2000000 /dev/zero; "
    hang += f"sleep 600 & echo $$ $! >> '{record}'; wait"
    yosys = fake_tool("yosys", f'[ "$1" = --version ] && echo Yosys 0.71 && exit\n{hang}')
    monkeypatch.setenv("YOSYS", str(yosys))
    monkeypatch.setenv("TMPDIR", str(scratch))
    started = []

    def with_default_signals():
        for number in STOPS:
            signal.signal(number, signal.SIG_DFL)

    def survivors():
        return [int(pid) for pid in record.read_text().split() if is_running(pid)]

    def stopped(arguments, number):
        process = subprocess.Popen(
            [sys.executable, *arguments],
            cwd=ROOT,
            stderr=subprocess.PIPE,
            text=True,
            preexec_fn=with_default_signals,
        )
        started.append(process)
        assert comes_true(lambda: survivors() or process.poll() is not None, 120)
        assert list(scratch.iterdir()) != []
        process.send_signal(number)
        _, messages = process.communicate(timeout=20)
        assert comes_true(lambda: not survivors() and not list(scratch.iterdir()), 5)
        return process.returncode, messages

    yield stopped
    for process in started:
        process.kill()
    for pid in survivors():
        with suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)


@pytest.mark.parametrize("number", STOPS)
def test_the_command_line(stopped, number):
    arguments = ["-m", "hdlgen", "synth", STORED, "--device", "xc7"]
    assert stopped(arguments, number) == (130, "interrupted\n")


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP, signal.SIGKILL])
def test_a_program_that_has_no_handler_still_dies_of_the_signal(stopped, number):
    assert stopped(["-c", IN_A_THREAD], number) == (-number, "")


@pytest.mark.slow
@pytest.mark.parametrize("table", ["thiran", "commands"], ids=["in threads", "in a process"])
def test_the_benchmarks(stopped, tmp_path, table):
    program = [
        "import pathlib, runpy, benchmarks.placing",
        f"benchmarks.placing.KEPT = pathlib.Path({str(tmp_path / 'kept')!r})",
        "runpy.run_module('benchmarks', run_name='__main__')",
    ]
    assert stopped(["-c", "\n".join(program), table], signal.SIGTERM) == (130, "interrupted\n")
    assert not (tmp_path / "kept").exists()


def test_a_second_signal_does_not_cut_the_cleaning_short():
    def stop_twice():
        try:
            signal.getsignal(signal.SIGTERM)(signal.SIGTERM, None)
        finally:
            signal.getsignal(signal.SIGTERM)(signal.SIGTERM, None)
            steps.append("cleaned")

    steps = []
    with pytest.raises(KeyboardInterrupt), termination_as_ctrl_c():
        stop_twice()
    assert steps == ["cleaned"]


def test_a_programs_handlers_are_its_own_again_afterwards(cli, tmp_path):
    previous = signal.signal(signal.SIGTERM, signal.SIG_DFL)
    try:
        before = list(map(signal.getsignal, STOPS))
        run_tool("true", ["true"], folder=tmp_path, time_limit_s=10)
        cli("design --delay 2.3")
        assert list(map(signal.getsignal, STOPS)) == before
    finally:
        signal.signal(signal.SIGTERM, previous)
